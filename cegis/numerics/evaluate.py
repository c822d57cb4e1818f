"""Expressions and formulas on arrays of points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, nodes
from cegis.kernel.language.formula import And, Atom, Formula, atoms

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
    "cbrt": np.cbrt,
    "abs": np.abs,
}
_BLOCK = 4_000_000  # Floats that one evaluation may hold at a time.

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise each array of
# a fit is mapped afresh, and a short search spends several per cent of its time on page faults.
np.empty(2_000_000)


def in_blocks(function: Callable[[Array], Array], points: Array, width: int) -> Array:
    """A function of points (..., columns), which needs `width` floats for each, in bounded memory.

    It must treat each point by itself.
    """
    count, most = points.size // (points.shape[-1] or 1), max(1, _BLOCK // (width or 1))
    if count <= most:
        return function(points)
    flat = points.reshape(count, -1)
    values = np.concatenate([function(flat[i : i + most]) for i in range(0, count, most)])
    return values.reshape(*points.shape[:-1], *values.shape[1:])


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
        #: The floats that it holds for each point.
        self.width = self._inputs + self._reuse_slots() + len(self._outputs)

    def _reuse_slots(self) -> int:
        """Let each result replace one that is no longer needed. Returns the count that are used."""
        last_use = {slot: k for k, step in enumerate(self._steps) for slot in step[1:3]}
        last_use |= dict.fromkeys(self._outputs, len(self._steps))
        moved: dict[Any, int] = {}
        free: list[int] = []
        for k, (function, first, second, out) in enumerate(self._steps):
            free += [
                moved[slot] for slot in {first, second} if slot in moved and last_use[slot] == k
            ]
            moved[out] = free.pop() if free else out
            operands = moved.get(first, first), moved.get(second, second)
            self._steps[k] = function, *operands, moved[out]
        self._outputs = [moved.get(slot, slot) for slot in self._outputs]
        return len(set(moved.values()))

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
            return in_blocks(lambda block: self.rows(block.T).T, points, self.width)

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


def _reducer(formula: Formula, row: dict[Atom, int]) -> Callable[[Array], Array]:
    """`combine`, compiled for values (atoms, ...). It takes all atoms of a level in one step."""
    parts = (formula,) if isinstance(formula, Atom) else formula.parts
    join, empty = (np.minimum, np.inf) if isinstance(formula, And) else (np.maximum, -np.inf)
    rows = np.array([row[part] for part in parts if isinstance(part, Atom)], dtype=np.intp)
    others = [_reducer(part, row) for part in parts if not isinstance(part, Atom)]

    def margin(values: Array) -> Array:
        found: Array = join.reduce(values[rows], axis=0, initial=empty)
        for other in others:
            found = join(found, other(values))
        return found

    return margin


class Margin:
    """A function that is positive where a formula holds, and negative where it does not."""

    def __init__(self, formula: Formula, names: Sequence[str]) -> None:
        self.formula, self.names = formula, names
        self.atoms = atoms(formula)
        self._combine = _reducer(formula, {atom: row for row, atom in enumerate(self.atoms)})
        self.values = Evaluator([atom.expr for atom in self.atoms], names)

    def __reduce__(self) -> tuple[Any, ...]:
        return Margin, (self.formula, self.names)

    def of_rows(self, values: Array) -> Array:
        """The margin, from the atoms' values (atoms, ...). An undefined atom is false."""
        return self._combine(np.fmax(values, -np.inf))

    def of_values(self, values: Array) -> Array:
        """The same, from values (..., atoms)."""
        return self.of_rows(values.T).T

    def __call__(self, points: Array) -> Array:
        return in_blocks(lambda x: self.of_values(self.values(x)), points, self.values.width)

    def holds(self, points: Array) -> Mask:
        """The formula as written, with strict and weak atoms told apart."""
        strict = np.array([atom.strict for atom in self.atoms], dtype=bool)

        def margin(block: Array) -> Array:
            values = self.values(block)
            return self.of_values(np.where(strict & (values == 0), -1.0, values))

        return in_blocks(margin, points, self.values.width) >= 0
