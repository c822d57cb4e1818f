"""Many cells of a subdivision, with the coefficients of the atoms that are open on each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cegis.numerics.evaluate import Array, Mask

from .logic import Indices, States
from .tensors import Tensors


@dataclass
class Batch:
    #: For each cell: its node in the evidence, its position (as the checker counts), and whether
    #: its models were made for it.
    nodes: Indices
    positions: Indices
    fresh: Mask
    #: (atoms, cells)
    states: States
    #: For each open atom of each cell: which they are, coefficients below it, and by how much.
    cell: Indices
    atom: Indices
    rows: Array
    gaps: Array

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def widths(self) -> Array:
        """(cells, axes), as shares of the whole box."""
        return np.ldexp(2.0, -np.frexp(self.positions)[1])

    def points(self, cells: Indices, within: Array) -> Array:
        """From the cells' own unit cubes to that of the whole box."""
        return np.asarray((self.positions[cells] + within) * self.widths[cells] - 1)

    def only(self, cells: Mask) -> Batch:
        """These cells, with the rows that are still open."""
        kept = cells[self.cell] & (self.states[self.atom, self.cell] == 0)
        if kept.all() and cells.all():
            return self
        heads = self.nodes[cells], self.positions[cells], self.fresh[cells], self.states[:, cells]
        renumbered = (cells.cumsum() - 1)[self.cell[kept]]
        return Batch(*heads, renumbered, self.atom[kept], self.rows[kept], self.gaps[kept])

    def anywhere(self, rows: Mask) -> Mask:
        """For each cell, whether one of its rows is marked."""
        return np.bincount(self.cell[rows], minlength=len(self)) > 0

    def halved(self, axes: Indices, first_node: int, tensors: Tensors) -> Batch:
        """Cell k becomes cells 2k and 2k + 1."""
        positions = self.positions.repeat(2, axis=0)
        index = np.arange(len(positions))
        moved = index, axes.repeat(2)
        positions[moved] = 2 * positions[moved] + index % 2
        rows = np.empty((2 * len(self.rows), tensors.size))
        sources, cells, done = [], [], 0
        along = axes[self.cell]
        for axis in set(axes.tolist()):
            group = (along == axis).nonzero()[0]
            tensors.halve(self.rows[group], axis, rows[done : done + 2 * len(group)])
            done += 2 * len(group)
            lower = 2 * self.cell[group]
            sources += [group, group]
            cells += [lower, lower + 1]
        source = np.concatenate(sources)
        heads = first_node + index, positions, index < 0, self.states.repeat(2, axis=1)
        return Batch(*heads, np.concatenate(cells), self.atom[source], rows, self.gaps[source])
