"""The run of a linear refutation, in floating point."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import ZERO
from cegis.kernel.linear.affine import UNIT, matrix
from cegis.kernel.signals import Hold
from cegis.problem import Problem

_POINTS = 400


def path(
    problem: Problem, origin: Box, signal: tuple[Hold, ...], time: Fraction
) -> list[tuple[float, tuple[float, ...]]]:
    """Times and states from the origin's centre up to the time, at even steps and at switches."""
    size, inputs = len(problem.states), problem.disturbances.names
    names = [*problem.states, UNIT, *inputs]
    rates = matrix([*problem.dynamics, *[ZERO] * (len(names) - size)], names).mid

    @lru_cache(maxsize=64)
    def advance(duration: Fraction) -> np.ndarray:
        return np.asarray(expm(rates * float(duration)))

    step = Fraction(2) ** math.frexp(time / _POINTS)[1]
    switches = {hold.since: hold.values for hold in signal if hold.since < time}
    times = sorted({*(k * step for k in range(math.ceil(time / step))), *switches, time})
    z = np.array([*origin.centre, 1, *[0] * len(inputs)], dtype=float)
    points = []
    for now, then in zip(times, [*times[1:], time], strict=True):
        points.append((float(now), tuple(z[:size].tolist())))
        if now in switches:
            z[size + 1 :] = [switches[now][name] for name in inputs]
        z = advance(then - now) @ z
    return points
