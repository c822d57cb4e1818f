"""Bernstein coefficients in floating point: a row for each atom on each cell."""

from __future__ import annotations

import math
from functools import cache, lru_cache
from itertools import product

import numpy as np

from cegis.kernel.arithmetic.bernstein import Coefficients
from cegis.numerics.evaluate import Array, to_float

#: A share of the largest coefficient that covers all rounding, here and in the checker.
NOISE = 2.0**-41
_TINY = 1e-280  # Far below this, floats underflow, and rounding is no longer relative.


@cache
def _halving(degree: int) -> Array:
    """The matrices that give the coefficients on the lower and the upper half."""
    steps = range(degree + 1)
    lower = np.array([[math.comb(i, j) / 2**i for j in steps] for i in steps])
    return np.stack([lower, lower[::-1, ::-1]])


class Tensors:
    def __init__(self, degrees: tuple[int, ...]) -> None:
        self.degrees, self.size = degrees, math.prod(d + 1 for d in degrees)
        moving = [axis for axis, degree in enumerate(degrees) if degree]
        corners = np.array([*product(*((0.0, 1.0) if d else (0.5,) for d in degrees))])
        steps = np.eye(len(degrees))[moving] / 2
        #: Points of the unit cube: its corners, its faces' centres and its centre.
        self.probes = np.vstack([corners, 0.5 - steps, 0.5 + steps, [[0.5] * len(degrees)]])
        self._values = np.ones((1, len(self.probes)))
        for degree, s in zip(degrees, self.probes.T, strict=True):
            basis = [
                math.comb(degree, k) * s**k * (1 - s) ** (degree - k) for k in range(degree + 1)
            ]
            self._values = (self._values[:, None] * np.array(basis)).reshape(-1, len(s))
        self._differences = np.zeros((len(self.probes), 3, len(degrees)))
        for rank, axis in enumerate(moving):
            faces = [len(corners) + rank, len(corners) + len(moving) + rank]
            self._differences[: len(corners), 0, axis] = (4 * corners[:, axis] - 2) / len(corners)
            self._differences[faces, 1, axis] = -1, 1
            self._differences[[*faces, -1], 2, axis] = 1, 1, -2

    def row(self, exact: Coefficients | None) -> tuple[Array, float]:
        """Coefficients below the atom, and by how much at most: infinitely if it is undefined."""
        if exact is not None:
            try:
                values = np.array([value / exact.scale for value in exact.values])
                gap = to_float(exact.gap)
                if (noise := NOISE * max(np.abs(values).max(), gap, _TINY)) < 1e280:
                    return values - noise, gap + 2 * noise
            except OverflowError:
                pass
        return np.full(self.size, -1.0), np.inf

    def at_probes(self, rows: Array) -> Array:
        """(rows, probes), stored probe by probe: numpy is slow to reduce many short runs."""
        return (self._values.T @ rows.T).T

    def changes(self, values: Array) -> Array:
        """From values at the probes, the sizes of two slopes and a curvature along each axis."""
        flat = self._differences.reshape(len(self.probes), -1)
        return np.abs(values @ flat).reshape(len(values), 3, -1)

    def halve(self, rows: Array, axis: int, out: Array) -> None:
        """Write all the lower halves to `out`, then all the upper ones."""
        count = self.degrees[axis] + 1
        after = math.prod(d + 1 for d in self.degrees[axis + 1 :])
        for matrix, half in zip(_halving(count - 1), out.reshape(2, -1), strict=True):
            if after == 1:
                np.matmul(rows.reshape(-1, count), matrix.T, out=half.reshape(-1, count))
            else:
                shape = (-1, count, after)
                np.matmul(matrix, rows.reshape(shape), out=half.reshape(shape))


tensors_of = lru_cache(maxsize=16)(Tensors)
