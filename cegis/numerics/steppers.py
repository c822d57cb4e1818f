"""One step of many runs at once, each with a step size of its own. A run is a column."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from cegis.numerics.evaluate import Array

Field: TypeAlias = Callable[[Array], Array]


class Step(NamedTuple):
    end: Array
    velocity: Array  # At the end.
    error: Array
    #: The step size times the field's Lipschitz constant. Near 3, stability limits the step.
    stiffness: Array


_DORMAND_PRINCE = [
    np.array(row)
    for row in (
        [1 / 5],
        [3 / 40, 9 / 40],
        [44 / 45, -56 / 15, 32 / 9],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    )
]
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


def explicit(field: Field, x: Array, velocity: Array, h: Array, scale: Array) -> Step:
    """Dormand and Prince's pair of orders 5 and 4."""
    slopes = np.empty((7, *x.shape))
    flat = slopes.reshape(7, -1)
    slopes[0], end, before = velocity, x, x
    for stage, weights in enumerate(_DORMAND_PRINCE, 1):
        before, end = end, x + h * (weights @ flat[:stage]).reshape(x.shape)
        slopes[stage] = field(end)
    change = (np.abs(slopes[6] - slopes[5]) / scale).max(axis=0)
    stiffness = h * change / (np.abs(end - before) / scale).max(axis=0)
    return Step(end, slopes[6], h * (_ERROR @ flat).reshape(x.shape), stiffness)


def implicit(field: Field, x: Array, velocity: Array, h: Array, scale: Array) -> Step:
    """Shampine and Reichelt's Rosenbrock pair of orders 2 and 3, which stiffness does not slow."""
    size, gamma = len(x), 1 / (2 + np.sqrt(2))
    nudge = 1e-7 * np.maximum(scale, np.abs(x))
    columns = [(field(x + nudge * unit[:, None]) - velocity) for unit in np.eye(size)]
    jacobian = np.nan_to_num(np.array(columns) / nudge[:, None], posinf=0, neginf=0).T
    try:
        inverse = np.linalg.inv(np.eye(size) - gamma * h[:, None, None] * jacobian)
    except np.linalg.LinAlgError:
        return explicit(field, x, velocity, h, scale)

    def solve(right: Array) -> Array:
        return np.asarray(np.einsum("kij,jk->ik", inverse, right))

    first = solve(velocity)
    middle = field(x + h / 2 * first)
    second = solve(middle - first) + first
    end = x + h * second
    last = field(end)
    third = solve(last - (6 + np.sqrt(2)) * (second - middle) - 2 * (first - velocity))
    return Step(end, last, h / 6 * (first - 2 * second + third), np.zeros_like(h))
