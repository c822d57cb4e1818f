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
#: If |M^2 t^2| <= 1/16, the series of exp(M t) after this degree sums to under (1 + |M t|) 2^-88.
_DEGREE, _TAIL = 17, 2.0**-88


def flushed(values: Array) -> Array:
    """Without the entries under FLOOR, whose products would be subnormal and slow."""
    return np.where(np.abs(values) < FLOOR, 0, values)


class System:
    @np.errstate(all="ignore")
    def __init__(self, problem: ParsedProblem, deadline: Deadline) -> None:
        self.states, self.deadline, size = problem.states, deadline, len(problem.states) + 1
        both = matrix(
            [*problem.dynamics, ZERO], [*problem.states, UNIT, *problem.disturbances.names]
        )
        self.m, self.b = both[:, :size], both[:, size:]
        self.squared = self.m @ self.m
        self._norm, square = (up(each.size.sum(axis=1)).max() for each in (self.m, self.squared))
        if not square < 2.0**LEVELS:
            raise Invalid("the coefficients of the dynamics are too large")
        #: Up to this level |M^2 t^2| <= 1/16, in the norm of the greatest row sum.
        self.fine = (-math.frexp(square)[1] - 4) // 2
        #: M^2 B and M^4 B.
        self.second = self.squared @ self.b
        self.fourth = self.squared @ self.second
        self._known: dict[int, tuple[Balls, Array]] = {}

    def exponential(self, level: int) -> tuple[Balls, Array]:
        """exp(M t) at t = 2^level, and a bound on its entries' sizes at all times up to that."""
        if level not in self._known:
            if level <= self.fine and level - 1 not in self._known:
                power, most = self._series(level)
            else:
                half, early = self.exponential(level - 1)
                power, most = half @ half, np.maximum(early, up(half.size @ early))
            self._known[level] = _flushed(power), most
            self.deadline.check()
        return self._known[level]

    def _series(self, level: int) -> tuple[Balls, Array]:
        one, step = Balls(np.eye(len(self.m.mid))), Fraction(2) ** level
        power, most = one, one.size
        for k in range(_DEGREE, 0, -1):
            factor = self.m * Balls.of(step / k)
            power, most = one + factor @ power, up(one.size + factor.size @ most)
        tail = up(_TAIL * (1 + self._norm * 2.0**level))
        return Balls(power.mid, up(power.rad + tail)), up(most + tail)

    def bound(self, starts: Array, inputs: Array, time: Fraction) -> Array:
        """Crude bounds on |z| up to the time, from bounds on |z(0)| and on |u|.

        Each time is a multiple of a step, and a rest. The exponentials at the multiples are
        enclosed one by one, and the rest is split in the same way, with a step 16 times shorter.
        """
        top = math.frexp(time)[1] - 4
        most = self.exponential(top - 8)[1]
        free, pushed = up(most @ starts), up(2.0 ** (top - 8) * (most @ up(self.b.size @ inputs)))
        for level, count in ((top - 8, 16), (top - 4, 16), (top, time / Fraction(2) ** top)):
            powers = [Balls(np.eye(len(most)))]
            for k in range(1, math.ceil(count)):
                bit = k.bit_length() - 1
                power = self.exponential(level + bit)[0]
                powers.append(_flushed(powers[k - 2**bit] @ power) if k > 2**bit else power)
            both = np.array([power.size @ np.column_stack([free, pushed]) for power in powers])
            free, pushed = up(both[..., 0].max(axis=0)), up(both[..., 1].sum(axis=0))
        return up(free + pushed)


def _flushed(balls: Balls) -> Balls:
    return Balls(flushed(balls.mid), up(balls.rad))
