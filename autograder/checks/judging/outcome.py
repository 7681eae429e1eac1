"""Words for an answer that raised an error or had to be stopped."""

from autograder.checks.exercise import Plan, Step
from autograder.checks.record import Call
from autograder.checks.verdict import Finding

NO_RETURN = "The function gives back None, as one does that ends without a `return`."

# NumPy's errors that only one mistake leads to.
_TELLING_ERRORS = {
    "do not sum to 1": (
        "weights_not_normalised",
        "The probabilities that it is given do not add up to 1.",
    ),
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
    advice = "Either a loop never ends, or its steps are very slow."
    if "random numbers" in call.detail:
        advice = (
            "That is far more than it needs: either the loop cannot end, or it accepts almost "
            "nothing, or it draws far more than it uses."
        )
    return Finding("runs", f"{text} {advice}", "endless")
