"""The polynomials of a flowpipe, and the dynamics' Taylor models on them.

Their variables are the step's time s, the start's coordinates a, the inputs, and the old errors z,
which range over the unit ball. The inputs are the step's own errors, one for each state; the
disturbances; and the errors of the kinks' relaxations. They may vary with time, and appear only
linearly. A state is an array (states, columns) of the coefficients of the monomials in a and z,
and a curve is an array (powers of s, states, columns).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from cegis.kernel.arithmetic.arrays import FLOOR, Array, Balls, up
from cegis.kernel.arithmetic.monomials import Grade, Monomial, Space
from cegis.kernel.arithmetic.taylor import Evaluation, Model
from cegis.kernel.language.expr import KINKED, Expr, nodes


class Order(NamedTuple):
    """The degrees in the start, in the time, and in the start of the old errors' coefficients."""

    start: int
    time: int
    error: int

    @property
    def grades(self) -> Sequence[Grade]:
        """In s, a, the inputs and z. Terms that are small anyway have lower degrees in s."""
        degrees = product(range(self.time + 1), range(self.start + 1), (0, 1))
        inputs = [(j, 0, 1, 0) for j in range(min(self.time, 3) + 1)]
        inputs += [(0, 1, 1, 0)] if self.error else []
        return inputs + [
            (j, k, 0, z)
            for j, k, z in degrees
            if (j <= 2 or j + k + 2 * z <= self.time + 1) and not (z and k > self.error)
        ]

    def pairs(self, states: int, axes: int) -> int:
        """About how many products of terms a product of two models takes."""
        return sum(
            (j + 1) * math.comb(max(2 * axes + k - 1, 0), k) * (2 * states if u or z else 1)
            for j, k, u, z in self.grades
        )


class Basis:
    def __init__(self, states: int, axes: int, inputs: int, order: Order) -> None:
        self.states, self.axes, self.order = states, axes, order
        length = max(order.start if axes else 1, order.time) + 1
        self.space = Space([1, axes, inputs, states], order.grades, length, ball=True)
        #: How many cells to take at once, so that the arrays stay small.
        self.batch = max(2**17 // (len(self.space) * states), 1)
        index, variables = self.space.index, range(1 + axes, 1 + axes + inputs)
        times = [(0,) * j for j in range(min(order.time, 3) + 1)]
        #: The rows of the inputs, times each power of s; and of their terms that vary with s or a.
        self.inputs = np.array([[index[*powers, v] for v in variables] for powers in times])
        driven = {row for m, row in index.items() if m and m[-1] in variables}
        self.varying = np.array(sorted(driven - {*self.inputs[0]}), dtype=int)
        terms = {row: m for m, row in index.items() if row not in driven}
        self.columns = tuple(m for m in terms.values() if 0 not in m)
        #: The columns from this one on have a factor z.
        self.exact = math.comb(axes + order.start, axes)
        column = {m: i for i, m in enumerate(self.columns)}
        self._rows = np.array(list(terms))
        self._powers = np.array([m.count(0) for m in terms.values()])
        self._columns = np.array([column[m[m.count(0) :]] for m in terms.values()])
        #: Which coefficients of a curve the space has.
        self.kept = np.zeros((order.time + 1, 1, len(self.columns)), dtype=bool)
        self.kept[self._powers, 0, self._columns] = True

    def coefficients(self, curves: Array) -> Array:
        """Those that are kept, as (states, monomials, cells)."""
        result = np.zeros((self.states, len(self.space), len(curves)))
        result[:, self._rows] = curves.transpose(2, 1, 3, 0)[:, self._powers, self._columns]
        return result

    def curves(self, coefficients: Array) -> Array:
        result = np.zeros((self.states, *self.kept[:, 0].shape, coefficients.shape[2]))
        result[:, self._powers, self._columns] = coefficients[:, self._rows]
        return np.ascontiguousarray(result.transpose(3, 1, 0, 2))


basis_of = lru_cache(maxsize=64)(Basis)


@lru_cache(maxsize=256)
def halving(monomials: tuple[Monomial, ...], variable: int, side: int) -> Balls:
    """The matrix by which a row of coefficients has (variable + side)/2 put for the variable."""
    index = {monomial: i for i, monomial in enumerate(monomials)}
    matrix = np.zeros((len(index), len(index)))
    for monomial, i in index.items():
        degree, rest = monomial.count(variable), [v for v in monomial if v != variable]
        for k in range(degree + 1):
            weight = math.comb(degree, k) * side ** (degree - k) / 2**degree
            matrix[i, index[tuple(sorted(rest + [variable] * k))]] = weight
    return Balls(matrix)


class Rates(NamedTuple):
    """The dynamics are within `remainder` of `curves` plus `gains` times the inputs."""

    curves: Array
    gains: Array
    remainder: Array
    #: A hint: the gains of the step's own errors, for each power of s.
    slopes: Array


class Dynamics:
    """x' = f(x, d). The `metric` is a hint: e' M e says how much an error e matters."""

    def __init__(self, field: Mapping[str, Expr], disturbances: tuple[str, ...], metric: Array):
        self.field, self.disturbances, self.metric = field, disturbances, metric
        self.kinks = [node for node in nodes(field.values()) if node.op in KINKED]

    def basis(self, axes: int, order: Order) -> Basis:
        inputs = len(self.field) + len(self.disturbances) + len(self.kinks)
        return basis_of(len(self.field), axes, inputs, order)

    def rates(self, basis: Basis, curves: Array, radii: Array, ranges: Balls) -> Rates:
        """At the kept terms of the curves plus `radii` times the first inputs, under `ranges`."""
        space, n, cells = basis.space, basis.states, len(curves)
        coefficients, inputs = basis.coefficients(curves), basis.inputs[0]
        coefficients[range(n), inputs[:n]] = radii.T
        none = np.full(cells, FLOOR)
        given = zip(self.field, coefficients, np.abs(coefficients).sum(axis=1), strict=True)
        models = {name: Model(space, terms, none, size) for name, terms, size in given}
        for i, name in enumerate(self.disturbances):
            terms = np.zeros((len(space), cells))
            terms[0], terms[inputs[n + i]] = ranges.mid[i], up(ranges.rad[i])
            models[name] = Model(space, terms, none)
        symbols = dict(zip(self.kinks, inputs[n + len(self.disturbances) :], strict=True))
        evaluation = Evaluation(space, models, symbols)
        values, remainder = np.zeros_like(coefficients), np.zeros((cells, n))
        for i, model in enumerate(map(evaluation, self.field.values())):
            values[i, : len(model.coefficients)] = model.coefficients
            remainder[:, i] = model.remainder
        remainder = up(remainder + np.abs(values[:, basis.varying]).sum(axis=1).T)
        gains = values[:, basis.inputs].transpose(3, 1, 0, 2)
        return Rates(basis.curves(values), gains[:, 0], remainder, gains[..., :n])
