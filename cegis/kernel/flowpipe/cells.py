"""Cells of starts, and what is known about their runs.

A cell's starts are origin(a), for a in [-1, 1]^m. At the cell's time, each run from origin(a) is at
state(a, z) for some z in the unit ball. Every function here keeps that so.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from cegis.kernel.arithmetic.arrays import Array, Balls, Mask, joined, up
from cegis.kernel.arithmetic.balls import to_fmpq, to_fraction
from cegis.kernel.arithmetic.monomials import total_degree
from cegis.kernel.errors import Invalid
from cegis.kernel.flowpipe.basis import Basis, Dynamics, Order, halving
from cegis.kernel.flowpipe.regions import Region
from cegis.kernel.flowpipe.step import Step, advance
from cegis.kernel.language.box import Box


class Cell(NamedTuple):
    #: The coefficients (states, 1 + m) of an affine map.
    origin: Balls
    basis: Basis
    state: Balls
    time: Fraction
    #: A hint: the radii of the next step, for each unit of its length.
    guess: Array


def origin_of(box: Box, frame: Sequence[Sequence[Fraction]] | None = None) -> Balls:
    """An affine map whose image of [-1, 1]^m holds the box.

    Let b in [-1, 1]^m be the box's own coordinates along its m sides that have a length. Then
    a = N b, where N is the frame with each row divided by the sum of its entries' sizes.
    """
    sides = [i for i, radius in enumerate(box.radii) if radius]
    rows = [[middle] + [Fraction(0)] * len(sides) for middle in box.centre]
    inverse = [[Fraction(i == j) for j in sides] for i in sides]
    if frame:
        if any(len(row) != len(sides) for row in (frame, *frame)):
            raise Invalid("the frame of a flowpipe's starts has the wrong size")
        try:
            matrix = fmpq_mat([[to_fmpq(x / sum(map(abs, row))) for x in row] for row in frame])
            inverse = [[*map(to_fraction, row)] for row in matrix.inv().tolist()]
        except ZeroDivisionError:
            raise Invalid("the frame of a flowpipe's starts is singular") from None
    for i, row in zip(sides, inverse, strict=True):
        rows[i][1:] = (box.radii[i] * x for x in row)
    return Balls.of(rows)


def started(dynamics: Dynamics, origin: Balls, order: Order) -> Cell:
    n, width = origin.mid.shape
    basis = dynamics.basis(width - 1, order)
    state = joined([origin, Balls(np.zeros((n, len(basis.columns) - width)))], axis=1)
    return Cell(origin, basis, state, Fraction(0), np.zeros(n))


def halves(cell: Cell, axis: int) -> list[Cell]:
    width = cell.origin.mid.shape[1]
    matrices = (halving(cell.basis.columns, 1 + axis, side) for side in (-1, 1))
    return [
        cell._replace(origin=cell.origin @ matrix[:width, :width], state=cell.state @ matrix)
        for matrix in matrices
    ]


def stacked(parts: Sequence[Balls]) -> Balls:
    return Balls(np.array([part.mid for part in parts]), np.array([part.rad for part in parts]))


def start_in(region: Region, cells: Sequence[Cell]) -> Mask:
    """Whether all of a cell's starts are shown to be in the region. The cells share a basis."""
    origins = stacked([cell.origin for cell in cells])
    space = total_degree(cells[0].basis.axes, 1)
    return region.holds(space, origins.mid.transpose(1, 2, 0), up(origins.rad.sum(axis=2).T))


def are_in(region: Region, dynamics: Dynamics, cells: Sequence[Cell]) -> Mask:
    """The same for the runs at the cell's time."""
    states = stacked([cell.state for cell in cells])
    basis = dynamics.basis(cells[0].basis.axes, cells[0].basis.order._replace(time=0))
    terms = basis.coefficients(states.mid[:, None])
    return region.holds(basis.space, terms, up(states.rad.sum(axis=2).T))


class Move(NamedTuple):
    #: The cells after the step, which mean nothing where it is not valid.
    cells: list[Cell]
    step: Step
    #: Whether the step is valid, and the runs are in the region all through it.
    within: Mask


def moved(
    dynamics: Dynamics,
    cells: Sequence[Cell],
    lengths: Sequence[Fraction],
    ranges: Box,
    region: Region,
    slack: float = 1,
) -> Move:
    """A step of a positive length for each cell, with the disturbances in `ranges`."""
    basis, states = cells[0].basis, stacked([cell.state for cell in cells])
    spans = Balls.of(lengths)
    guesses = up(np.array([cell.guess for cell in cells]) * spans.mid[:, None])
    step = advance(dynamics, basis, states, spans, guesses, Balls.round(ranges))
    within = step.valid.copy()
    if within.any():
        terms, radii = basis.coefficients(step.curves[within]), step.radii[within].T
        if slack > 1:
            reach = np.abs(step.ends[within, :, basis.exact :]).sum(axis=2).T
            radii = radii + (slack - 1) * (radii + reach)
        within[step.valid] = region.holds_throughout(basis.space, terms, radii)
    after = [
        Cell(cell.origin, basis, Balls(end.copy()), cell.time + length, guess)
        for cell, length, end, guess in zip(
            cells, lengths, step.ends, step.guesses / spans.mid[:, None], strict=True
        )
    ]
    return Move(after, step, within)
