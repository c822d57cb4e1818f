"""From a Boolean formula to basic semialgebraic pieces, by the case splits of the checker."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import FALSE, TRUE, And, Atom, Formula, conjuncts, disjuncts
from cegis.kernel.obligations.frame import narrowed

MAX_PIECES = 64


@dataclass(frozen=True, eq=False)
class Case:
    """The points of a box where some formulas all fail. Evidence refers to them by number."""

    box: Box
    failed: tuple[Formula, ...] = ()
    #: What is left of those that neither a case split nor the box has dealt with.
    pending: Mapping[int, Formula] = field(default_factory=dict)

    @property
    def atoms(self) -> dict[int, Atom]:
        """Where these fail is a basic set that holds the case: its piece."""
        return {i: atom for i in self.pending if isinstance(atom := self.failed[i], Atom)}

    @property
    def choices(self) -> dict[int, int]:
        """The conjunctions that can be split, and how many of their parts may fail."""
        both = (index for index in self.pending if isinstance(self.failed[index], And))
        return {index: len(conjuncts(self.pending[index])) for index in both}

    def assume(self, formula: Formula) -> Case | None:
        """The case in which this formula fails too, or None if intervals show that it is empty."""
        added = disjuncts(formula)
        box = narrowed(self.box, added)
        if box is None:
            return None
        pending = {}
        for index, each in [*self.pending.items(), *enumerate(added, len(self.failed))]:
            left = simplify(each, box)
            if left == TRUE:
                return None
            if left != FALSE:
                pending[index] = left
        return Case(box, self.failed + added, pending)

    def split(self, index: int) -> list[Case | None]:
        rest = replace(self, pending={i: f for i, f in self.pending.items() if i != index})
        return [rest.assume(part) for part in conjuncts(self.failed[index])]

    def within(self, box: Box) -> Case | None:
        return replace(self, box=box).assume(FALSE)


class Cover:
    """Pieces that cover the points of a box where a formula fails. For a region, negate it.

    `goals` says how many atoms stand before the formula's disjuncts in the obligation.
    At MAX_PIECES the splitting stops, and the pieces are larger than they need be.
    """

    def __init__(self, formula: Formula, box: Box, goals: int = 0) -> None:
        self.pieces: list[Case] = []
        self._root = Case(box, (FALSE,) * goals).assume(formula)
        self._splits: dict[Case, tuple[int, list[Case | None]]] = {}
        queue = deque([self._root] if self._root else [])
        while queue:
            case = queue.popleft()
            choices = case.choices
            if not choices or len(self.pieces) + len(queue) >= MAX_PIECES:
                self.pieces.append(case)
                continue
            # A formula with one part left is free to split. Else the longest: a boundary's.
            index = max(choices, key=lambda i: (choices[i] == 1, choices[i]))
            parts = case.split(index)
            self._splits[case] = index, parts
            queue.extend(filter(None, parts))

    def evidence(self, leaves: Callable[[Case], Any]) -> Any:
        """The tree of cases, with `leaves(piece)` for each piece."""

        def node(case: Case | None) -> Any:
            if case is None:
                return {}
            if case not in self._splits:
                return leaves(case)
            index, parts = self._splits[case]
            return {"cases": index, "parts": [node(part) for part in parts]}

        return {"sos": node(self._root)}
