"""Saturated polynomial feedback laws, and linear-quadratic regulators among them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.linalg import solve_continuous_are
from scipy.optimize import least_squares

from cegis.kernel.language.expr import Expr, add, call, mul, var
from cegis.numerics.basis import exponents
from cegis.numerics.evaluate import Array, midpoint
from cegis.numerics.rounding import round_near
from cegis.strategies.control.plant import Plant

_MOST_GAINS = 80
_THRIFT = (1000, 100, 10, 1, 0.1, 0.01, 0.001)  # The regulators' weights on effort.


@dataclass(frozen=True)
class Law:
    """Each control's effort is a polynomial in (x - goal) / scale, cut off at -1 and 1."""

    degree: int
    #: (controls, monomials), by rising degree.
    gains: Array
    #: About how long its runs take.
    horizon: float

    def raised(self, plant: Plant, degree: int) -> Law:
        """The same law, with room for higher terms."""
        more = len(exponents(len(plant.goal), degree)) - self.gains.shape[1]
        return Law(degree, np.pad(self.gains, ((0, 0), (0, more))), self.horizon)

    def controller(self, plant: Plant, fine: float | None = None) -> dict[str, Expr]:
        """Exact, with short decimals. The saturation is part of it, so the bounds always hold.

        `fine` is the error that its constant effort may have.
        """
        problem, (middle, half) = plant.problem, plant.inputs
        origin, fine = [Fraction(str(x)) for x in plant.goal], fine or plant.radius / 100
        shifted = [var(name) - x for name, x in zip(problem.states, origin, strict=True)]
        laws = {}
        for k, (name, low, high) in enumerate(problem.controls):
            terms = []
            for powers, gain in zip(
                exponents(len(origin), self.degree), self.gains[k], strict=True
            ):
                unit = half[k] / np.prod(plant.scale**powers)
                offset, error = (0, 3e-3) if powers.any() else (middle[k], fine)
                factors = (x ** int(n) for x, n in zip(shifted, powers, strict=True) if n)
                terms.append(mul(round_near(offset + gain * unit, 1, error * unit), *factors))
            laws[name] = call("max", low, call("min", high, add(*terms)))
        return laws


def highest_degree(plant: Plant) -> int:
    """Of a law whose gains are few enough to search for."""
    size, count = len(plant.goal), len(plant.problem.controls)
    return max([1, *(d for d in (2, 3) if count * math.comb(size + d, d) <= _MOST_GAINS)])


def monomials(points: Array, degree: int) -> Array:
    """(monomials, points) in the order of `exponents`, from (states, points)."""
    rows, last = [np.ones(points.shape[1])], [(0, np.ones(points.shape[1]))]
    for _ in range(degree):
        last = [(k, row * points[k]) for first, row in last for k in range(first, len(points))]
        rows += [row for _, row in last]
    return np.array(rows)


def regulators(plant: Plant) -> list[tuple[Law, float]]:
    """Regulators about a point near the goal that an input can hold, the gentlest first.

    Each comes with its stiffness: the ratio of its fastest rate to its slowest.
    """
    size, count = len(plant.goal), len(plant.problem.controls)
    calm = midpoint(plant.problem.disturbances)[:, None]

    def rates(point: Array) -> Array:
        """The point is a state and then an effort, and all is in the plant's units."""
        state = plant.goal + plant.scale * point[:size]
        velocity = plant.velocities(state[:, None], calm, point[size:, None])[:, 0]
        return np.asarray(np.nan_to_num(velocity, posinf=0, neginf=0) * plant.pace / plant.scale)

    def slope(axis: int) -> Array:
        """A long secant for an input, since one such as u^3 is flat at 0."""
        step = np.eye(size + count)[axis] * (1e-5 if axis < size else 0.3)
        return np.asarray((rates(rest + step) - rates(rest - step)) / (2 * step.max()))

    ties = np.repeat([1e-2, 1e-4], [size, count])
    rest = least_squares(lambda p: np.append(rates(p), ties * p), np.full(size + count, 1e-2)).x
    if not plant.depth((plant.goal + plant.scale * rest[:size])[None])[0] > 0:
        rest[:size] = 0
    a, b = np.hsplit(np.column_stack([slope(axis) for axis in range(size + count)]), [size])
    found = []
    for thrift in _THRIFT:
        try:
            gain = b.T @ solve_continuous_are(a, b, np.eye(size), thrift * np.eye(count)) / thrift
        except (np.linalg.LinAlgError, ValueError):  # The linearisation is not stabilisable.
            continue
        poles = np.linalg.eigvals(a - b @ gain)
        if (slowest := -poles.real.max()) > 1e-4:
            gains = np.column_stack([rest[size:] + gain @ rest[:size], -gain])
            found.append((Law(1, gains, 6 * plant.pace / slowest), np.abs(poles).max() / slowest))
    return found
