"""Exact polynomials, on python-flint's `fmpq_mpoly`."""

from __future__ import annotations

import math
import operator
from functools import reduce
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_poly

from cegis.kernel.arithmetic.balls import to_fmpq
from cegis.kernel.errors import Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, fold, var

#: The exponents of a monomial, or the degrees of a product of Chebyshev polynomials.
Powers: TypeAlias = tuple[int, ...]

MAX_TERMS = 2_000_000
_MAX_HEIGHT, _MAX_BITS = 30_000, 2**27  # Of one coefficient, and of a whole polynomial.


def ring(size: int) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(("t", size), "deglex")


def unit_coordinates(box: Box) -> list[fmpq_mpoly]:
    """Each variable as centre + radius * t, so that t in [-1, 1]^n covers the box."""
    parts = zip(box.centre, box.radii, ring(len(box)).gens(), strict=True)
    return [to_fmpq(centre) + to_fmpq(radius) * t for centre, radius, t in parts]


def first_kind(degree: int, t: fmpq_mpoly) -> fmpq_mpoly:
    """Chebyshev's polynomial T_degree(t)."""
    terms = enumerate(fmpz_poly.chebyshev_t(degree).coeffs())
    return sum((c * t**k for k, c in terms if c), 0 * t)


def size(polynomial: fmpq_mpoly) -> fmpq:
    """The sum of the coefficients' sizes: a bound on |polynomial| over [-1, 1]^n."""
    return sum(map(abs, polynomial.coeffs()), fmpq(0))


def product(a: fmpq_mpoly, b: fmpq_mpoly, most: int = MAX_TERMS) -> fmpq_mpoly:
    """a * b, unless that could have more than `most` terms and exhaust the memory."""
    if len(a) * len(b) > most:
        count, degree = a.context().nvars(), int(a.total_degree() + b.total_degree())
        if math.comb(count + degree, count) > most:
            raise Undecided("a polynomial is too large to expand")
    return a * b


class _Expansion(NamedTuple):
    polynomial: fmpq_mpoly
    height: int  # A rough count of one coefficient's bits.

    def times(self, other: _Expansion) -> _Expansion:
        height = self.height + other.height
        most = min(MAX_TERMS, _MAX_BITS // height) if height <= _MAX_HEIGHT else 0
        return _Expansion(product(self.polynomial, other.polynomial, most), height)


class Expander:
    """Expands polynomial expressions in the unit coordinates of a box, and remembers them."""

    def __init__(self, box: Box) -> None:
        self.ring = ring(len(box))
        self._memo = {
            var(name): _Expansion(x, max(each.height_bits() for each in [fmpq(1), *x.coeffs()]))
            for name, x in zip(box.names, unit_coordinates(box), strict=True)
        }

    def __call__(self, expression: Expr) -> fmpq_mpoly:
        return fold(expression, self._step, self._memo).polynomial

    def _step(self, node: Expr, args: list[_Expansion]) -> _Expansion:
        match node.op:
            case "const":
                value = to_fmpq(node.value)
                return _Expansion(self.ring.constant(value), value.height_bits())
            case "add":
                polynomials, heights = zip(*args, strict=True)
                return _Expansion(reduce(operator.add, polynomials), max(heights) + 1)
            case "mul":
                return reduce(_Expansion.times, args)
            case "pow":
                return reduce(_Expansion.times, args * int(node.value))
        raise ValueError(f"{node} is not a polynomial in the box's variables")
