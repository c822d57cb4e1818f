"""Points where the flow stops."""

from __future__ import annotations

import numpy as np

from cegis.model.box import Box
from cegis.model.problem import Problem
from cegis.numerics.evaluate import Array, Evaluator, bounds, midpoint
from cegis.numerics.sampling import uniform


def equilibria(problem: Problem, box: Box, guesses: Array | None = None) -> Array:
    """Those that Newton's method finds in the box, a row each, for the middle disturbance."""
    low, high = bounds(box)
    size, width = len(box), np.maximum(high - low, 1e-12)
    if guesses is None:
        guesses = np.vstack([(low + high) / 2, uniform(box, 40 * size, np.random.default_rng(0))])
    middle = midpoint(problem.disturbances)
    points = np.hstack([guesses[:, :size], np.tile(middle, (len(guesses), 1))])
    field = Evaluator(problem.dynamics, problem.variables)
    typical = np.nan_to_num(np.abs(field(points)), posinf=0).mean(axis=0) + 1e-300
    for _ in range(60):
        values, slopes = field.jacobian(points, 1e-7 * width)
        usable = np.isfinite(slopes).all(axis=(1, 2))
        points, values = points[usable], values[usable] / typical
        inverse = np.linalg.pinv(slopes[usable] * width / typical[:, None])
        step = np.einsum("kij,kj->ki", inverse, values)
        points[:, :size] = np.clip(points[:, :size] - width * step.clip(-0.3, 0.3), low, high)
        if np.abs(step).max(initial=0) < 1e-13:
            break
    found: list[Array] = []
    for point in points[(np.abs(field(points)) <= 1e-10 * typical).all(axis=1), :size]:
        if all(np.abs((point - other) / width).max() > 1e-4 for other in found):
            found.append(np.where(np.abs(point) < 1e-11 * width, 0.0, point))
    return np.array(found).reshape(-1, size)
