"""Bernstein coefficients on a box. A polynomial lies between the least and the greatest of them.

They are computed exactly, then rounded down and packed side by side into one long integer, so that
one integer operation acts on them all. Every later step rounds down too.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from operator import mul
from typing import NamedTuple

from flint import fmpq, fmpz, fmpz_mat, fmpz_poly

from cegis.kernel.arithmetic.expansion import Model

LANE = 88  # Bits set aside for each coefficient.
VALUE = 54  # A lane holds 2^VALUE + c, with |c| < 2^VALUE. So that bit is set iff c >= 0.
_WEIGHT = LANE - VALUE - 3  # Bits of a weight: a sum of two weighted lanes cannot overflow.
_FINE = 64  # Rounding may add one part in this many to a model's error.


class Coefficients(NamedTuple):
    """`values / scale`, of a polynomial that is below an expression by 0 to `gap`."""

    values: list[int]
    scale: int
    gap: Fraction


@cache
def _conversion(degree: int, target: int) -> tuple[fmpz_mat, int]:
    """Row k is t^k on [-1, 1] in the Bernstein basis of degree `target`, times a whole number."""
    binomials = [math.comb(target, j) for j in range(target + 1)]
    scale = math.lcm(*binomials)
    down, up = fmpz_poly([-1, 1]), fmpz_poly([1, 1])  # With s in [0, 1], t = s - (1 - s).
    rows = (down**k * up ** (target - k) for k in range(degree + 1))
    return fmpz_mat([[r[j] * (scale // b) for j, b in enumerate(binomials)] for r in rows]), scale


def _strides(degrees: Sequence[int]) -> list[int]:
    return [math.prod(d + 1 for d in degrees[axis + 1 :]) for axis in range(len(degrees))]


def coefficients(model: Model, degrees: Sequence[int]) -> Coefficients:
    """Those of the model's lower edge, with the last axis varying fastest. Exact if it is."""
    polynomial, error = model
    terms = polynomial.coeffs()
    if error:  # Rounding to a grid far below the error keeps the integers short.
        scale = int((_FINE * (len(terms) + 1) / error).ceil())
        margin = int((error * scale).ceil()) + len(terms)
    else:
        scale, margin = math.lcm(*{int(c.q) for c in terms}), 0
    own = [max(0, int(degree)) for degree in polynomial.degrees()]
    strides, gap = list(map(fmpz, _strides(own))), Fraction(2 * margin, scale)
    entries, factor = [fmpz(0)] * math.prod(d + 1 for d in own), fmpq(scale)
    for powers, c in zip(polynomial.monoms(), terms, strict=True):
        entries[sum(map(mul, powers, strides))] = (c * factor).floor()
    entries[0] -= margin
    for degree, target in zip(own, degrees, strict=True):
        if degree or target:  # Convert the first axis, and move it to the end.
            matrix, multiple = _conversion(degree, target)
            table = fmpz_mat(degree + 1, len(entries) // (degree + 1), entries)
            entries, scale = list((table.transpose() * matrix).entries()), scale * multiple
    return Coefficients(list(map(int, entries)), scale, gap)


class Bound(NamedTuple):
    """Packed coefficients, in units of 2^exponent, of a polynomial strictly below an expression.

    It is below by less than `slack` units. No proof rests on that.
    """

    lanes: fmpz
    exponent: int
    slack: int


class Layout:
    """The arithmetic of packed coefficients of given degrees."""

    def __init__(self, degrees: Sequence[int]) -> None:
        self.degrees = degrees
        self.size = math.prod(d + 1 for d in degrees)
        self.strides = _strides(degrees)
        self._ones = _packed([1] * self.size)
        self._signs = self._ones << VALUE
        self._values = (self._signs << 1) - self._ones
        self._layers = cache(self._masks)

    def bound(self, exact: Coefficients) -> Bound:
        values, scale, gap = exact
        largest = max(max(values), -min(values), math.ceil(gap * scale))
        exponent = largest.bit_length() - scale.bit_length() + 3 - VALUE
        up, down = max(-exponent, 0), scale << max(exponent, 0)
        lanes = _packed(((value << up) - 1) // down + (1 << VALUE) for value in values)
        return Bound(lanes, exponent, math.ceil(gap / Fraction(2) ** exponent) + 2)

    def positive(self, bound: Bound) -> bool:
        return bool(bound.lanes & self._signs == self._signs)

    def negative(self, bound: Bound) -> bool:
        return not (bound.lanes + self._ones * bound.slack) & self._signs

    def positive_sum(self, first: Bound, second: Bound, weight: float) -> bool:
        """Whether a * first + b * second > 0 for some a, b > 0 in about the ratio 1 : weight."""
        mantissa, shift = math.frexp(weight)
        shift += second.exponent - first.exponent
        a = 1 << min(_WEIGHT, max(0, _WEIGHT - shift))
        b = max(1, int(math.ldexp(mantissa, min(_WEIGHT, _WEIGHT + shift))))
        top = LANE - 1  # Trade the offset (a + b) 2^VALUE for 2^top.
        total = first.lanes * a + second.lanes * b + self._ones * ((1 << top) - (a + b << VALUE))
        return bool((total >> top) & self._ones == self._ones)

    def halves(self, bound: Bound, axis: int) -> tuple[Bound, Bound]:
        """De Casteljau's algorithm: average neighbours again and again, and keep the two ends."""
        layers, step = self._layers(axis), self.strides[axis] * LANE
        row = bound.lanes
        left, right = row & layers[0], row & layers[-1]
        for k in range(1, len(layers)):
            row = ((row + (row >> step)) >> 1) & self._values
            left |= (row & layers[0]) << (k * step)
            right |= row & layers[-1 - k]
        slack = bound.slack + len(layers)
        return Bound(left, bound.exponent, slack), Bound(right, bound.exponent, slack)

    def _masks(self, axis: int) -> list[fmpz]:
        """For each k, the lanes whose index along the axis is k."""
        stride, count = self.strides[axis], self.degrees[axis] + 1
        block = [(1 << LANE) - 1] * stride + [0] * (stride * (count - 1))
        first = _packed(block * (self.size // len(block)))
        return [first << (k * stride * LANE) for k in range(count)]


def _packed(lanes: Iterable[int]) -> fmpz:
    content = b"".join(lane.to_bytes(LANE // 8, "little") for lane in lanes)
    return fmpz(int.from_bytes(content, "little"))
