"""A run that fails what is asked."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box, within
from cegis.kernel.language.formula import TRUE, Formula, any_of, negate
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.lemma import Lemma
from cegis.kernel.questions import Claim, time_up
from cegis.kernel.questions.stability import away_from_equilibrium
from cegis.kernel.rules.weakening import weakened
from cegis.kernel.signals import read_signal
from cegis.kernel.statements import SomeRun, Statement

#: Each way to fail, with the fate of its run.
FAILURES = {
    "leaves": "arrives",
    "late": "arrives",
    "misses": "arrives",
    "rests": "rests",
    "trapped": "stays",
    "recurs": "returns",
    "escapes": "escapes",
    "stops": "stops",
}
#: How far a refutation's stated start may be from a true one, in each coordinate: this share of the
#: coordinate, or of 1 if that is more.
_CLOSE = Fraction(1, 10**6)


def require_no_choice(problem: ParsedProblem) -> None:
    if problem.controls:
        raise Invalid("a run refutes nothing while the problem has controls to choose")


def refutation(last: Lemma, found: Statement, top: Mapping[str, Any]) -> tuple[Claim, Statement]:
    """The witness is the statement's run, and that fails in the way that the witness says."""
    problem, witness = last.problem, read.field(top, "witness", read.table)
    failure = read.field(witness, "failure", read.one_of(FAILURES))
    if not isinstance(found, SomeRun) or found.fate != FAILURES[failure]:
        raise Invalid(f"the last lemma does not show a run that {failure}")
    allowed = problem.inner_disturbances
    if not all(within(Box.point(hold.values), allowed) for hold in found.signal):
        raise Invalid("the disturbance signal is outside its bounds")
    time, signal = read.field(witness, "time", read.moment), read_signal(witness, allowed.names)
    if (time, signal) != (found.time, found.signal):
        raise Invalid("the witness's time or disturbances are not those of the lemmas")
    start = read.field(witness, "start", lambda v: read.named(v, problem.states, read.number))
    if not within(Box.point(start), found.origin):
        raise Invalid("the stated start is not shown to lie in the initial set")
    sizes = {name: max(Fraction(1), x, -x) for name, x in start.items()}
    if any(high - low > _CLOSE * sizes[name] for name, low, high in found.origin):
        raise Invalid("the run's box must be tiny, or the stated start may be far from a true one")
    kept, goal = _failing(problem, failure, time)
    if problem.question == "stable" and failure in ("rests", "trapped", "recurs"):
        goal = away_from_equilibrium(problem, witness)
    if failure in ("trapped", "recurs"):
        trap = read.field(witness, "trap", lambda value: problem.parse_set(read.text(value)))
        last.include("claim_trap", found.arrival, trap)
        last.include("trap", trap, negate(problem.target))
    elif witness.get("trap") is not None:
        raise Invalid(f"the witness has a trap, but a run that {failure} has none")
    if failure in ("rests", "trapped", "recurs"):  # It keeps coming to a set that it should leave.
        last.include("claim_away", found.arrival, goal)
        goal = found.goal
    asked = weakened(last, "claim", found, initial_set(problem), kept, goal)
    missed = problem.horizon and time >= problem.horizon[1]
    return "late" if failure == "late" and not missed else "refuted", asked


def _failing(problem: ParsedProblem, failure: str, time: Fraction) -> tuple[Formula, Formula]:
    """A set that a run must keep to, and one that it must get to, if it is to fail in this way."""
    question, away = problem.question, negate(problem.target)
    low, high = problem.horizon or (None, None)
    in_time = low is None or time <= low or question not in ("safe", "reach-at")
    kept = away if question == "reach-avoid" else problem.domain
    match failure:
        case "leaves" if in_time:
            return kept, negate(problem.safe)
        case "stops" if in_time and time != low:
            return kept, TRUE
        case "escapes" if in_time and (question != "safe" or problem.horizon):
            return kept, TRUE
        case "late" | "rests" | "trapped" | "recurs" if question == "reach-avoid":
            return kept, TRUE
        case "rests" | "trapped" | "recurs" if question in ("reach-stay", "stable"):
            return kept, away
        case "misses" if high is not None and time >= high and question == "reach-stay":
            return kept, away
        case "misses" if high is not None and time >= high and question == "reach-at":
            return (kept, away) if time == low else (any_of([time_up(problem)[0], away]), TRUE)
    raise Invalid(f"a run that {failure} at that time does not refute `{question}`")
