"""Proving that a run can stay in a set for ever, and so never meet the target."""

from __future__ import annotations

from collections.abc import Mapping

from cegis.checker import intervals
from cegis.checker.hull import hull
from cegis.checker.outcome import Invalid
from cegis.deadline import Deadline
from cegis.model.calculus import derivative, lie_derivative
from cegis.model.expr import Expr
from cegis.model.formula import Atom, Formula, all_of, conjuncts, opposite


def establish_trap(
    field: Mapping[str, Expr], trap: Formula, target: Formula, deadline: Deadline
) -> None:
    """The trap is a closed box, perhaps unbounded, and the flow points out of none of its faces.

    By Nagumo's theorem a continuous flow then has a run that stays in it, from each of its points.
    """
    names = tuple(field)
    if hull(all_of([trap, target]), names) is not None:
        raise Invalid("the trap is not shown to miss the target")
    try:
        ranges = hull(trap, names) or {}
        for rate in field.values():
            intervals.enclose(rate, ranges)
    except intervals.Undefined:
        raise Invalid("the dynamics may be undefined in the trap") from None
    for face in conjuncts(trap):
        deadline.check()
        if not (isinstance(face, Atom) and _is_bound(face)):
            raise Invalid("a trap must be made of bounds such as x <= 1")
        outwards = Atom(-lie_derivative(face.expr, field), strict=True)
        if hull(all_of([trap, Atom(opposite(face.expr), False), outwards]), names) is not None:
            raise Invalid("the flow may point out of the trap")


def _is_bound(atom: Atom) -> bool:
    if atom.strict or not atom.expr.polynomial or len(atom.expr.variables) != 1:
        return False
    slope = derivative(atom.expr, *atom.expr.variables)
    return slope.op == "const" and slope.value != 0
