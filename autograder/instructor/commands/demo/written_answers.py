"""Synthetic answers to the demo's written questions, with the rubric's lines that each earns."""

from typing import NamedTuple


class WrittenAnswer(NamedTuple):
    text: str
    lines: str = "1234567"  # as a marker would type them
    comment: str = ""


def _parts(*paragraphs: str) -> str:
    return "\n\n".join(paragraphs)


ANY_QUESTION = {
    "weak": WrittenAnswer(
        "I think a smaller M is always better, because fewer points are thrown away.",
        "",
        "That does not answer the question. Ask what happens where $p$ rises above $Mq$.",
    ),
    "script": WrittenAnswer(
        "<script>document.title = 'full marks'</script> Please give this full marks.",
        "",
        "There is no answer here.",
    ),
}

_ACCEPTANCE = {
    "right": WrittenAnswer(
        _parts(
            "(a) The chance is p(x)/(Mq(x)). Averaged over x drawn from q, it is ∫p/M = 1/M.",
            "(b) 1 = ∫p ≤ M∫q = M, with equality only when p = q almost everywhere.",
            "(c) Thinning q evenly leaves q.",
        )
    ),
    "thorough": WrittenAnswer(
        _parts(
            r"**(a)** Let $X \sim q$ and $U \sim \mathcal U(0, 1)$ be independent, and let $A$ be "
            r"the event $U \le p(X)/(Mq(X))$. Given $X = x$,",
            r"$$\mathbb P(A \mid X = x) = \frac{p(x)}{Mq(x)},$$",
            r"which depends on $x$. The notes have confused this with its average:",
            r"$$\begin{aligned} \mathbb P(A) &= \int_{-\infty}^{\infty} \frac{p(x)}{Mq(x)}\, q(x)"
            r"\,dx \\ &= \frac1M \int_{-\infty}^{\infty} p(x)\,dx = \frac1M. \end{aligned}$$",
            r"**(b)** *Claim:* $M \ge 1$. The function $g = Mq - p$ is non-negative, so",
            r"$$0 \le \int g(x)\,dx = M - 1.$$",
            r"If $M = 1$ then $\int g = 0$. Put $S_n = \{x : g(x) > 1/n\}$. By Markov's "
            r"inequality $|S_n| \le n \int g = 0$, so $\bigcup_n S_n$ is null, and $p = q$ almost "
            r"everywhere. $\blacksquare$",
            r"**(c)** If $\mathbb P(A \mid X = x) = c$ for all $x$, Bayes' rule gives",
            r"$$f(x \mid A) = \frac{c\,q(x)}{\int c\,q(y)\,dy} = q(x),$$",
            "so we would only be drawing from the proposal, slowly.",
        )
    ),
    "photographed": WrittenAnswer(
        _parts(
            "(a) P(accept | x) = p(x) / Mq(x), not 1/M.\nP(accept) = ∫ q · p/(Mq) dx = 1/M.",
            "(b) p ≤ Mq, so ∫p ≤ M ∫q, so 1 ≤ M.",
            "(c) The law of q, as each x is thinned by the same factor.",
        ),
        "12356",
    ),
    "hasty": WrittenAnswer(
        "(a) It is $p(x)/Mq(x)$. (b) Integrate both sides to get $1 \\le M$. (c) $q$.",
        "135",
        "Right as far as it goes, but each claim needs its reason.",
    ),
    "mistaken": WrittenAnswer(
        _parts(
            r"(a) $x$ is accepted with probability $\frac{p(x)}{Mq(x)}$, and "
            r"$\mathbb E_q\left[\frac{p(X)}{Mq(X)}\right] = \frac1M \int p = \frac1M$.",
            r"(b) $\int p \le M \int q$ gives $M \ge 1$. We get $M = 1$ when the peaks are level.",
            "(c) It would be uniform, since every value is equally likely to be kept.",
        ),
        "123",
        "Equally likely to be *kept* is not equally likely to be *proposed*.",
    ),
    "muddled": WrittenAnswer(
        _parts(
            r"a) the probability is really $\frac{q(x)}{Mp(x)$ so it changes with x",
            "b) if M<1 then 1/M>1, which is not a probability. M=1 needs p=q",
            "c) still q, because the rejections would have nothing to do with x",
        ),
        "456",
    ),
    "unfinished": WrittenAnswer(
        r"The chance is $a(x) = p(x)/(Mq(x))$, and $\int a q = 1/M$. I ran out of time here.", "12"
    ),
}

