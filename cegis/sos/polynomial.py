"""Sparse Chebyshev polynomials on [-1, 1]^n whose coefficients are affine in unknown numbers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mpoly
from numpy.polynomial import chebyshev as series
from numpy.typing import NDArray
from scipy import sparse

from cegis.kernel.deadline import NEVER
from cegis.kernel.language.box import Box
from cegis.kernel.obligations.sos import chebyshev
from cegis.numerics.basis import exponents
from cegis.numerics.evaluate import Array

#: A row (i, j, ...) for each basis polynomial T_i(t0) T_j(t1) ...
Exponents: TypeAlias = NDArray[np.int16]
Indices: TypeAlias = NDArray[np.intp]


def full_basis(count: int, degree: int, axes: Iterable[int] | None = None) -> Exponents:
    """Everything up to a total degree in the given variables, lowest degree first."""
    rows = exponents(count, degree, None if axes is None else tuple(axes))
    return rows.astype(np.int16).reshape(len(rows), count)


def distinct(powers: Exponents) -> tuple[Exponents, Indices]:
    """The distinct rows, and where each row is among them."""
    packed = np.ascontiguousarray(powers)
    keys = packed.view(f"V{packed.itemsize * packed.shape[1]}").ravel()
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return packed[first], places


def products(left: Exponents, right: Exponents) -> tuple[Exponents, Indices, Array]:
    """The terms of all products: powers, which pair (i * len(right) + j) it is from, and weight."""
    pair = np.arange(len(left) * len(right))
    powers = (left[:, None] + right[None]).reshape(len(pair), left.shape[1])
    weight = np.ones(len(pair))
    for axis in range(left.shape[1]):  # T_a T_b = (T_(a + b) + T_|a - b|) / 2
        least = np.minimum.outer(left[:, axis], right[:, axis]).ravel()[pair]
        both = np.flatnonzero(least)
        lower = powers[both]
        lower[:, axis] -= 2 * least[both]
        weight[both] /= 2
        powers = np.concatenate([powers, lower])
        pair, weight = np.concatenate([pair, pair[both]]), np.concatenate([weight, weight[both]])
    return powers, pair, weight


def vandermonde(basis: Exponents, points: Array) -> Array:
    """The basis at points of the unit box: a row for each point."""
    values = np.ones((len(basis), len(points)))
    for axis in np.flatnonzero(basis.any(axis=0)):
        rows = np.flatnonzero(basis[:, axis])
        table = series.chebvander(points[:, axis], int(basis[:, axis].max())).T
        values[rows] *= table[basis[rows, axis]]
    return values.T


def widened(matrix: Any, width: int) -> Any:
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


@dataclass(frozen=True, eq=False)
class Polynomial:
    """The coefficient of `powers[i]` is `weights[i] @ (1, unknown 1, unknown 2, ...)`."""

    powers: Exponents
    weights: Any  # A scipy.sparse.csr_array.

    @classmethod
    def known(cls, powers: Exponents, coefficients: Array | Sequence[float]) -> Polynomial:
        return cls(powers, sparse.csr_array(np.reshape(coefficients, (-1, 1)), dtype=float))

    @classmethod
    def constant(cls, count: int, value: float) -> Polynomial:
        return cls.known(full_basis(count, 0), [value])

    @classmethod
    def of_exact(cls, exact: fmpq_mpoly, exponent: int = 0) -> Polynomial:
        """2^exponent times a polynomial in unit coordinates."""
        terms = {k: c for k, c in chebyshev(exact * fmpq(2) ** exponent, NEVER).items() if c}
        powers = np.array([*terms], dtype=np.int16).reshape(len(terms), exact.context().nvars())
        return cls.known(powers, [*map(float, terms.values())])

    @property
    def count(self) -> int:
        """The number of variables."""
        return int(self.powers.shape[1])

    @property
    def degree(self) -> int:
        return int(self.powers.sum(axis=1).max(initial=0))

    @property
    def axes(self) -> set[int]:
        """The variables that occur."""
        return set(map(int, np.flatnonzero(self.powers.any(axis=0))))

    @property
    def coefficients(self) -> Array:
        """Those of a polynomial with no unknowns."""
        assert self.weights.shape[1] == 1
        return np.asarray(self.weights.toarray()[:, 0])

    def __call__(self, points: Array) -> Array:
        """Values at points of the unit box: a row a point, and a column for each weight."""
        return np.asarray(vandermonde(self.powers, points) @ self.weights)

    def solved(self, values: Array) -> Polynomial:
        """With `values` = (1, unknown 1, ...) filled in."""
        return self.known(self.powers, self.weights @ values[: self.weights.shape[1]])

    def _mapped(self, powers: Exponents, source: Indices, factor: Array) -> Polynomial:
        """The sum over k of `factor[k]` times coefficient `source[k]` times `powers[k]`."""
        merged, places = distinct(powers)
        shape = len(merged), len(self.powers)
        weights = sparse.csr_array((factor, (places, source)), shape) @ self.weights
        used = np.flatnonzero(np.diff(weights.indptr))
        return Polynomial(merged[used], weights[used])

    def __add__(self, other: Polynomial | float) -> Polynomial:
        if not isinstance(other, Polynomial):
            other = self.constant(self.count, other)
        width = max(self.weights.shape[1], other.weights.shape[1])
        weights = sparse.vstack([widened(p.weights, width) for p in (self, other)], format="csr")
        both = Polynomial(np.concatenate([self.powers, other.powers]), weights)
        return both._mapped(both.powers, np.arange(len(both.powers)), np.ones(len(both.powers)))

    def __neg__(self) -> Polynomial:
        return self * -1.0

    def __sub__(self, other: Polynomial | float) -> Polynomial:
        return self + -other

    def __mul__(self, other: Polynomial | float) -> Polynomial:
        """At most one of the two may hold unknowns."""
        if not isinstance(other, Polynomial):
            return Polynomial(self.powers, self.weights * other)
        first, known = (self, other) if other.weights.shape[1] == 1 else (other, self)
        powers, pair, weight = products(first.powers, known.powers)
        source, partner = np.divmod(pair, max(1, len(known.powers)))
        return first._mapped(powers, source, weight * known.coefficients[partner])

    def _along(self, axis: int, images: Array) -> Polynomial:
        """Replace T_k of one variable by the series in row k of `images`."""
        rows = images[self.powers[:, axis]]
        source, degree = np.nonzero(rows)
        powers = self.powers[source]
        powers[:, axis] = degree
        return self._mapped(powers, source, rows[source, degree])

    def derivative(self, axis: int) -> Polynomial:
        """With respect to a unit coordinate."""
        return self._along(axis, series.chebder(np.eye(self.degree + 1), axis=1).astype(float))

    def lie(self, field: Sequence[Polynomial]) -> Polynomial:
        """The derivative along a field, which gives the rates of the first unit coordinates."""
        return reduce(add, (self.derivative(axis) * rate for axis, rate in enumerate(field)))

    def zoomed(self, whole: Box, part: Box) -> Polynomial:
        """The same function, from the unit coordinates of `whole` to those of `part`."""
        result = self
        for axis in self.axes:
            if (whole.lows[axis], whole.highs[axis]) != (part.lows[axis], part.highs[axis]):
                shift = (part.centre[axis] - whole.centre[axis]) / whole.radii[axis]
                line = [float(shift), float(part.radii[axis] / whole.radii[axis])]
                result = result._along(axis, _composed(self.degree, line))
        return result


def _composed(degree: int, line: list[float]) -> Array:
    """Row k is the series of T_k(line[0] + line[1] t)."""
    rows = [np.ones(1), np.array(line)]
    while len(rows) <= degree:
        rows.append(series.chebsub(2 * series.chebmul(line, rows[-1]), rows[-2]))
    return np.array([np.pad(row, (0, len(rows) - len(row))) for row in rows])
