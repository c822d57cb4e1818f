"""Finds the evidence `quadratics` for an obligation, or a point at which the obligation fails."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from cegis import stopwatch
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import TRUE, And, Atom, Formula, any_of, disjuncts
from cegis.kernel.obligations import quadratics
from cegis.kernel.obligations.frame import narrowed
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.strategies.goal.multipliers import multipliers

#: What a batch costs before its first cell, and what a sum of squares costs, counted in cells.
_OVERHEAD, _IDENTITY = 20, 300


class Unproved(Exception):
    """With a point at which the obligation fails, or with none if the effort ran out."""

    def __init__(self, point: Array | None = None) -> None:
        self.point = point


class Verifier:
    def __init__(self, deadline: Deadline, squares: bool = False) -> None:
        """With `squares`, a case that needs cuts first gets a try by sums of squares."""
        self.squares = squares
        self.deadline, self.cells, self._limit = deadline, 0, 0

    def evidence(self, obligation: Obligation, effort: int) -> Any:
        """Raises Unproved. The effort is a count of cells."""
        self._limit = self.cells + effort
        with precision(), np.errstate(all="ignore"):
            return self._case(obligation.box, disjuncts(obligation.formula), frozenset())

    def _case(self, whole: Box, failed: tuple[Formula, ...], split: frozenset[int]) -> Any:
        box = narrowed(whole, failed)
        if box is None or (len(split) and _is_plain(failed[-1], box)):
            return {}
        left = [i for i, each in enumerate(failed) if isinstance(each, And) and i not in split]
        # Many cases are empty, and then their own cases need not be looked at.
        if split if left else self.squares:
            with suppress(Unproved):
                return {"quadratics": self._tree(box, failed, halving=False)}
        if not left:
            return self._identity(box, failed) or {"quadratics": self._tree(box, failed, True)}
        both, split = failed[left[0]], split | {left[0]}
        assert isinstance(both, And)
        parts = [self._case(box, failed + disjuncts(part), split) for part in both.parts]
        return {"cases": left[0], "parts": parts}

    def _identity(self, box: Box, failed: tuple[Formula, ...]) -> Any:
        if not self.squares or self.cells + _IDENTITY > self._limit:
            return None
        with stopwatch.stopped():  # It needs scipy, which is slow to import.
            from cegis.strategies.goal.squares import identity
        self.cells += _IDENTITY
        return identity(box, failed, self.deadline)

    def _tree(self, box: Box, failed: tuple[Formula, ...], halving: bool) -> list[Any]:
        cells, (low, high) = [np.outer([0.0, 1.0], np.ones(len(box)))], bounds(box)
        margin, steps = Margin(any_of(failed), box.names), list[Any]()
        while batch := cells[len(steps) : len(steps) + quadratics.BATCH]:
            self.deadline.check()
            self.cells += len(batch) + _OVERHEAD
            parts = np.array(batch)
            centres = (low + high) / 2 + (high - low) / 2 * parts[:, 0]
            if (values := margin(centres)).min() < 0:
                raise Unproved(centres[values.argmin()])
            matrices, charges = quadratics.lower_bounds(box, failed, parts)
            weights = _weights(matrices.mid)
            closed = quadratics.definite(matrices, weights)
            axes = _axes(parts[:, 1] * (high > low), charges, weights)
            for cell, row, done, axis in zip(batch, weights.tolist(), closed, axes, strict=True):
                if done:
                    steps.append(row)
                    continue
                if not halving or cell[1, axis] < 2.0**-20:
                    raise Unproved
                steps.append(axis)
                cells += quadratics.halves(cell, axis)
            if len(steps) < len(cells) and self.cells + len(cells) - len(steps) > self._limit:
                raise Unproved
        return steps


def _is_plain(formula: Formula, box: Box) -> bool:
    return isinstance(formula, Atom) and formula.expr.polynomial and simplify(formula, box) == TRUE


def _weights(matrices: Array) -> Array:
    """With few digits, as they are stored."""
    weights = multipliers(matrices)
    weights /= weights.max(axis=1, keepdims=True)
    return np.array([float(f"{weight:.5g}") for weight in weights.flat]).reshape(weights.shape)


def _axes(radii: Array, charges: Array, weights: Array) -> list[int]:
    """The axes that take most of the blame for what is not quadratic, or else the longest."""
    finite = np.nan_to_num(charges, posinf=0)
    blame = np.einsum("ck,cki->ci", weights[:, : charges.shape[1]], finite)
    unplaced = 0.02 * blame.sum(axis=1, keepdims=True) + 1e-100
    return list(map(int, (blame[:, 1:] + unplaced * radii**2).argmax(axis=1)))