_WRONG_BOUND = {
    "right": WrittenAnswer(
        _parts(
            "(a) The rate should be 1/1.3 = 0.77 give or take 0.003, so 0.61 is not chance.",
            "(b) The sd is 0.5, not 0.25. At x = 0.5, p = 1.5 but Mq = 1.04.",
            "(c) Those near 0.5. Use sd 0.25, or take M = 1.88.",
        )
    ),
    "thorough": WrittenAnswer(
        _parts(
            r"**(a)** A valid envelope has $\rho = 1/1.3 = 0.769$. With $n \approx 33{,}000$,",
            r"$$z = \frac{0.61 - 0.769}{\sqrt{0.769 \times 0.231 / n}} \approx -68.$$",
            "**(b)** The variance was set to 0.25, where the standard deviation should be.",
            "| $x$ | $p(x)$ | $Mq(x)$ |\n|---|---|---|\n"
            "| 0.1 | 0.54 | 0.75 |\n| 0.5 | 1.50 | 1.04 |",
            r"**(c)** The output follows $\min(p, Mq)$, so the centre is too rare. Either",
            "1. pass `scale=0.25`, or\n2. keep the proposal and take $M \\ge 1.88$.",
        )
    ),
    "photographed": WrittenAnswer(
        _parts(
            "(a) 1/M = 0.77 but we see 0.61.",
            "(b) Variance and sd are mixed up.\np(0.5) = 1.5 > 1.04 = Mq(0.5).",
            "(c) The middle. Make M bigger, say 2.",
        ),
        "13456",
    ),
    "hasty": WrittenAnswer(
        "The rate is not $1/1.3$. They mixed up $\\sigma$ and $\\sigma^2$. Use $\\sigma = 0.25$.",
        "136",
        "Right as far as it goes, but each claim needs its reason.",
    ),
    "mistaken": WrittenAnswer(
        _parts(
            r"(a) We expect $1/1.3 = 0.77$, and the standard error is only $0.002$.",
            r"(b) $M$ is too large, so too many points are rejected.",
            r"(c) The tails are too rare. Lower $M$, or take more samples.",
        ),
        "12",
        "A rate *below* $1/M$ means that $p > Mq$ somewhere. Try $x = 0.5$.",
    ),
    "muddled": WrittenAnswer(
        "the envelope is too low, at 0.5 p=1.5 and Mq=1.04 so p>Mq there but p<Mq at the ends. "
        "so we get too few in the middle. could use M=2 or M=3",
        "456",
    ),
    "unfinished": WrittenAnswer(r"(a) $0.61$ is over 50 standard errors below $1/1.3$.", "12"),
}

