"""The dynamics z' = M z + B u, and the exponentials of M at times that are powers of two."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from cegis.kernel.arithmetic.arrays import FLOOR, Array, Balls, up
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Invalid
from cegis.kernel.language.expr import ZERO
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.linear.affine import UNIT, matrix

#: A step lasts 2^level, with a level from -LEVELS to LEVELS.
LEVELS = 100
#: Where |M t| <= 1/4, the series of exp(M t) after this degree sums to under 2^-88.
_DEGREE, _TAIL = 17, 2.0**-88


def flushed(values: Array) -> Array:
    """Without the entries under FLOOR, whose products would be subnormal and slow."""
    return np.where(np.abs(values) < FLOOR, 0, values)


class System:
    def __init__(self, problem: ParsedProblem, deadline: Deadline) -> None:
        self.states, self.deadline, size = problem.states, deadline, len(problem.states) + 1
        both = matrix(
            [*problem.dynamics, ZERO], [*problem.states, UNIT, *problem.disturbances.names]
        )
        self.m, self.b = both[:, :size], both[:, size:]
        norm = float(up(self.m.size.sum(axis=1)).max())
        if not norm < 2.0 ** (LEVELS - 2):
            raise Invalid("the coefficients of the dynamics are too large")
        #: The highest level at which |M t| <= 1/4, in the norm of the greatest row sum.
        self.fine = -math.frexp(norm)[1] - 2
        self.squared = self.m @ self.m
        self._known: dict[int, tuple[Balls, Array]] = {}

    def exponential(self, level: int) -> tuple[Balls, Array]:
        """exp(M t) at t = 2^level, and a bound on its entries' sizes at all times up to that."""
        if level not in self._known:
            if level <= self.fine:
                power, most = self._series(level)
            else:
                half, early = self.exponential(level - 1)
                power, most = half @ half, np.maximum(early, up(half.size @ early))
            self._known[level] = Balls(flushed(power.mid), up(power.rad)), most
            self.deadline.check()
        return self._known[level]

    def _series(self, level: int) -> tuple[Balls, Array]:
        one, step = Balls(np.eye(len(self.m.mid))), Fraction(2) ** level
        power, most = one, one.size
        for k in range(_DEGREE, 0, -1):
            factor = self.m * Balls.of(step / k)
            power, most = one + factor @ power, up(one.size + factor.size @ most)
        return Balls(power.mid, up(power.rad + _TAIL)), up(most + _TAIL)

    def bound(self, starts: Array, inputs: Array, time: Fraction) -> Array:
        """Crude bounds on |z| up to the time, from bounds on |z(0)| and on |u|.

        Each time is a multiple of a step and a rest, so |exp(M t)| <= |exp(M step)^k| `most`.
        """
        level = math.frexp(time)[1] - 5
        step, most = Fraction(2) ** level, self.exponential(level)[1]
        powers = [Balls(np.eye(len(most)))]
        for k in range(1, math.ceil(time / step)):
            top = k.bit_length() - 1
            power = powers[k - 2**top] @ self.exponential(level + top)[0]
            powers.append(Balls(flushed(power.mid), up(power.rad)))
        free = np.max([power.size @ up(most @ starts) for power in powers], axis=0)
        pushed = up(float(step) * up(most @ up(self.b.size @ inputs)))
        return up(free + sum(power.size @ pushed for power in powers))
