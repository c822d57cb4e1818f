"""Rational stand-ins for a constant that may be irrational."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.intervals import LINE, Undefined, enclose
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.syntax import ParseError, Place

DIGITS = 17  # Format 1 stored bounds rounded to this many, and they are compared with ours.


def bracket(constant: Expr, place: Place) -> tuple[Fraction, Fraction]:
    """Decimals just below and just above the constant, or its value twice if that is plain."""
    if constant.op == "const":
        return constant.value, constant.value
    try:
        with precision():
            low, high = enclose(constant, {})
    except Undefined:
        low, high = LINE
    if isinstance(low, float) or isinstance(high, float) or (high - low) * 10**12 > 1 + abs(high):
        raise ParseError("this constant is undefined or too large. Give a number.", place=place)
    return _rounded(low, ROUND_FLOOR), _rounded(high, ROUND_CEILING)


def _rounded(value: Fraction, rounding: str) -> Fraction:
    return Fraction(Context(prec=DIGITS, rounding=rounding).divide(*value.as_integer_ratio()))
