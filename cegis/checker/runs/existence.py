"""Proving that a box holds a point of a set, also where the set is given by equations."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product

from flint import arb, arb_mat

from cegis.checker.intervals import Undefined, simplify
from cegis.checker.runs import models
from cegis.checker.runs.models import NIL, prime, scaled, size, total
from cegis.checker.runs.tube import box_models
from cegis.model.box import Box
from cegis.model.expr import Expr, var
from cegis.model.formula import And, Atom, Formula, opposite

_CHOICES = 16  # The most ways to satisfy the disjunctions that are tried.


def has_point(formula: Formula, box: Box) -> bool:
    """The formula is taken as written. False means only that no proof was found."""
    for choice in _choices(simplify(formula, box)):
        equations: list[Expr] = []
        for atom in choice:  # A weak atom holds where its expression is zero.
            if atom.expr not in equations and opposite(atom.expr) not in equations:
                equations.append(atom.expr)
        if not any(atom.strict for atom in choice) and _has_root(equations, box):
            return True
    return False


def _choices(formula: Formula) -> Iterator[tuple[Atom, ...]]:
    """Some sets of atoms that each imply the formula."""
    if isinstance(formula, Atom):
        return iter([(formula,)])
    if isinstance(formula, And):
        return islice((sum(each, ()) for each in product(*map(_choices, formula.parts))), _CHOICES)
    return islice((each for part in formula.parts for each in _choices(part)), _CHOICES)


def _has_root(equations: list[Expr], box: Box) -> bool:
    """If a -> a - C h(a) maps the cube into itself, it has a fixed point, by Brouwer's theorem.

    That is a root of h, since C, the inverse of h's linear part, is regular.
    """
    free = [prime(1 + axis) for axis, radius in enumerate(box.radii) if radius]
    if not equations or len(equations) != len(free):
        return not equations
    known = dict(zip(map(var, box.names), box_models(box), strict=True))
    try:
        values = [models.evaluate(equation, known, 1e-6) for equation in equations]
        inverse = arb_mat([[h.get(key, NIL).mid() for key in free] for h in values]).inv()
    except (Undefined, ZeroDivisionError):
        return False
    return all(
        size(total([{key: arb(-1)}, *(scaled(h, inverse[i, j]) for j, h in enumerate(values))])) < 1
        for i, key in enumerate(free)
    )
