"""Tells which of a verifier's points really break an obligation."""

from __future__ import annotations

import numpy as np

from cegis.kernel.arithmetic import balls
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import FALSE, negate
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.evaluate import Array, Margin, bounds

#: Distances, as shares of the box's width. No float lies exactly on a curved wall, so a point
#: counts if it is NEAR the region and CLEAR of where the goal holds.
NEAR, CLEAR = 1e-12, 1e-9
_NEWTON_STEPS = 5


class Suspects:
    def __init__(self, obligation: Obligation) -> None:
        self._obligation = obligation
        self._low, self._high = bounds(obligation.box)
        self._width = np.where(self._high > self._low, self._high - self._low, 1.0)
        self._outside = Margin(negate(obligation.region), obligation.box.names)
        self._goal = Margin(obligation.goal, obligation.box.names)

    def confirmed(self, points: Array) -> Array:
        """Those points that fail the goal once they are moved onto the region."""
        with np.errstate(all="ignore"):
            points = self._onto_region(points)
            inside = self._outside.of_values(self._distances(self._outside, points)[0]) <= NEAR
            margin = self._goal.of_values(self._distances(self._goal, points)[0])
        failing = inside & (margin < -CLEAR)
        for row in np.flatnonzero(inside & (np.abs(margin) <= CLEAR)):
            failing[row] = self._fails_exactly(points[row])
        return points[failing]

    def _distances(self, margin: Margin, points: Array) -> tuple[Array, Array]:
        """First-order signed distances to each atom's boundary, and the unit normals."""
        values, slopes = margin.values.jacobian(points, 1e-7 * self._width)
        slopes = np.nan_to_num(slopes * self._width, posinf=0.0, neginf=0.0)
        lengths = np.linalg.norm(slopes, axis=-1) + 1e-300
        return np.where(np.isfinite(values), values / lengths, np.nan), slopes / lengths[..., None]

    def _onto_region(self, points: Array) -> Array:
        for _ in range(_NEWTON_STEPS if self._outside.atoms else 0):
            distances, normals = self._distances(self._outside, points)
            gap = self._outside.of_values(distances)
            astray = (gap > NEAR) & (gap < 1)
            if not astray.any():
                break
            normal = normals[np.arange(len(points)), np.argmax(distances == gap[:, None], axis=1)]
            step = np.where(astray, gap, 0.0)[:, None] * normal * self._width
            points = np.clip(points - step, self._low, self._high)
        return points

    def _fails_exactly(self, point: Array) -> bool:
        names = self._obligation.box.names
        with balls.precision():
            where = Box.point(dict(zip(names, map(float, point), strict=True)))
            return simplify(self._obligation.formula, where) == FALSE
