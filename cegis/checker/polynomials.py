"""Exact polynomials, on python-flint's `fmpq_mpoly`."""

from __future__ import annotations

import math
import operator
from functools import reduce

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from cegis.checker.balls import to_fmpq
from cegis.checker.outcome import Undecided
from cegis.model.box import Box
from cegis.model.expr import Expr, fold

MAX_TERMS = 2_000_000


def ring(size: int) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(("t", size), "deglex")


def unit_coordinates(box: Box) -> list[fmpq_mpoly]:
    """Each variable as centre + radius * t, so that t in [-1, 1]^n covers the box."""
    parts = zip(box.centre, box.radii, ring(len(box)).gens(), strict=True)
    return [to_fmpq(centre) + to_fmpq(radius) * t for centre, radius, t in parts]


def size(polynomial: fmpq_mpoly) -> fmpq:
    """The sum of the coefficients' sizes: a bound on |polynomial| over [-1, 1]^n."""
    return sum(map(abs, polynomial.coeffs()), fmpq(0))


def product(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    """a * b, unless that could exhaust the memory."""
    if len(a) * len(b) > MAX_TERMS:
        count, degree = a.context().nvars(), int(a.total_degree() + b.total_degree())
        if math.comb(count + degree, count) > MAX_TERMS:
            raise Undecided("a polynomial has too many terms to expand")
    return a * b


class Expander:
    """Expands polynomial expressions in the unit coordinates of a box, and remembers them."""

    def __init__(self, box: Box) -> None:
        self.ring = ring(len(box))
        self._variables = dict(zip(box.names, unit_coordinates(box), strict=True))
        self._memo: dict[Expr, fmpq_mpoly] = {}

    def __call__(self, expression: Expr) -> fmpq_mpoly:
        return fold(expression, self._step, self._memo)

    def _step(self, node: Expr, args: list[fmpq_mpoly]) -> fmpq_mpoly:
        match node.op:
            case "const":
                return self.ring.constant(to_fmpq(node.value))
            case "var":
                return self._variables[node.value]
            case "add":
                return reduce(operator.add, args)
            case "mul":
                return reduce(product, args)
            case "pow":
                return reduce(product, args * node.value)
        raise ValueError(f"{node.op} is not a polynomial operation")
