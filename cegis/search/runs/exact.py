"""From a floating-point point near a set to exact points of the set as it is written."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from cegis.checker.runs.existence import has_point
from cegis.model.box import Box
from cegis.model.expr import Expr
from cegis.model.formula import Atom, Formula, atoms, opposite
from cegis.numerics.evaluate import Array, Evaluator, Margin


def exact_points(
    formula: Formula,
    names: tuple[str, ...],
    point: Array,
    scale: Array,
    digits: Sequence[int] = (3, 6, 10),
) -> Iterator[Box]:
    """Ever closer ones, to these digits of `scale`. Each is a point, or a tiny box round one."""
    seen = set()
    for count in digits:
        units = [Fraction(10) ** (math.floor(math.log10(size)) + 1 - count) for size in scale]
        near = [round(Fraction(x) / unit) * unit for x, unit in zip(point, units, strict=True)]
        for box in _candidates(formula, names, near, units, scale):
            if has_point(formula, box):
                if box not in seen:
                    seen.add(box)
                    yield box
                break


def _candidates(
    formula: Formula,
    names: tuple[str, ...],
    near: list[Fraction],
    units: list[Fraction],
    scale: Array,
) -> Iterator[Box]:
    """The rounded point; its neighbours that floats find in the set; points that solve equations."""
    yield Box(names, tuple(near), tuple(near))
    moves = np.random.default_rng(0).integers(-1, 2, (100, len(names)))
    moves = moves[np.argsort(np.abs(moves).sum(axis=1), kind="stable")]
    point, unit = np.array(near, float), np.array(units, float)
    inward = np.zeros(len(names), int)
    margin = Margin(formula, names)
    values, slopes = margin.values.jacobian(point[None], 1e-7 * scale)
    close = np.abs(values[0]) <= 3 * np.abs(slopes[0]) @ unit
    for slope in np.nan_to_num(slopes[0][close]) * unit:  # A corner needs many moves at once.
        inward += np.rint(slope / (np.abs(slope).max() or 1)).astype(int)
    moves = np.vstack([inward, moves])
    for move in moves[margin.holds(point + moves * unit)][:3].tolist():
        moved = tuple(x + k * u for x, k, u in zip(near, move, units, strict=True))
        yield Box(names, moved, moved)
    weak = [
        atom for atom, flag in zip(margin.atoms, close, strict=True) if flag and not atom.strict
    ]
    if equations := _equations(formula, weak):
        for move in [np.zeros_like(inward), inward, -inward][: 3 if inward.any() else 1]:
            moved = tuple(x + k * u for x, k, u in zip(near, move.tolist(), units, strict=True))
            yield from _solutions(equations, names, moved, scale)


def _equations(formula: Formula, weak: list[Atom]) -> list[Expr]:
    present, found = atoms(formula), []
    for atom in weak:
        if Atom(opposite(atom.expr), False) in present and opposite(atom.expr) not in found:
            found.append(atom.expr)
    return found


def _solutions(
    equations: list[Expr], names: tuple[str, ...], near: Sequence[Fraction], scale: Array
) -> Iterator[Box]:
    """Solve for as many states as there are equations, by Newton's method, and keep the others."""
    system, point = Evaluator(equations, names), np.array(near, float)
    free = _pivots(np.nan_to_num(system.jacobian(point[None], 1e-7 * scale)[1][0]) * scale)
    for _ in range(12):
        values, slopes = system.jacobian(point[None], 1e-7 * scale)
        if not np.isfinite(slopes).all():
            return
        point[free] -= np.linalg.lstsq(slopes[0][:, free], values[0])[0]
    short, box = list(near), Box(names, tuple(near), tuple(near))
    for axis in free:
        short[axis] = Fraction(point[axis]).limit_denominator(10**6)
        unit = Fraction(10) ** (math.floor(math.log10(max(scale[axis], abs(point[axis])))) - 13)
        middle = round(Fraction(point[axis]) / unit) * unit
        box = box.with_bounds(axis, middle - 10 * unit, middle + 10 * unit)
    if np.allclose(np.array(short, float) / scale, point / scale, rtol=0, atol=1e-9):
        yield Box(names, tuple(short), tuple(short))
    yield box


def _pivots(slopes: Array) -> list[int]:
    """The columns that Gaussian elimination picks, each row taking its largest entry."""
    columns = []
    rows = slopes / (np.abs(slopes).max(axis=1, keepdims=True) + 1e-300)
    for index in range(len(rows)):
        row = rows[index]
        column = int(np.abs(row).argmax())
        if abs(row[column]) > 1e-5:
            columns.append(column)
            rows = rows - np.outer(rows[:, column] / row[column], row)
    return columns
