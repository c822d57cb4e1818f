"""A polynomial close to a smooth function of one variable, with a proved error."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from flint import arb, arb_poly, fmpq, fmpz_poly

from cegis.kernel.arithmetic import balls
from cegis.kernel.arithmetic.intervals import Undefined

_EXTRA = 3  # On each piece, Taylor's polynomial has this many more terms than the approximation.
_PIECES, _MOST_PIECES = 4, 64


class Approximation(NamedTuple):
    """For s in [-1, 1], |f(middle + radius * s) - sum(terms[k] * s^k)| <= error."""

    terms: list[fmpq]
    error: fmpq


@lru_cache(maxsize=4096)
@balls.precision()
def approximation(function: str, low: Fraction, high: Fraction, order: int) -> Approximation | None:
    """Interpolate at Chebyshev's nodes. None if the function is not shown to be smooth there."""
    line = arb_poly([balls.ball((low + high) / 2), balls.ball((high - low) / 2)])
    nodes = [arb.cos_pi_fmpq(fmpq(2 * k + 1, 2 * order + 2)) for k in range(order + 1)]
    guess = arb_poly.interpolate(nodes, [balls.apply(function, line(s)) for s in nodes])
    try:
        terms = [_above(guess[k].mid()) for k in range(order + 1)]
        return Approximation(terms, _above(_distance(function, line, arb_poly(terms), order)))
    except Undefined:
        return None


def _distance(function: str, line: arb_poly, polynomial: arb_poly, order: int) -> arb:
    """A bound on |function(line(s)) - polynomial(s)| over [-1, 1], found piece by piece.

    On a piece it is the distance to Taylor's polynomial there, plus Lagrange's remainder.
    """
    largest, length = arb(0), order + _EXTRA + 1
    pieces = [(k, _PIECES) for k in range(_PIECES)]
    while pieces:
        k, count = pieces.pop()
        piece = arb_poly([fmpq(2 * k + 1 - count, count), fmpq(1, count)])
        x = line(piece)
        taylor = balls.series(function, x[0], x[1], length)
        everywhere = balls.series(function, (x[0] - x[1]).union(x[0] + x[1]), x[1], length + 1)
        if taylor and everywhere:
            gap = _size(arb_poly(taylor) - polynomial(piece))
            remainder = abs(everywhere[-1]).upper()
            if count == _MOST_PIECES or not 2 * remainder > largest.max(gap):
                largest = largest.max((gap + remainder).upper())
                continue
        if count == _MOST_PIECES:
            raise Undefined
        pieces += [(2 * k, 2 * count), (2 * k + 1, 2 * count)]
    return largest


def _size(polynomial: arb_poly) -> arb:
    """The sum of the sizes of its coefficients in Chebyshev's basis, whose members have size 1."""
    total = arb(0)
    for k in range(polynomial.degree(), 0, -1):
        weight = polynomial[k] / 2 ** (k - 1)
        polynomial -= arb_poly(fmpz_poly.chebyshev_t(k)) * weight
        total += abs(weight)
    return total + abs(polynomial[0])


def _above(value: arb) -> fmpq:
    bound = balls.upper(value)
    if bound is None:
        raise Undefined
    return balls.to_fmpq(bound)
