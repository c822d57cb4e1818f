"""An obligation on one part of its box, seen through Taylor models."""

from __future__ import annotations

import numpy as np

from cegis.kernel.arithmetic.expansion import Model, Modeller
from cegis.kernel.arithmetic.polynomials import size
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import FALSE, TRUE, Atom, Formula, atoms, map_atoms
from cegis.numerics.evaluate import Array

_EVEN = 1e-3  # Keeps every variable in play, whatever the models say.


class Part:
    def __init__(self, formula: Formula, modeller: Modeller, box: Box) -> None:
        self._box, self._whole = box, modeller.box
        found = atoms(formula)
        self.models = dict(zip(found, modeller.models([a.expr for a in found], box), strict=True))
        #: The formula without the atoms that the models settle.
        self.formula = map_atoms(formula, self._settled)
        self._open = atoms(self.formula) or found

    def _settled(self, atom: Atom) -> Formula:
        if (model := self.models[atom]) is None:
            return atom
        low, high = model.bounds()
        return TRUE if low > 0 else FALSE if high < 0 else atom

    def blame(self, degree: int) -> Array:
        """How much each variable adds to what a polynomial of this degree cannot follow.

        It only picks the axis to halve. A disturbance that enters mildly is then left whole.
        """
        radii = zip(self._box.radii, self._whole.radii, strict=True)
        shares = np.array([float(radius / full) if full else 0.0 for radius, full in radii])
        total = np.zeros(len(shares))
        for atom in self._open:
            used = shares * [name in atom.expr.variables for name in self._box.names]
            model = self.models[atom]
            total += used if model is None else _roughness(model, degree, used)
        return total


def _roughness(model: Model, degree: int, used: Array) -> Array:
    """The terms above the degree by variable, and the error by width, as shares of the whole."""
    whole = size(model.polynomial) + model.error or 1
    rough = used * (_EVEN * used.max() + float(model.error / whole) / (used.sum() or 1))
    for powers, c in model.polynomial.terms():
        if sum(powers) > degree:
            rough += float(abs(c) / whole) * np.array(powers, dtype=float) / int(sum(powers))
    return rough  # type: ignore[no-any-return]
