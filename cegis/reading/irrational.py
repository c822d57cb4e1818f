"""Rational stand-ins for irrational bounds."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from cegis.model.expr import Expr
from cegis.model.syntax import ParseError, Place

DIGITS = 17


def rational_bound(bound: Expr, up: bool, place: Place) -> str:
    """A decimal just above, or just below, a constant expression."""
    from cegis.checker.balls import precision
    from cegis.checker.intervals import LINE, Undefined, enclose

    try:
        with precision():
            low, high = enclose(bound, {})
    except Undefined:
        low, high = LINE
    if isinstance(low, float) or isinstance(high, float) or (high - low) * 10**12 > 1 + abs(high):
        raise ParseError("this bound is undefined or too large. Give a number.", place=place)
    end = high if up else low
    context = Context(prec=DIGITS, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return str(context.divide(Decimal(end.numerator), Decimal(end.denominator)))
