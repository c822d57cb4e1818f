"""What a problem asks, and whether a statement answers it.

A certificate's top level is its claim, in the form that people and programs read. All of it is
compared here with the last lemma's statement, whose evidence may help.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box, within
from cegis.kernel.language.expr import MINUS_ONE, ONE, Expr
from cegis.kernel.language.formula import TRUE, And, Atom, Formula, all_of, any_of, closed, negate
from cegis.kernel.language.operations import applied
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.lemma import Lemma
from cegis.kernel.obligations.obligation import Existence
from cegis.kernel.rules.weakening import weakened
from cegis.kernel.signals import read_signal
from cegis.kernel.statements import SomeRun, Statement, Until

#: `late` is a missed deadline. It refutes arrival by that time, and not arrival.
Claim: TypeAlias = Literal["proved", "refuted", "late"]

#: The `conditions` of a proof that is not one barrier. Its v only describes the initial set.
COMPOSED = "funnels"
#: Each way to fail, with the fate of its run.
FAILURES = {
    "leaves": "arrives",
    "late": "arrives",
    "rests": "rests",
    "trapped": "stays",
    "recurs": "returns",
}
#: How far a refutation's stated start may be from a true one, in each coordinate: this share of the
#: coordinate, or of 1 if that is more.
_CLOSE = Fraction(1, 10**6)


def read_verdict(certificate: Mapping[str, Any]) -> str:
    return read.optional(certificate, "verdict", read.one_of(("proved", "refuted"))) or "proved"


def with_stated_functions(last: Mapping[str, Any], top: Mapping[str, Any]) -> Mapping[str, Any]:
    """If the top level names a constraint set, the last lemma is about its functions and box."""
    if top.get("conditions") == COMPOSED:
        return last
    stated = {"rule": "barrier"} | {
        k: top.get(k) for k in ("box", "conditions", "functions", "beta")
    }
    changed = any(last.get(key, value) != value for key, value in stated.items())
    if changed or "rule" not in last or not {"start", "within", "goal"}.isdisjoint(last):
        raise Invalid("the last lemma is not about the functions and the sets at the top level")
    return {**last, **stated}


def proof(last: Lemma, found: Statement, top: Mapping[str, Any]) -> tuple[Claim, Statement]:
    """Every run reaches the target by the time bound. Until then it is safe and in the box, and
    each control is within its bounds."""
    problem, initial = last.problem, initial_set(last.problem)
    if not (isinstance(found, Until) and within(problem.disturbances, found.disturbances)):
        raise Invalid("the last lemma does not say that every run arrives, under every disturbance")
    bound = read.field(top, "reach_time_bound", read.number)
    reached = found.attained or top.get("any_later_time") is True
    if bound < found.latest or (bound == found.latest and not reached):
        raise Invalid("reach_time_bound is less than the lemmas prove")
    if top.get("conditions") == COMPOSED:
        stated = read.field(top, "functions", lambda v: read.named(v, ["v"], problem.read))
        if stated["v"] is not start_function(initial):
            raise Invalid("v is not the function of the initial set, which is what is proved")
    box = read.field(top, "box", lambda value: read.read_box(value, problem.states))
    inputs = (any_of([bounds, problem.target]) for bounds in last.admissible.values())
    safe = all_of([problem.safe, box.formula(), *inputs])
    asked = weakened(last, "claim", found, initial, safe, problem.target)
    last.prove(Existence("claim_point", problem.states, initial))
    return "proved", asked


def start_function(start: Formula) -> Expr:
    """A function that is at least 0 just on the set, with its boundary."""

    def least(formula: Formula) -> Expr:
        if isinstance(formula, Atom):
            return formula.expr
        both = isinstance(formula, And)
        if not formula.parts:
            return ONE if both else MINUS_ONE
        return applied("min" if both else "max", [least(part) for part in formula.parts])

    return least(closed(unfolded(start)))


def require_no_choice(problem: ParsedProblem) -> None:
    if problem.controls:
        raise Invalid("a run refutes nothing while the problem has controls to choose")


def refutation(last: Lemma, found: Statement, top: Mapping[str, Any]) -> tuple[Claim, Statement]:
    """Some run has not met the target when it is unsafe, or when time is up, or ever."""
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
    goal = negate(problem.safe) if failure == "leaves" else TRUE
    if failure in ("trapped", "recurs"):
        goal = read.field(witness, "trap", lambda value: problem.parse_set(read.text(value)))
    asked = weakened(last, "claim", found, initial_set(problem), negate(problem.target), goal)
    return "late" if failure == "late" else "refuted", asked
