"""Expressions and formulas on arrays of points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cegis.model.box import Box
from cegis.model.expr import Expr, nodes
from cegis.model.formula import And, Atom, Formula, atoms

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "mul": np.multiply,
    "inv": np.reciprocal,
    "atan": np.arctan,
    "min": np.minimum,
    "max": np.maximum,
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "tanh")},
    "abs": np.abs,
}


def to_float(value: Fraction | float) -> float:
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf


def bounds(box: Box) -> tuple[Array, Array]:
    return np.array([*map(to_float, box.lows)]), np.array([*map(to_float, box.highs)])


def midpoint(box: Box) -> Array:
    low, high = bounds(box)
    return (low + high) / 2


class Evaluator:
    """Maps points (..., names) to values (..., expressions). Undefined values are nan or inf.

    Columns after the named ones are ignored.
    """

    def __init__(self, expressions: Sequence[Expr], names: Sequence[str]) -> None:
        self._slots: list[Any] = [None] * len(names)
        self._steps: list[tuple[Callable[..., Any], int, int | None, int]] = []
        self._inputs = len(names)
        self._powers: dict[tuple[int, int], int] = {}
        place: dict[Expr, int] = {}
        for node in nodes(expressions):
            args = [place[arg] for arg in node.args]
            place[node] = names.index(node.value) if node.op == "var" else self._compile(node, args)
        self._outputs = [place[expression] for expression in expressions]

    def _compile(self, node: Expr, args: list[int]) -> int:
        if not args:
            self._slots.append(np.array(np.pi if node.op == "pi" else to_float(node.value)))
            return len(self._slots) - 1
        if node.op == "pow":
            return self._power(args[0], node.value)
        if len(args) == 1:
            return self._emit(node.op, args[0], None)
        return reduce(lambda a, b: self._emit(node.op, a, b), args)

    def _emit(self, op: str, first: int, second: int | None) -> int:
        self._steps.append((_UFUNCS[op], first, second, len(self._slots)))
        self._slots.append(None)
        return len(self._slots) - 1

    def _power(self, base: int, exponent: int) -> int:
        """By products, which are many times faster than numpy's general power."""
        if exponent > 1 and (base, exponent) not in self._powers:
            half = exponent // 2
            factors = self._power(base, half), self._power(base, exponent - half)
            self._powers[base, exponent] = self._emit("mul", *factors)
        return self._powers.get((base, exponent), base)

    def __call__(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.rows(points.T).T

    def rows(self, coordinates: Array) -> Array:
        """The same, with the names and the expressions along the first axis."""
        slots = self._slots.copy()
        slots[: self._inputs] = np.ascontiguousarray(coordinates[: self._inputs], dtype=float)
        for function, first, second, out in self._steps:
            a = slots[first]
            slots[out] = function(a) if second is None else function(a, slots[second])
        values = np.empty((len(self._outputs), *coordinates.shape[1:]))
        for row, slot in enumerate(self._outputs):
            values[row] = slots[slot]
        return values

    def jacobian(self, points: Array, steps: Array) -> tuple[Array, Array]:
        """Values (N, expressions), and slopes (N, expressions, len(steps)) by differences."""
        shifts = np.zeros((len(steps) + 1, 1, points.shape[1]))
        shifts[1:, 0, : len(steps)] = np.diag(steps)
        values = self(points + shifts)
        with np.errstate(all="ignore"):
            return values[0], np.moveaxis(values[1:] - values[0], 0, -1) / steps


def combine(formula: Formula, value: Callable[[Atom], Any], true: Any = np.inf) -> Any:
    """Fold the atoms' values: the least for `and`, the greatest for `or`."""
    if isinstance(formula, Atom):
        return value(formula)
    both = isinstance(formula, And)
    if not formula.parts:
        return true if both else (False if true is True else -true)
    parts = (combine(part, value, true) for part in formula.parts)
    return reduce(np.minimum if both else np.maximum, parts)


class Margin:
    """A function that is positive where a formula holds, and negative where it does not."""

    def __init__(self, formula: Formula, names: Sequence[str]) -> None:
        self.formula = formula
        self.atoms = atoms(formula)
        self._column = {atom: index for index, atom in enumerate(self.atoms)}
        self.values = Evaluator([atom.expr for atom in self.atoms], names)

    def of_values(self, values: Array) -> Array:
        """The margin, from the atoms' values (..., atoms). An undefined atom is false."""
        values = np.fmax(values, -np.inf)
        margin = combine(self.formula, lambda atom: values[..., self._column[atom]])
        return np.full(values.shape[:-1], margin) if np.ndim(margin) == 0 else margin

    def __call__(self, points: Array) -> Array:
        return self.of_values(self.values(points))

    def holds(self, points: Array) -> Mask:
        """The formula as written, with strict and weak atoms told apart."""
        values = self.values(points)
        strict = np.array([atom.strict for atom in self.atoms], dtype=bool)
        return self.of_values(np.where(strict & (values == 0), -1.0, values)) >= 0
