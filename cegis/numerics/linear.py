"""The runs of affine dynamics in floating point, as a refutation shows them."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from cegis.kernel.arithmetic.arrays import Array
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import ZERO
from cegis.kernel.linear.affine import UNIT, matrix
from cegis.kernel.linear.system import flushed
from cegis.kernel.signals import Hold
from cegis.problem import Problem

_POINTS = 400


class LinearFlow:
    """Exact steps under constant disturbances. Steps that halve one another share their work."""

    def __init__(self, problem: Problem) -> None:
        names = [*problem.variables, UNIT]
        constants = [ZERO] * (len(names) - len(problem.states))
        self._rates = matrix([*problem.dynamics, *constants], names).mid.T
        #: Up to a time of 2^fine, a short series gives the exponential.
        self.fine = -math.frexp(np.abs(self._rates).sum(axis=0).max())[1] - 2
        self._known: dict[float, Array] = {}

    def path(self, starts: Array, disturbances: Array, step: float, count: int) -> Array:
        """The starts (runs, states), and then the states after each step."""
        points = [np.hstack([starts, disturbances, np.ones((len(starts), 1))])]
        for _ in range(count):
            points.append(flushed(points[-1] @ self._exponential(step)))
        return np.array(points)[..., : starts.shape[1]]

    def _exponential(self, time: float) -> Array:
        if time not in self._known:
            if time <= 2.0**self.fine:
                power = one = np.eye(len(self._rates))
                for k in range(12, 0, -1):
                    power = one + self._rates * (time / k) @ power
            else:
                power = np.linalg.matrix_power(self._exponential(time / 2), 2)
            self._known[time] = flushed(power)
        return self._known[time]


def path(
    problem: Problem, origin: Box, signal: tuple[Hold, ...], time: Fraction
) -> list[tuple[float, tuple[float, ...]]]:
    """Times and states from the origin's centre up to the time."""
    flow, longest = LinearFlow(problem), float(time) / _POINTS
    now, x = 0.0, np.array([origin.centre], dtype=float)
    points = [(now, tuple(x[0].tolist()))]
    holds = [hold for hold in signal if hold.since < time] or [Hold(Fraction(0), {})]
    for hold, until in zip(holds, [*(each.since for each in holds[1:]), time], strict=True):
        values = np.array([[hold.values[name] for name in problem.disturbances.names]], dtype=float)
        while (left := float(until) - now) > 1e-12 * longest:
            step = 2.0 ** (math.frexp(min(left, longest))[1] - 1)
            now, x = now + step, flow.path(x, values, step, 1)[-1]
            points.append((now, tuple(x[0].tolist())))
    return points
