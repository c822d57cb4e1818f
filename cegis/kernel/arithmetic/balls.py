"""Between rationals and Arb's balls, and the elementary functions on them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from flint import arb, arb_series, ctx, fmpq

PRECISION = 128
#: Ends beyond 2^±REACH are moved outwards, so that exp(-1e10) never becomes a huge rational.
REACH = 1100


@contextmanager
def precision() -> Iterator[None]:
    """Set flint's global working precision and series length, and put them back."""
    before = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = PRECISION, 64
    try:
        yield
    finally:
        ctx.prec, ctx.cap = before


def to_fmpq(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def ball(low: Fraction, high: Fraction | None = None) -> arb:
    """A ball that holds the number, or the whole interval."""
    first = arb(to_fmpq(low))
    return first if high is None else first.union(arb(to_fmpq(high)))


def upper(value: arb) -> Fraction | None:
    """A rational above the ball, or None if it is undefined or too large."""
    if not value.is_finite():
        return None
    mantissa, exponent = map(int, value.upper().man_exp())
    size = mantissa.bit_length() + exponent
    if size > REACH:
        return None if mantissa > 0 else Fraction(-(2 ** (REACH - 1)))
    if size < -REACH:
        return Fraction(int(mantissa > 0), 2**REACH)
    return Fraction(mantissa << exponent) if exponent >= 0 else Fraction(mantissa, 1 << -exponent)


def lower(value: arb) -> Fraction | None:
    bound = upper(-value)
    return None if bound is None else -bound


def apply(function: str, x: Any) -> Any:
    """A smooth function of the expression language, on an arb or an arb_series."""
    if function == "inv":
        return 1 / x
    if function == "tanh" and not isinstance(x, arb):
        return 1 - 2 / ((2 * x).exp() + 1)
    return _cube_root(x) if function == "cbrt" else getattr(x, function)()


def _cube_root(x: Any) -> Any:
    """The real root. Near 0 the result is not finite, but for the number 0 itself."""
    if isinstance(x, arb):
        return x if x.is_zero() else x.sgn() * abs(x).root(3)
    sign = 1 if x[0] > 0 else -1
    return sign * ((sign * x).log() / 3).exp()


def series(function: str, at: arb, slope: arb, length: int) -> list[arb] | None:
    """The Taylor coefficients of function(at + slope * s), which exist only where it is smooth."""
    try:
        found = apply(function, arb_series([at, slope], prec=length))
    except (ValueError, ZeroDivisionError):
        return None
    terms = [found[k] for k in range(length)]
    complete = found.prec >= length  # flint would report missing coefficients as zeros.
    return terms if complete and all(term.is_finite() for term in terms) else None