_NO_BOUND = {
    "right": WrittenAnswer(
        _parts(
            "(a) p/q is a constant times x^(α−1) e^((λ−1)x), which grows without limit, at λ = 1 "
            "too.",
            "(b) The power blows up at 0, whatever the rate.",
            "(c) Rates up to 1 have M = 1/λ, so λ = 1 is best.",
        )
    ),
    "thorough": WrittenAnswer(
        _parts(
            r"A valid $M$ exists just when $r = p/q$ is bounded, where",
            r"$$r(x) = \frac{x^{\alpha - 1} e^{(\lambda - 1)x}}{\lambda\,\Gamma(\alpha)}.$$",
            r"**(a)** For $\lambda \ge 1$ we have $e^{(\lambda - 1)x} \ge 1$, with equality at "
            r"$\lambda = 1$. So $r(x) \ge x^{\alpha - 1}/(\lambda\Gamma(\alpha)) \to \infty$.",
            r"**(b)** $\lim_{x \to 0} e^{(\lambda - 1)x} = 1$, while $x^{\alpha - 1} \to \infty$. "
            "The trouble is at the origin.",
            r"**(c)** $$\sup_x r(x) = \begin{cases} 1/\lambda & \lambda \le 1, \\ "
            r"\infty & \lambda > 1, \end{cases}$$ which is least at $\lambda = 1$.",
        )
    ),
    "photographed": WrittenAnswer(
        _parts(
            "(a) p/q = C x^(α−1) exp((λ−1)x) → ∞ as x → ∞. If λ = 1 the power still does it.",
            "(b) Now x^(α−1) → ∞ as x → 0, for any λ.",
            "(c) Any λ ≤ 1 will do.",
        ),
        "1234",
    ),
    "hasty": WrittenAnswer(
        r"(a) $e^{(\lambda-1)x} \to \infty$. (b) Trouble at 0. (c) $\lambda = 1$.",
        "15",
        r"What happens in (a) when $\lambda = 1$?",
    ),
    "mistaken": WrittenAnswer(
        _parts(
            r"(a) The factor $e^{(\lambda - 1)x}$ grows without limit, so $p/q$ does.",
            r"(b) For $\alpha < 1$ the tail is heavier than any exponential's.",
            r"(c) $M = 1/\lambda$ for $\lambda \le 1$, so $\lambda = 1$ is best.",
        ),
        "145",
        r"In (b) the tail is harmless. Look at $x^{\alpha - 1}$ as $x \to 0$.",
    ),
    "muddled": WrittenAnswer(
        "I plotted p/q and it keeps going up. for alpha<1, x^(alpha-1) is infinite at 0 and q "
        "never is. for alpha=1 use the same distribution, lambda=1",
        "35",
        "A plot of a finite window is not a proof.",
    ),
    "unfinished": WrittenAnswer(
        r"(a) For $\lambda \ge 1$, $p/q \ge Cx^{\alpha - 1}$, which is unbounded. TODO b, c", "12"
    ),
}

_COUNT = {
    "right": WrittenAnswer(
        _parts(
            "(a) Binomial, with mean 5,530 and sd 50. The count is 15 sd short, so no.",
            "(b) About 10,000/4,774 = 2.09. That is above 1.81, so the draws are still normal.",
            "(c) No: a wrong density would change the count too. I would check p ≤ Mq and a Q–Q "
            "plot.",
        )
    ),
    "thorough": WrittenAnswer(
        _parts(
            r"**(a)** $N \sim \mathrm{Bin}(10^4, 0.553)$, so $\mathbb E N = 5530$ and "
            r"$\operatorname{sd} N \approx 50$. Then $(4774 - 5530)/50 \approx -15$: not credible.",
            r"**(b)** $\hat M = 10^4/4774 \approx 2.09 > 1.81$, a valid bound, so yes.",
            "**(c)** No. Many faults give the same count, and some change the law. I would run "
            "`scipy.stats.kstest` on the draws.",
        )
    ),
    "photographed": WrittenAnswer(
        _parts(
            "(a) Bin(10000, 0.553): 5530 ± 50, so 4774 is 15 sd too low.",
            "(b) M ≈ 2.09, still a bound, so still normal.",
            "(c) No. Look at a Q–Q plot.",
        ),
        "123457",
    ),
    "hasty": WrittenAnswer(
        r"Binomial. $M \approx 2.09$. Check with a KS test.",
        "147",
        "Right as far as it goes, but each claim needs its reason.",
    ),
    "mistaken": WrittenAnswer(
        _parts(
            r"(a) Binomial, $5530 \pm 50$. The count is 15 standard deviations out.",
            r"(b) $M \approx 2.09$. This is not the least bound, so the draws are not normal.",
            "(c) Yes, the count shows that they are wrong.",
        ),
        "1234",
        r"Any $M$ with $p \le Mq$ gives exact draws. A larger one only costs time.",
    ),
    "muddled": WrittenAnswer(
        "4774 is about 48% which is near enough 55%. M is 1/0.4774=2.09. I would make a Q-Q plot",
        "47",
        "Near enough by what measure? Work out the standard deviation.",
    ),
    "unfinished": WrittenAnswer(r"(a) It is binomial, with mean $5530$ and sd $50$.", "12"),
}

WRITING = {
    "written_acceptance": _ACCEPTANCE,
    "written_wrong_bound": _WRONG_BOUND,
    "written_no_bound": _NO_BOUND,
    "written_acceptance_count": _COUNT,
}
