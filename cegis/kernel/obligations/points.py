"""That a set has a point. The evidence is the point, or a tiny box round a root of equations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import fmpq_mat

from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.expansion import Model, Modeller
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.arithmetic.polynomials import size
from cegis.kernel.errors import InputError
from cegis.kernel.language.box import Box, within
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.fields import read_box
from cegis.kernel.language.formula import TRUE, Atom, Formula, assume, atoms, opposite
from cegis.kernel.obligations.obligation import Existence


def exists(claim: Existence, evidence: Any) -> bool:
    try:
        box = read_box(evidence, claim.variables)
    except InputError:
        return False
    return (claim.box is None or within(box, claim.box)) and holds_somewhere(claim.formula, box)


@precision()
def holds_somewhere(formula: Formula, box: Box) -> bool:
    """Whether its equations have a common root in the box, and the rest holds all over it."""
    left = simplify(formula, box)
    sides = equations(left)
    met = {Atom(side, strict=False): True for g in sides for side in (g, opposite(g))}
    if assume(left, met) != TRUE:
        return False
    models = [model for model in Modeller(box, order=1).models(sides) if model] if sides else []
    return len(models) == len(sides) and (not sides or _have_common_root(models))


def equations(formula: Formula) -> list[Expr]:
    """Each g such that both g >= 0 and -g >= 0 are among the atoms."""
    weak = dict.fromkeys(atom.expr for atom in atoms(formula) if not atom.strict)
    found: list[Expr] = []
    for g in weak:
        if opposite(g) in weak and opposite(g) not in found:
            found.append(g)
    return found


def linear_part(models: Sequence[Model]) -> tuple[fmpq_mat, fmpq_mat] | None:
    """The matrix A of the models' slopes, and a P with A P = I, if A has full rank."""
    units = [t.monoms()[0] for t in models[0].polynomial.context().gens()]
    slopes = fmpq_mat([[model.polynomial[unit] for unit in units] for model in models])
    try:
        return slopes, slopes.transpose() * (slopes * slopes.transpose()).inv()
    except ZeroDivisionError:
        return None


def _have_common_root(models: Sequence[Model]) -> bool:
    """Write g(t) = c + A t + R(t). If P maps the box |s| <= |c| + |R| into the cube [-1, 1]^n, then
    s -> -c - R(P s) maps that box into itself. Its fixed point, by Brouwer, has g(P s) = 0.
    """
    if (linear := linear_part(models)) is None:
        return False
    slopes, inverse = (matrix.tolist() for matrix in linear)
    reach = [
        size(model.polynomial) - sum(map(abs, row)) + model.error
        for model, row in zip(models, slopes, strict=True)
    ]
    return all(sum(abs(p) * r for p, r in zip(row, reach, strict=True)) <= 1 for row in inverse)
