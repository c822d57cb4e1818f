"""Subdivision: parts of a box, with what remains to be shown on each, and the steps between."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from cegis.kernel.arithmetic.bernstein import Bound, Coefficients, Layout
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.fields import integer
from cegis.kernel.language.formula import TRUE, Atom, Formula, assume, atoms, disjuncts
from cegis.kernel.obligations.frame import Frame, Position, stale

REMODEL = "m"
MAX_HELD = 40_000_000  # Coefficients of all the open cells.


def subdivision_closes(frame: Frame, steps: Any, deadline: Deadline) -> bool:
    """Follow a tree of steps, stored in preorder. Any tree is safe to follow."""
    if frame.formula == TRUE or frame.too_large:
        return frame.formula == TRUE
    pending = [Cell.whole(frame)]
    for step in steps:
        deadline.check()
        cell = pending.pop()
        if step == REMODEL:
            pending.append(cell.remodelled())
        elif not isinstance(step, list):
            pending += reversed(cell.halves(integer(step, 0, len(frame.box) - 1)))
        else:
            for a, b, weight in zip(step[::3], step[1::3], map(float, step[2::3]), strict=True):
                cell = cell.combined(frame.numbered[a], frame.numbered[b], weight)
            if not cell.closed:
                return False
        if len(pending) * len(cell.bounds) * cell.layout.size > MAX_HELD:
            return False
    return all(cell.closed for cell in pending)


@dataclass(slots=True)
class Cell:
    """The obligation holds at each point of this part where `formula` does.

    Each method is one sound step.
    """

    frame: Frame
    layout: Layout
    position: Position
    formula: Formula
    #: For each atom of the formula. None if it may be undefined.
    bounds: dict[Atom, Bound | None]
    #: Whether the bounds come from models that were made for this very part.
    fresh: bool = False

    @classmethod
    def whole(cls, frame: Frame) -> Cell:
        blank = cls(frame, Layout(frame.degrees), frame.root, frame.formula, {})
        return blank._expanded(atoms(frame.formula))

    @property
    def closed(self) -> bool:
        return not self.bounds and self.formula == TRUE

    @property
    def box(self) -> Box:
        return self.frame.part(self.position)

    def remodelled(self) -> Cell:
        """Expand atoms afresh, which sheds the Taylor and rounding errors of larger parts."""
        return self._expanded(stale(self.bounds))

    def _expanded(self, wanted: list[Atom]) -> Cell:
        found = self.frame.expand(wanted, self.position)
        bounds = self.bounds | {
            atom: self.layout.bound(each) if isinstance(each, Coefficients) else None
            for atom, each in found.items()
        }
        cell = Cell(self.frame, self.layout, self.position, self.formula, bounds, fresh=True)
        return cell.assuming({a: each for a, each in found.items() if isinstance(each, bool)})

    def halves(self, axis: int) -> list[Cell]:
        split = self.layout.halves
        pairs = [(a, (None, None) if b is None else split(b, axis)) for a, b in self.bounds.items()]
        before, index, after = self.position[:axis], self.position[axis], self.position[axis + 1 :]
        cells = []
        for side in (0, 1):
            position = (*before, 2 * index + side, *after)
            bounds = {atom: both[side] for atom, both in pairs}
            cells.append(Cell(self.frame, self.layout, position, self.formula, bounds)._settled())
        return cells

    def combined(self, first: Atom, second: Atom, weight: float) -> Cell:
        """If `first` is a disjunct, only the points where it fails matter.

        There `second` holds, if a sum of the two with positive weights is positive.
        """
        a, b = self.bounds.get(first), self.bounds.get(second)
        if a is None or b is None or first not in disjuncts(self.formula):
            return self
        if not 0 < weight < math.inf:
            return self
        return self.assuming({second: True}) if self.layout.positive_sum(a, b, weight) else self

    def _settled(self) -> Cell:
        truths = {}
        for atom, bound in self.bounds.items():
            if bound is not None:
                if self.layout.positive(bound):
                    truths[atom] = True
                elif self.layout.negative(bound):
                    truths[atom] = False
        return self.assuming(truths)

    def assuming(self, truths: dict[Atom, bool]) -> Cell:
        if not truths:
            return self
        formula = assume(self.formula, truths)
        bounds = {atom: self.bounds[atom] for atom in atoms(formula)}
        return Cell(self.frame, self.layout, self.position, formula, bounds, self.fresh)
