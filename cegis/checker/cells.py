"""A part of a box, with what remains to be shown on it. Each method is one sound step."""

from __future__ import annotations

from dataclasses import dataclass

from cegis.checker.bernstein import Bound, Coefficients, Layout
from cegis.checker.frame import Frame, Position, assume, stale
from cegis.model.box import Box
from cegis.model.formula import TRUE, Atom, Formula, atoms, disjuncts


@dataclass(slots=True)
class Cell:
    """The obligation holds at each point of this part where `formula` does."""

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
