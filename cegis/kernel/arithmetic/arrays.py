"""Arrays of balls of doubles, with every rounding bounded.

The bounds are a priori (Higham, Accuracy and Stability of Numerical Algorithms, chapter 3). They
assume only that +, -, *, / and the square root are correct to a unit in the last place:

- A sum of k products is off by less than (k + 1) EPSILON times the sum of their sizes, in any order
  of summation, with or without fused multiply-adds.
- A bound is itself made of sums and products of non-negative numbers, in chains of far fewer than
  2^20 operations. So its relative error is below 2^-31, and `up` more than makes up for that.
- Every bound is at least FLOOR. An underflow, or a subnormal operand that is read as zero, loses
  under 2^-1022 times the other operand, which vanishes in what `up` adds to FLOOR times that one.

An overflow or an undefined value leaves an infinity or a NaN in the radius. Callers silence numpy's
warnings, and conclude only from comparisons that are true, which those with a NaN never are.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

EPSILON = 2.0**-52
FLOOR = 2.0**-400
_UPWARDS = 1 + 2.0**-30


def up(bound: Any) -> Array:
    """A number above the exact value of a bound that was computed from non-negative numbers."""
    return bound * _UPWARDS + FLOOR  # type: ignore[no-any-return]


def nearest(value: Fraction | float) -> float:
    """A double that is off by at most EPSILON of its size, or by FLOOR; or an infinity."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


class Balls:
    """Holds every real array that is within `rad` of `mid`, entry by entry."""

    __slots__ = ("mid", "rad")

    def __init__(self, mid: Array, rad: Array | None = None) -> None:
        self.mid, self.rad = mid, np.full(mid.shape, FLOOR) if rad is None else rad

    @classmethod
    def of(cls, numbers: Any) -> Balls:
        """From nested lists of rationals."""
        exact = np.array(numbers, dtype=object)
        mid = np.array([nearest(number) for number in exact.flat]).reshape(exact.shape)
        return cls(mid, up(EPSILON * np.abs(mid)))

    @classmethod
    def round(cls, ranges: Iterable[Sequence[Any]]) -> Balls:
        """From intervals, or from a box. Each item ends with its low and its high."""
        ends = [nearest(end) for each in ranges for end in each[-2:]]
        low, high = np.array(ends).reshape(-1, 2).T
        return cls((low + high) / 2, up((high - low) / 2 + 2 * EPSILON * (abs(low) + abs(high))))

    @property
    def size(self) -> Array:
        """Bounds on the absolute values."""
        return up(np.abs(self.mid) + self.rad)

    def arranged(self, move: Callable[[Array], Array]) -> Balls:
        """`move` may only copy and reorder entries."""
        return Balls(move(self.mid), move(self.rad))

    def __getitem__(self, index: Any) -> Balls:
        return Balls(self.mid[index], self.rad[index])

    def __setitem__(self, index: Any, other: Balls) -> None:
        self.mid[index], self.rad[index] = other.mid, other.rad

    @property
    def transposed(self) -> Balls:
        return Balls(self.mid.swapaxes(-1, -2), self.rad.swapaxes(-1, -2))

    def __add__(self, other: Balls) -> Balls:
        mid = self.mid + other.mid
        return Balls(mid, up(self.rad + other.rad + EPSILON * np.abs(mid)))

    def __sub__(self, other: Balls) -> Balls:
        return self + Balls(-other.mid, other.rad)

    def __mul__(self, other: Balls) -> Balls:
        return self._product(other, np.multiply, 1)

    def __matmul__(self, other: Balls) -> Balls:
        return self._product(other, np.matmul, self.mid.shape[-1])

    def _product(self, other: Balls, times: Callable[[Array, Array], Array], terms: int) -> Balls:
        left, right = np.abs(self.mid), np.abs(other.mid)
        rad = times(left, other.rad + (terms + 1) * EPSILON * right)
        rad += times(self.rad, right + other.rad)
        mid = times(self.mid, other.mid)
        return Balls(mid, up(rad + 0 * mid))  # An overflow must reach the radius.


def joined(parts: list[Balls], axis: int = 0) -> Balls:
    mids, rads = [part.mid for part in parts], [part.rad for part in parts]
    return Balls(np.concatenate(mids, axis), np.concatenate(rads, axis))
