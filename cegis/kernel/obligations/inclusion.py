"""That one set lies in another, as obligations. Most inclusions hold by form, and need none."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set

from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.language.formula import (
    TRUE,
    And,
    Atom,
    Formula,
    Or,
    all_of,
    any_of,
    conjuncts,
    disjuncts,
    negate,
)
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.obligations.obligation import Obligation
from cegis.kernel.obligations.unbounded import charts


def inclusion(
    name: str,
    subset: Formula,
    superset: Formula,
    variables: tuple[str, ...],
    weights: Mapping[str, int] | None = None,
) -> Iterator[Obligation]:
    """A point of the subset that is not in the superset would break one of these."""
    parts = disjuncts(subset)
    for index, part in enumerate(parts):
        rest = _given(superset, set(conjuncts(part)))
        if rest == TRUE:
            continue
        region, goal = unfolded(part), unfolded(rest)
        ranges = hull(all_of([region, negate(goal)]), variables)
        if ranges is None:
            continue
        own = f"{name}{index + 1}" if len(parts) > 1 else name
        if (box := as_box(ranges)) is None:
            yield from charts(own, any_of([goal, negate(region)]), ranges, weights or {})
        else:
            yield Obligation(own, box, region, goal)


def _given(formula: Formula, known: Set[Formula]) -> Formula:
    """What is left to show of the formula at a point where the known ones hold."""
    if formula in known:
        return TRUE
    if isinstance(formula, Atom):
        return TRUE if Atom(formula.expr, strict=True) in known else formula
    cases = (set(each.parts) for each in known if isinstance(each, Or))
    if isinstance(formula, Or) and any(map(set(formula.parts).issuperset, cases)):
        return TRUE
    join = all_of if isinstance(formula, And) else any_of
    rest = join(_given(part, known) for part in formula.parts)
    return rest if rest == formula else _given(rest, known)
