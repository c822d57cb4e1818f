"""Planes with whole coefficients that lie below or above an expression on a cell.

The Bernstein coefficients of a plane are its values on an even grid. So a plane that is below
each of a polynomial's coefficients there is below the polynomial on all of the cell.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from cegis.formats import smtlib
from cegis.numerics.evaluate import Array

Side: TypeAlias = Literal["below", "through", "above"]

BITS = 20  # Of a plane's largest value on the cell.


def unit_names(count: int) -> list[str]:
    """A cell's own coordinates, each from -1 to 1."""
    return [f"u{axis}" for axis in range(count)]


@lru_cache(maxsize=16)
def _grid(degrees: tuple[int, ...]) -> Array:
    """(coefficients, axes): where each coefficient stands."""
    steps = [np.linspace(-1, 1, degree + 1) if degree else np.zeros(1) for degree in degrees]
    return np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1).reshape(-1, len(degrees))


class Planes:
    """For each row of coefficients, parallel planes about a positive multiple of its polynomial."""

    def __init__(self, rows: Array, degrees: tuple[int, ...]) -> None:
        grid = _grid(degrees)
        rows = np.ldexp(rows, BITS - np.frexp(np.abs(rows).max(axis=1, keepdims=True))[1])
        self.slopes = np.rint(rows @ grid / np.maximum((grid**2).sum(axis=0), 1))
        self.slopes[(rows.min(axis=1) > 0) | (rows.max(axis=1) < 0)] = 0  # A level one is enough.
        rest = rows - self.slopes @ grid.T
        #: The planes' values at the cell's centre.
        self.offsets = {
            "below": np.floor(rest.min(axis=1)),
            "through": np.rint(rest.mean(axis=1)) - 2,  # So that opposite ones leave a gap.
            "above": np.ceil(rest.max(axis=1)),
        }
        self._symbols = [smtlib.symbol(name) for name in unit_names(len(degrees))]

    def heights(self, side: Side, points: Array) -> Array:
        """(rows, points)"""
        return np.asarray(self.slopes @ points.T + self.offsets[side][:, None])

    def inequality(self, row: int, side: Side) -> str:
        """In SMT-LIB, that one plane is not negative."""
        slopes: Sequence[float] = self.slopes[row].tolist()
        terms = (f"(* {_whole(c)} {u})" for c, u in zip(slopes, self._symbols, strict=True) if c)
        return f"(>= {smtlib.joined('+', terms, '0')} {_whole(-self.offsets[side][row])})"


def _whole(value: float) -> str:
    return f"(- {-int(value)})" if value < 0 else str(int(value))
