"""A proof that every run reaches the target, and is safe until then."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.expr import MINUS_ONE, ONE, Expr
from cegis.kernel.language.formula import And, Atom, Formula, all_of, closed
from cegis.kernel.language.operations import applied
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.lemma import Lemma
from cegis.kernel.questions import asked_of, require_time_bound
from cegis.kernel.statements import Statement, Until

#: The `conditions` of a proof that is not one barrier. Its v only describes the initial set.
COMPOSED = "funnels"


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


def reach_avoid(last: Lemma, found: Statement, top: Mapping[str, Any]) -> Statement:
    """Every run reaches the target by the time bound. Until then it is safe and in the box, and
    each control is within its bounds."""
    problem, initial = last.problem, initial_set(last.problem)
    if not isinstance(found, Until):
        raise Invalid("the last lemma does not say that every run arrives")
    require_time_bound(problem, found, top)
    if top.get("conditions") == COMPOSED:
        stated = read.field(top, "functions", lambda v: read.named(v, ["v"], problem.read))
        if stated["v"] is not start_function(initial):
            raise Invalid("v is not the function of the initial set, which is what is proved")
    box = read.field(top, "box", lambda value: read.read_box(value, problem.states))
    return asked_of(last, found, all_of([problem.safe, box.formula()]), problem.target)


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
