"""Polynomials that are close to the elementary functions on intervals. All values are Arb's."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb

from cegis.kernel.arithmetic import balls, intervals
from cegis.kernel.arithmetic.arrays import EPSILON, FLOOR, Array, Balls, nearest, up
from cegis.kernel.arithmetic.intervals import Interval

_UNIT = arb(0, 1)
#: On either side of 0, the sizes of their derivatives are greatest at an end of an interval.
_MONOTONE = frozenset({"inv", "log", "sqrt", "exp"})


def expansions(
    function: str, centres: Array, radii: Array, order: int, reach: Balls
) -> tuple[Array, Array]:
    """Coefficients (order + 1, cells) in t, and errors, for function(centre + radius t).

    They hold where |t| <= 1 and the argument is within `reach`. An error is finite only if the
    function is defined there. Where its series is poor or does not exist, a constant serves.
    """
    keys = zip(centres.tolist(), radii.tolist(), strict=True)
    table = np.array([_taylor(function, centre, radius, order) for centre, radius in keys]).T
    variation = np.abs(table[1:-1]).sum(axis=0) + 4 * EPSILON * np.abs(table[0]) + 4 * FLOOR
    for cell in np.flatnonzero(~(table[-1] < variation)):
        middle, error = _flat(function, reach.mid[cell], reach.rad[cell])
        if not table[-1, cell] < error:
            table[:, cell] = middle, *[0] * order, error
    return table[:-1], table[-1]


def ball_of(ends: Interval) -> tuple[float, float]:
    """The middle and the radius of a ball of doubles round the interval."""
    if isinstance(ends.low, float) or isinstance(ends.high, float):
        return 0, math.inf
    middle = nearest((ends.low + ends.high) / 2)
    return middle, float(up(nearest((ends.high - ends.low) / 2) + EPSILON * abs(middle)))


def _flat(function: str, middle: float, radius: float) -> tuple[float, float]:
    if not math.isfinite(middle + radius):
        return 0, math.inf
    ends = Interval(Fraction(middle) - Fraction(radius), Fraction(middle) + Fraction(radius))
    try:
        with balls.precision():
            return ball_of(intervals.elementary(function, ends))
    except intervals.Undefined:
        return 0, math.inf


@lru_cache(maxsize=2**16)
def _taylor(function: str, centre: float, radius: float, order: int) -> tuple[float, ...]:
    """Taylor's coefficients in t, and then a bound on the error.

    With k = order + 1, the remainder is t^k times the mean of the k-th coefficient at the points
    u t, under the density k (1 - u)^(k - 1) on [0, 1]. The half u > 1/2 has the weight 2^-k.
    """
    k, failure = order + 1, (*[0.0] * (order + 1), math.inf)
    if not math.isfinite(centre + radius):
        return failure
    with balls.precision():
        scale = arb(radius)
        near = _series(function, arb(centre), scale, k)
        if function in _MONOTONE and (function == "exp" or radius < abs(centre)):
            pieces = [centre + scale * j / 2 for j in (-1, 1, -2, 2)]
        else:
            pieces = [centre + scale * (j + _UNIT) / 4 for j in (-1, 1, -3, 3)]
        far = [_series(function, at, scale, k + 1) for at in pieces]
        if not (near and all(far)):
            return failure
        sizes = [terms[k].abs_upper() for terms in far]
        inner, outer = sizes[0].max(sizes[1]), sizes[2].max(sizes[3])
        doubles = [float(term) for term in near]
        error = inner + outer.max(inner) / 2**k
        error += sum(abs(term - double) for term, double in zip(near, doubles, strict=True))
        return *doubles, float(up(float(error.abs_upper())))


def _series(function: str, at: arb, slope: arb, length: int) -> list[arb]:
    """The coefficients at every point of the ball, or none if one may not exist."""
    if function != "tanh":
        return balls.series(function, at, slope, length) or []
    terms = [at.lower().tanh().union(at.upper().tanh())]
    for k in range(1, length):  # From y' = 1 - y^2. A quotient of exponentials is far too wide.
        square = sum((a * b for a, b in zip(terms, reversed(terms), strict=True)), arb(0))
        terms.append((int(k == 1) - square) * slope / k)
    return terms
