"""What a problem asks, and whether a statement answers it.

A certificate's top level is its claim, in the form that people and programs read. All of it is
compared here with the last lemma's statement, whose evidence may help.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, TypeVar

from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import within
from cegis.kernel.language.expr import const, var
from cegis.kernel.language.formula import (
    FALSE,
    TRUE,
    Formula,
    all_of,
    any_of,
    greater,
)
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.lemma import Lemma
from cegis.kernel.obligations.obligation import Existence
from cegis.kernel.rules.weakening import weakened
from cegis.kernel.statements import Unless, Until

#: `late` is a missed deadline. It refutes arrival by that time, and not arrival.
Claim: TypeAlias = Literal["proved", "refuted", "late"]


S = TypeVar("S", bound=Until | Unless)


def read_verdict(certificate: Mapping[str, Any]) -> str:
    return read.optional(certificate, "verdict", read.one_of(("proved", "refuted"))) or "proved"


def asked_of(last: Lemma, found: S, safe: Formula, goal: Formula) -> S:
    """The statement for the initial set, with each control within its bounds until the goal."""
    problem, initial = last.problem, initial_set(last.problem)
    if not within(problem.disturbances, found.disturbances):
        raise Invalid("the last lemma does not allow every disturbance")
    inputs = (any_of([bounds, goal]) for bounds in last.admissible.values())
    asked = weakened(last, "claim", found, initial, all_of([safe, *inputs]), goal)
    last.prove(Existence("claim_point", problem.states, all_of([initial, problem.domain])))
    return asked


def require_time_bound(
    problem: ParsedProblem, found: Until | Unless, top: Mapping[str, Any]
) -> None:
    bound = read.field(top, "reach_time_bound", read.number)
    reached = found.attained or (top.get("any_later_time") is True and not problem.horizon)
    if bound < found.latest or (bound == found.latest and not reached):
        raise Invalid("reach_time_bound is less than the lemmas prove")
    if problem.horizon and bound > problem.horizon[0]:
        raise Invalid("reach_time_bound is beyond the horizon")


def time_up(problem: ParsedProblem) -> tuple[Formula, Formula]:
    """Where the clock is surely before the horizon, and where it is surely past it."""
    if not (problem.horizon and problem.clock):
        return TRUE, FALSE
    clock, (low, high) = var(problem.clock), map(const, problem.horizon)
    return greater(low, clock, strict=True), greater(clock, high, strict=True)
