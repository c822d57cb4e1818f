"""Tells which of a verifier's points really break an obligation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cegis.kernel.arithmetic import balls
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import FALSE, Formula, negate
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.sampling import estimator

#: Distances, as shares of the box's width. No float lies exactly on a curved boundary, so a
#: point counts if it is NEAR the region and CLEAR of where the goal holds.
NEAR, CLEAR = 1e-12, 1e-9
_NEWTON_STEPS = 5


class Confirmer:
    def __init__(self, obligation: Obligation) -> None:
        self._obligation = obligation
        self._low, self._high = bounds(obligation.box)
        self._width = np.where(self._high > self._low, self._high - self._low, 1.0)
        self._outside, self._goal = map(self._offsets, (negate(obligation.region), obligation.goal))

    def confirmed(self, points: Array) -> Array:
        """Those points that fail the goal once they are moved onto the region."""
        with np.errstate(all="ignore"):
            points = self._onto_region(points)
            inside, margin = self._outside(points)[:, 0] <= NEAR, self._goal(points)[:, 0]
        failing = inside & (margin < -CLEAR)
        for row in np.flatnonzero(inside & (np.abs(margin) <= CLEAR)):
            failing[row] = self._fails_exactly(points[row])
        return points[failing]

    def _offsets(self, formula: Formula) -> Callable[[Array], Array]:
        margin = Margin(formula, self._obligation.box.names)
        if margin.atoms:
            return estimator(margin, self._low, self._low + self._width)
        return lambda points: np.column_stack([margin(points), np.zeros_like(points)])

    def _onto_region(self, points: Array) -> Array:
        for _ in range(_NEWTON_STEPS):
            found = self._outside(points)
            astray = (found[:, :1] > NEAR) & (found[:, :1] < 1)
            if not astray.any():
                break
            step = np.where(astray, found[:, 1:], 0.0) * self._width
            points = np.clip(points - step, self._low, self._high)
        return points

    def _fails_exactly(self, point: Array) -> bool:
        names = self._obligation.box.names
        with balls.precision():
            where = Box.point(dict(zip(names, map(float, point), strict=True)))
            return simplify(self._obligation.formula, where) == FALSE
