"""Proving that a run can stay in a set for ever, and so never meet the target."""

from __future__ import annotations

from collections.abc import Mapping

from cegis.checker import intervals
from cegis.checker.hull import as_box, hull
from cegis.checker.outcome import Invalid
from cegis.checker.polynomials import Expander
from cegis.checker.proof import prove
from cegis.claims.obligation import Obligation
from cegis.deadline import Deadline
from cegis.model.box import Box
from cegis.model.calculus import derivative, lie_derivative
from cegis.model.expr import ZERO, Expr
from cegis.model.formula import Atom, Formula, all_of, conjuncts, equal, negate, opposite

_GUESSES = 4000  # A trap comes with no subdivision, and the checker looks no further for one.


def establish_trap(
    field: Mapping[str, Expr], trap: Formula, target: Formula, deadline: Deadline
) -> None:
    names = tuple(field)
    if all(map(_is_bound, conjuncts(trap))):
        _establish_box(field, trap)
    elif isinstance(trap, Atom) and trap.expr.polynomial and not trap.strict:
        rate = lie_derivative(trap.expr, field)
        # A run cannot get from g >= 0 to g < 0 if g is conserved, or rises wherever it is zero.
        expand = Expander(Box.of(dict.fromkeys(names, (-1, 1))))
        if not (rate.polynomial and expand(rate).is_zero()):
            _all_over(equal(trap.expr, ZERO), Atom(rate, True), "trap_flow", names, deadline)
    else:
        raise Invalid("a trap must be made of bounds such as x <= 1, or be one polynomial >= 0")
    if hull(all_of([trap, target]), names) is not None:
        _all_over(target, negate(trap), "trap_target", names, deadline)


def _all_over(
    region: Formula, goal: Formula, name: str, names: tuple[str, ...], deadline: Deadline
) -> None:
    ranges = hull(region, names)
    if ranges is not None:
        if (box := as_box(ranges)) is None:
            raise Invalid(f"the condition {name} ranges over a set that is not seen to be bounded")
        prove(Obligation(name, box, region, goal), None, deadline, _GUESSES)


def _establish_box(field: Mapping[str, Expr], trap: Formula) -> None:
    """The flow points out of no face of a closed box, which may be unbounded.

    By Nagumo's theorem a continuous flow then has a run that stays in it, from each of its points.
    """
    names = tuple(field)
    try:
        ranges = hull(trap, names) or {}
        for rate in field.values():
            intervals.enclose(rate, ranges)
    except intervals.Undefined:
        raise Invalid("the dynamics may be undefined in the trap") from None
    for face in conjuncts(trap):
        assert isinstance(face, Atom)
        outwards = Atom(-lie_derivative(face.expr, field), strict=True)
        if hull(all_of([trap, Atom(opposite(face.expr), False), outwards]), names) is not None:
            raise Invalid("the flow may point out of the trap")


def _is_bound(part: Formula) -> bool:
    if not isinstance(part, Atom) or part.strict or len(part.expr.variables) != 1:
        return False
    slope = derivative(part.expr, *part.expr.variables)
    return part.expr.polynomial and slope.op == "const" and slope.value != 0
