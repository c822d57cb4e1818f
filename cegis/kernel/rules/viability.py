"""The viability rule: a run that gets into a box which the flow does not leave can stay there.

Theorem. Let some run arrive in a closed box, perhaps unbounded, under a signal that is constant
from then on. Suppose that the dynamics are continuous on the box, and point out of none of its
faces. Then some run arrives there and stays for as long as it exists.

Proof. By Nagumo's theorem a solution that stays in the box starts at each of its points. Join it to
the run that arrives. Where solutions are not unique others may leave, so this makes no `Unless`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from cegis.kernel.arithmetic import intervals
from cegis.kernel.arithmetic.hull import hull
from cegis.kernel.errors import Invalid
from cegis.kernel.language.calculus import derivative, lie_derivative
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Atom, Formula, all_of, atoms, conjuncts, merged, opposite
from cegis.kernel.lemma import Lemma
from cegis.kernel.signals import held_field, values_between
from cegis.kernel.statements import SEAL, SomeRun


def viability(lemma: Lemma) -> SomeRun:
    run = lemma.premise(0, SomeRun, count=1)
    if run.ended:
        raise Invalid("the run ends, and so stays nowhere")
    held = values_between(run.signal, run.time, None)
    require_viable(held_field(lemma.problem.field, held), run.goal)
    return replace(run, seal=SEAL, within=merged([run.within, run.goal]), fate="stays")


def require_viable(field: Mapping[str, Expr], box: Formula) -> None:
    if not is_box(box):
        raise Invalid("the set must be made of bounds such as x <= 1")
    names = tuple(field)
    try:
        ranges = hull(box, names) or {}
        for rate in field.values():
            intervals.enclose(rate, ranges)
    except intervals.Undefined:
        raise Invalid("the dynamics may be undefined in the trap") from None
    for face in atoms(box):
        outwards = Atom(-lie_derivative(face.expr, field), strict=True)
        if hull(all_of([box, Atom(opposite(face.expr), False), outwards]), names) is not None:
            raise Invalid("the flow may point out of the trap")


def is_box(formula: Formula) -> bool:
    return all(map(_is_bound, conjuncts(formula)))


def _is_bound(part: Formula) -> bool:
    if not isinstance(part, Atom) or part.strict or len(part.expr.variables) != 1:
        return False
    slope = derivative(part.expr, *part.expr.variables)
    return part.expr.polynomial and slope.op == "const" and slope.value != 0
