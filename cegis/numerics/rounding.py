"""From floats to short exact decimals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from cegis.kernel.language.box import Box
from cegis.numerics.evaluate import Array


def last_digit(size: float | Fraction, digits: int) -> Fraction:
    """The unit of the last of so many digits of `size`."""
    magnitude: int = math.floor(math.log10(max(size, -size) or 1))
    return Fraction(10) ** (magnitude + 1 - digits)


def round_down(value: float | Fraction, digits: int = 3, size: float | None = None) -> Fraction:
    """To a multiple of the last of `digits` digits of `size`, which defaults to the value."""
    unit = last_digit(value if size is None else size, digits)
    return math.floor(Fraction(value) / unit) * unit


def round_up(value: float | Fraction, digits: int = 3, size: float | None = None) -> Fraction:
    return -round_down(-value, digits, size)


def round_near(value: float | Fraction, digits: int, size: float) -> Fraction:
    unit = last_digit(size, digits)
    return round(Fraction(value) / unit) * unit


def box_round(names: Sequence[str], low: Array, high: Array, digits: int = 2) -> Box:
    """A box with short bounds that holds [low, high]."""
    lows, highs = [], []
    for a, b in zip(low.tolist(), high.tolist(), strict=True):
        lows.append(round_down(a, digits, (b - a) / 2 or a))
        highs.append(round_up(b, digits, (b - a) / 2 or a))
    return Box(tuple(names), tuple(lows), tuple(highs))


def round_above(value: Fraction, digits: int = 3) -> Fraction:
    """The next short number, which is strictly greater."""
    return round_down(value, digits) + last_digit(value, digits)
