"""Words for an answer that raised an error or had to be stopped."""

from rslab.checks.exercise import Plan, Step
from rslab.checks.record import Call
from rslab.checks.verdict import Finding

# NumPy's errors that only one mistake leads to.
_TELLING_ERRORS = {
    "do not sum to 1": ("weights_not_normalised", "The weights are not normalised."),
}


def error_finding(plan: Plan, step: Step, call: Call) -> Finding:
    text = f"`{plan.call_text(step.case, step.n)}` raised {call.detail.rstrip('.')}."
    if call.line:
        text += f" It came from {call.line}."
    for fragment, (mistake, advice) in _TELLING_ERRORS.items():
        if fragment in call.detail:
            return Finding("runs", f"{text} {advice}", mistake)
    return Finding("runs", text, "exception")


def stopped_finding(plan: Plan, step: Step, call: Call) -> Finding:
    text = f"`{plan.call_text(step.case, step.n)}` was stopped {call.detail}"
    text += f" ({call.line})." if call.line else "."
    advice = "Can the loop end? Does it count what it keeps?"
    if call.numbers:
        advice = (
            "That is far more than it needs: either the loop cannot end, or it accepts almost "
            "nothing. Look at the count of accepted draws, and at the accept test."
        )
    return Finding("runs", f"{text} {advice}", "endless")
