"""Support functions: the range of l z(t) over all starts and inputs, for a few rows l.

Let p(s) be a row that solves p' = p M from p(0) = l, but for jumps e_k at times s_k. They are our
rounding errors. Differentiating p(s) z(t - s) shows that along every run

    l z(t) = p(t) z(0) + integral from 0 to t of p(s) B u(t - s) ds - sum of e_k z(t - s_k).

So errors only add up, weighted by a crude bound on z, and no step magnifies an earlier one.

Over a step of length h, p is within h^2/8 max |p M^2| of its chord. The greatest value of p z(0),
or of p B u, is convex in p, so along the chord it is below the chord of its values at the ends.
That holds for each s alone, so u may switch at any time. Such a chord's integral is the trapezoid
at the step's end. In between, it strays from a straight line by at most h/8 of the chord's rise.
How far p B is from its chord has a second bound, from the same argument applied to p M^2 B.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cegis.kernel.arithmetic.arrays import Array, Balls, joined, up
from cegis.kernel.linear.starts import Starts
from cegis.kernel.linear.system import System, flushed


@dataclass(frozen=True)
class Stretch:
    """Equal steps. Arrays have an entry for the beginning and for each step's end, then each l."""

    #: p, on both sides of its jump.
    rows: Balls
    #: The integral and the errors so far.
    gathered: Balls
    #: l z.
    values: Balls
    #: For each step, how far l z may stray from the hull of the values at its ends.
    bulge: Array
    #: For each step, how far the trapezoid may be off, and the jump's share of the errors.
    missed: Array

    @classmethod
    def first(cls, directions: Balls, starts: Starts, bound: Array) -> Stretch:
        rows = directions[None]
        errors = Balls(np.zeros(rows.mid.shape[:2]), up(rows.rad @ bound))
        return cls(rows, errors, starts.seen_along(rows) + errors, errors.rad[:0], errors.rad[:0])

    def then(
        self, system: System, starts: Starts, inputs: Balls, bound: Array, level: int, count: int
    ) -> Stretch:
        """The next `count` steps, if |z| <= `bound`, and `inputs` holds u(t - s) all over them."""
        (power, most), h = system.exponential(level), 2.0**level
        guesses = [self.rows.mid[-1]]
        for _ in range(count):
            guesses.append(flushed(guesses[-1] @ power.mid))
        rows = Balls(np.array(guesses))
        flat, shape = rows[:-1].arranged(np.concatenate), rows.mid[1:].shape
        rows.rad[1:] = ((flat @ power).arranged(lambda a: a.reshape(shape)) - rows[1:]).size
        bend = up(h * h / 8 * (flat @ system.squared).size).reshape(shape)

        at_ends = (rows @ system.second).size @ inputs.size
        fourth = rows[:-1].size @ up(most @ up(system.fourth.size @ inputs.size))
        closer = h * h / 8 * up(np.maximum(at_ends[:-1], at_ends[1:]) + h * h / 8 * up(fourth))
        strays = np.minimum(bend @ up(most @ up(system.b.size @ inputs.size)), closer)
        missed = up(h * up(strays) + rows.rad[1:] @ bound)

        rates = (rows @ system.b @ inputs[:, None])[..., 0]
        gathered = integral(self.gathered[-1:], rates, level, missed)
        rise = np.abs(np.diff(rates.mid, axis=0)) + np.abs(np.diff(rates.rad, axis=0))
        bulge = up(h / 8 * up(rise) + bend @ up(most @ starts.size))
        return Stretch(rows, gathered, starts.seen_along(rows) + gathered, bulge, missed)

    @property
    def ranges(self) -> Array:
        """For each step, the lows and the highs of l z all over it."""
        sides = (self.values[:-1], self.values[1:])
        before, after = (ends(Balls(each.mid, up(each.rad + self.bulge))) for each in sides)
        return np.stack([np.minimum(before[0], after[0]), np.maximum(before[1], after[1])], axis=1)


def integral(first: Balls, rates: Balls, level: int, missed: Array) -> Balls:
    """`first`, and its sum with the trapezoids up to each step's end."""
    gains = (rates[:-1] + rates[1:]) * Balls(np.array(2.0 ** (level - 1)))
    terms = joined([first, Balls(gains.mid, up(gains.rad + missed))])
    return Balls(np.tri(len(rates.mid))) @ terms


def ends(balls: Balls) -> Array:
    """The lows, and the highs."""
    low, high = balls.mid - balls.rad, balls.mid + balls.rad
    return np.array([np.nextafter(low, -np.inf), np.nextafter(high, np.inf)])
