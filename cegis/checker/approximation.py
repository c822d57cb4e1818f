"""A polynomial close to a smooth function of one variable, with a proved error."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_poly, arb_series, fmpq, fmpz_poly

from cegis.checker import balls
from cegis.checker.intervals import Undefined

_EXTRA = 6  # Taylor terms beyond the order, which are then traded for lower ones.
_ONE_SIGNED = ("inv", "log", "sqrt", "exp")  # Where they are smooth, no derivative changes sign.
_PIECES = 4  # A derivative is bounded piece by piece, as narrower balls overestimate less.


class Approximation(NamedTuple):
    """For s in [-1, 1], |f(middle + radius * s) - sum(terms[k] * s^k)| <= error."""

    terms: list[fmpq]
    error: fmpq


@lru_cache(maxsize=4096)
def approximation(function: str, low: Fraction, high: Fraction, order: int) -> Approximation | None:
    """None if the function is not shown to be smooth on the interval."""
    try:
        with balls.precision():
            polynomial, error = _taylor(function, low, high, order + _EXTRA)
            for k in range(order + _EXTRA, order, -1):  # Cancel s^k by T_k, whose size is 1.
                weight = polynomial[k] / 2 ** (k - 1)
                polynomial -= arb_poly(fmpz_poly.chebyshev_t(k)) * weight
                error += abs(weight)
            terms = [_above(polynomial[k]) for k in range(order + 1)]
            error += sum(abs(polynomial[k] - term) for k, term in enumerate(terms))
            return Approximation(terms, _above(error))
    except Undefined:
        return None


def _taylor(function: str, low: Fraction, high: Fraction, order: int) -> tuple[arb_poly, arb]:
    """Taylor's polynomial in s, and a ball whose top bounds the remainder.

    If the next derivative keeps its sign, the remainder is monotone on each side of the middle, and
    so is largest at an end. Otherwise Lagrange's form bounds it.
    """
    radius = balls.ball((high - low) / 2)
    polynomial = arb_poly(_series(function, balls.ball((low + high) / 2), radius, order))
    cuts = [balls.ball(low + (high - low) * k / _PIECES) for k in range(_PIECES + 1)]
    sizes = [_series(function, a.union(b), radius, order + 1)[-1] for a, b in pairwise(cuts)]
    if function in _ONE_SIGNED:
        ends = (cuts[0], -1), (cuts[-1], 1)
        sizes = [balls.apply(function, x) - polynomial(s) for x, s in ends]
    if not all(x.is_finite() for x in sizes):
        raise Undefined
    return polynomial, max(abs(x).upper() for x in sizes)


def _series(function: str, at: arb, slope: arb, order: int) -> list[arb]:
    """The Taylor coefficients of function(at + slope * s), which exist only where it is smooth."""
    try:
        series = balls.apply(function, arb_series([at, slope], prec=order + 1))
    except (ValueError, ZeroDivisionError):
        raise Undefined from None
    terms = [series[k] for k in range(order + 1)]
    if series.prec <= order or not all(term.is_finite() for term in terms):
        raise Undefined  # flint would report missing coefficients as zeros.
    return terms


def _above(value: arb) -> fmpq:
    bound = balls.upper(value)
    if bound is None:
        raise Undefined
    return balls.to_fmpq(bound)
