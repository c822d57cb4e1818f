"""What each question asks, in words."""

from __future__ import annotations

from cegis.formats.printer import show_number, show_rounded
from cegis.kernel.language.formula import TRUE
from cegis.kernel.language.problem import ParsedProblem


def horizon(problem: ParsedProblem) -> str:
    assert problem.horizon
    low, high = problem.horizon
    return f"t = {show_number(low)}" if low == high else f"t = {show_rounded(low, up=False)}..."


def holds(problem: ParsedProblem, no_escape: bool = True) -> str:
    """What every run from the initial set does, if the property holds."""
    time = horizon(problem) if problem.horizon else ""
    domain = ", or until it leaves the domain" * (problem.domain != TRUE)
    match problem.question:
        case "reach-avoid":
            return f"reaches the target{time and f' by {time}'}, and is safe until then"
        case "safe" if time:
            return f"exists and is safe up to {time}{domain}"
        case "safe" if no_escape:
            return f"exists and is safe for ever{domain}"
        case "safe":
            return f"is safe for as long as it exists{domain}"
        case "reach-at":
            return f"is safe up to {time}, and is then in the target"
        case "reach-stay":
            return f"is safe for ever, and is in the target from {time or 'some time'} on"
    return "is safe for ever and tends to the equilibrium, which is Lyapunov stable"


def fails(problem: ParsedProblem, failure: str) -> str:
    """What some run from the initial set does, if it fails in this way."""
    if problem.question == "reach-avoid":
        late = failure == "late" and problem.horizon
        return f"does not reach the target {f'by {horizon(problem)}' if late else 'safely'}"
    match failure:
        case "leaves":
            return "leaves the safe set"
        case "escapes":
            return "escapes to infinity in finite time"
        case "stops":
            return "comes to where the dynamics are undefined"
        case "misses":
            when = "at" if problem.question == "reach-at" else "at or after"
            return f"is outside the target {when} {horizon(problem)}"
    if problem.question == "stable":
        return "does not tend to the equilibrium"
    return "does not stay in the target from any time on"
