"""Points where the flow stops."""

from __future__ import annotations

import numpy as np

from cegis.kernel.language.box import Box
from cegis.numerics.evaluate import Array, Evaluator, Mask, bounds, midpoint
from cegis.numerics.sampling import uniform
from cegis.problem import Problem

_ENTRIES = 4_000_000  # Of the Jacobians at all the guesses.


def guesses_in(box: Box) -> Array:
    count = min(40 * len(box), _ENTRIES // len(box) ** 2)
    return np.vstack([midpoint(box), uniform(box, count, np.random.default_rng(0))])


class Newton:
    """Solves f(x, d) = 0 in a box of states and disturbances, by steps of least norm.

    It takes all guesses at once. scipy's `least_squares` on each measured 50 times slower.
    """

    def __init__(self, problem: Problem, box: Box, samples: Array) -> None:
        """The samples show how large each rate usually is."""
        self.low, self.high = bounds(box)
        self.field = Evaluator(problem.dynamics, problem.variables)
        self.typical = np.nan_to_num(np.abs(self.field(samples)), posinf=0).mean(axis=0) + 1e-300

    def solve(self, guesses: Array, free: Mask) -> tuple[Array, Mask]:
        """Each guess with its free columns moved, and whether it is now an equilibrium."""
        points, width = guesses.copy(), np.maximum(self.high - self.low, 1e-12)
        for _ in range(60 if free.any() else 0):
            values, slopes = self.field.jacobian(points, 1e-7 * width)
            slopes = slopes[..., free] * width[free] / self.typical[:, None]
            usable = np.isfinite(slopes).all(axis=(1, 2))
            inverse = np.linalg.pinv(slopes[usable])
            step = np.einsum("kij,kj->ki", inverse, values[usable] / self.typical)
            moving = np.ix_(usable, free)
            moved = points[moving] - width[free] * step.clip(-0.3, 0.3)
            points[moving] = np.clip(moved, self.low[free], self.high[free])
            if np.abs(step).max(initial=0) < 1e-13:
                break
        return points, (np.abs(self.field(points)) <= 1e-10 * self.typical).all(axis=1)


def equilibria(problem: Problem, box: Box, guesses: Array | None = None) -> Array:
    """Those that Newton's method finds in the box, a row each, for the middle disturbance."""
    size, width = len(box), np.maximum(np.ptp(bounds(box), axis=0), 1e-12)
    if guesses is None:
        guesses = guesses_in(box)
    middle = midpoint(problem.disturbances)
    points = np.hstack([guesses[:, :size], np.tile(middle, (len(guesses), 1))])
    newton = Newton(problem, box * problem.disturbances, points)
    points, settled = newton.solve(points, np.arange(points.shape[1]) < size)
    found: list[Array] = []
    for point in points[settled, :size]:
        if all(np.abs((point - other) / width).max() > 1e-4 for other in found):
            found.append(np.where(np.abs(point) < 1e-11 * width, 0.0, point))
    return np.array(found).reshape(-1, size)
