"""Polynomial templates: products of Chebyshev polynomials on a box."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from cegis.kernel.arithmetic.balls import to_fmpq, to_fraction
from cegis.kernel.arithmetic.polynomials import first_kind, ring
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, add, mul, var
from cegis.numerics.evaluate import Array, bounds
from cegis.numerics.rounding import round_down


@cache
def exponents(size: int, degree: int, axes: tuple[int, ...] | None = None) -> NDArray[np.int64]:
    """A row for each monomial, by rising degree: a lower degree's rows come first.

    With `axes`, only those variables occur.
    """
    chosen = range(size) if axes is None else axes
    picks = (p for d in range(degree + 1) for p in combinations_with_replacement(chosen, d))
    return np.array([[pick.count(axis) for axis in range(size)] for pick in picks])


class Basis:
    """T_i(t0) T_j(t1) ... up to a total degree, where t maps the box to [-1, 1]^n."""

    def __init__(self, box: Box, degree: int) -> None:
        self.box, self.degree = box, degree
        self.exponents = exponents(len(box), degree)
        low, high = bounds(box)
        self.centre, self.radii = (low + high) / 2, (high - low) / 2

    def __len__(self) -> int:
        return len(self.exponents)

    def _tables(self, points: Array, slopes: bool) -> tuple[Array, Array]:
        """T_k and its derivative, each as (axis, k, point)."""
        t = ((points[:, : len(self.box)] - self.centre) / self.radii).T
        values = np.ones((len(t), self.degree + 2, len(points)))
        rates = np.zeros_like(values) if slopes else values
        rates[:, 1], values[:, 1] = 1, t
        for k in range(2, self.degree + 1):
            values[:, k] = 2 * t * values[:, k - 1] - values[:, k - 2]
            if slopes:
                rates[:, k] = 2 * (values[:, k - 1] + t * rates[:, k - 1]) - rates[:, k - 2]
        return values, rates

    def values(self, points: Array) -> Array:
        """(points, members). Columns of `points` after the states are ignored."""
        tables, _ = self._tables(points, slopes=False)
        rows = tables[0, self.exponents[:, 0]]
        for axis in range(1, len(self.box)):
            rows *= tables[axis, self.exponents[:, axis]]
        return np.asarray(rows.T)

    def lie(self, points: Array, velocities: Array) -> Array:
        """Each member's derivative along the velocities."""
        tables, rates = self._tables(points, slopes=True)
        rates *= (velocities / self.radii).T[:, None]
        rows, change = tables[0, self.exponents[:, 0]], rates[0, self.exponents[:, 0]]
        for axis in range(1, len(self.box)):
            factor = tables[axis, self.exponents[:, axis]]
            change *= factor
            change += rows * rates[axis, self.exponents[:, axis]]
            rows *= factor
        return np.asarray(change.T)

    def export(self, coefficients: Array, accuracy: float = 1e-9) -> Expr:
        """An exact polynomial with short decimals, in the user's variables.

        On the box it is within `accuracy` times the largest coefficient of the given one.
        It is in powers of x, or of x - c if the box is so far from the origin that digits cancel.
        """
        space = ring(len(self.box))
        origins = [self._origin(axis) for axis in range(len(self.box))]
        tables = []
        for y, origin, c, r in zip(
            space.gens(), origins, self.box.centre, self.box.radii, strict=True
        ):
            t = (y + to_fmpq(origin - c)) / to_fmpq(r)
            tables.append([first_kind(k, t) for k in range(self.degree + 1)])
        total = space.constant(0)
        for powers, c in zip(self.exponents.tolist(), coefficients.tolist(), strict=True):
            factors = (table[k] for table, k in zip(tables, powers, strict=True) if k)
            total += math.prod(factors, start=space.constant(fmpq(*c.as_integer_ratio())))
        reach = np.log10(np.abs(self.centre - np.array(origins, dtype=float)) + self.radii)
        allowed = math.log10(accuracy * (np.abs(coefficients).max() or 1) / len(self))
        shifted = [var(name) - origin for name, origin in zip(self.box.names, origins, strict=True)]
        terms = []
        for monomial, exact in reversed(list(total.terms())):
            powers = list(map(int, monomial))
            unit = fmpq(10) ** math.floor(allowed - reach @ powers)
            short = (exact / unit + fmpq(1, 2)).floor() * unit
            terms.append(_term(to_fraction(short), shifted, powers))
        return add(*terms)

    def _origin(self, axis: int) -> Fraction:
        offset = abs(self.centre[axis]) / self.radii[axis]
        if (1 + 2 * offset) ** self.degree < 1e4:
            return Fraction(0)
        return round_down(self.box.centre[axis], 2, self.radii[axis])


def _term(coefficient: Fraction, bases: list[Expr], powers: Iterable[int]) -> Expr:
    return mul(coefficient, *(base**k for base, k in zip(bases, powers, strict=True) if k))
