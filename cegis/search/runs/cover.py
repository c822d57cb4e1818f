"""Covering a set of starts with funnels, by cutting it wherever one funnel is not enough."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from cegis.checker.hull import shrunk
from cegis.checker.outcome import place
from cegis.checker.runs.chain import root_cell
from cegis.claims.funnel import Arrival, Case, Cover, Cut, Passage
from cegis.deadline import Deadline
from cegis.model.box import Box
from cegis.model.problem import Problem
from cegis.numerics.evaluate import Array, bounds
from cegis.numerics.rounding import round_down
from cegis.search.runs.cells import Lookout, Outlook, Sets
from cegis.search.runs.collocation import is_kinked
from cegis.search.runs.tracing import Fineness, Tracer

_STEPS = 1500  # The most steps of one funnel.
_MONOMIALS = 130  # The most monomials of the start in a centre.
_CELL_WORK = 150


class Uncovered(Exception):
    """The search gave up. The message says where."""


@dataclass
class CoverSearch:
    problem: Problem
    claim: Passage
    extent: Array
    #: No funnel goes on beyond this time.
    horizon: Fraction
    #: The effort that is left, in the units of `Tracer.work`.
    budget: int
    deadline: Deadline
    accuracy: float = 2e-4
    _cases: list[Case] = field(default_factory=list)
    _used: dict[Tracer, Fraction] = field(default_factory=dict)

    @cached_property
    def _sets(self) -> Sets:
        return Sets(self.claim, self.problem.states)

    @cached_property
    def _root(self) -> Box | None:
        return root_cell(self.problem, self.claim)

    def run(self) -> Cover:
        """Raises Uncovered, or Undecided if the starts are unbounded."""
        self._cover(self._root, None, 0, 0)
        funnels = tuple(tracer.funnel(time) for tracer, time in self._used.items())
        return Cover(funnels, tuple(self._cases))

    def _cover(self, cell: Box | None, lookout: Lookout | None, cuts: int, level: int) -> None:
        """`cuts` were made since the lookout's funnel was grown, and `level` funnels before it."""
        cell = cell and shrunk(cell, self.claim.start)
        if cell is None:
            self._cases.append(None)
            return
        self.deadline.check()
        self.budget -= _CELL_WORK
        if self.budget < 0 or level > 7 * len(cell) or (lookout and not any(cell.radii)):
            raise Uncovered(f"funnels stay too wide for the starts near {place(cell)}")
        probes = self._sets.probes(cell)
        outlook = (
            lookout.outlook(*probes, self._care(cuts)) if lookout and lookout.tracer.steps else None
        )
        time = lookout.arrival(cell, outlook) if lookout and outlook else None
        if time is None and not (outlook and outlook.promising and cuts < 5 * len(cell)):
            lookout = Lookout(
                Tracer(self.problem, cell, self._fineness(cell), self.deadline), self._sets
            )
            outlook, time = self._grow(lookout, cell, probes)
            self.budget -= lookout.tracer.work
            cuts, level = 0, level + 1
        assert lookout is not None
        if time is not None:
            self._used[lookout.tracer] = max(time, self._used.get(lookout.tracer, time))
            self._cases.append(Arrival(list(self._used).index(lookout.tracer), time))
            return
        cut = self._cut(cell, lookout.tracer, outlook)
        self._cases.append(cut)
        for part in cut.parts(cell):
            self._cover(part, lookout, cuts + 1, level)

    def _grow(
        self, lookout: Lookout, cell: Box, probes: tuple[Array, np.ndarray]
    ) -> tuple[Outlook | None, Fraction | None]:
        """Add steps until the cell has arrived, or until more of them would not help."""
        tracer, outlook, ripe = lookout.tracer, None, math.inf
        while (
            tracer.end < self.horizon and len(tracer.steps) < _STEPS and tracer.work < self.budget
        ):
            if not tracer.advance(self.claim.disturbances, self.horizon):
                break
            outlook = lookout.outlook(*probes, self._care(0), outlook)
            if (outlook.lost & outlook.starts).any():
                raise Uncovered(f"a run from near {place(cell)} seems to leave the safe set")
            fresh = outlook.there[outlook.times > float(tracer.tube.slices[-1].begin)]
            if fresh.all(axis=1).any() and (time := lookout.arrival(cell, outlook)):
                return outlook, time
            alive = outlook.through[-1] > 0
            if outlook.promising and alive[outlook.starts].any():
                ripe = min(ripe, len(tracer.steps))
                if len(tracer.steps) > 2 * ripe + 4 or not fresh[-1].any():
                    break
            if not alive[outlook.starts | ~outlook.starts.any()].any():
                break
            if (tracer.errors > self.extent / 2).any():
                break
        return outlook, None

    def _care(self, cuts: int) -> float:
        """A funnel that is barely narrow enough would need very many cells: make a better one."""
        return (
            1.3
            if cuts > 2 or self.claim.disturbances.lows != self.claim.disturbances.highs
            else 2.5
        )

    def _fineness(self, cell: Box) -> Fineness:
        free = sum(radius > 0 for radius in cell.radii)
        most = 2 if is_kinked(self.problem) else 6
        degree = max(
            k for k in range(1, most + 1) if k == 1 or math.comb(free + k, k) <= _MONOMIALS
        )
        return Fineness(
            degree,
            4,
            self.accuracy * max(self._shares(cell).max(), 0.01) ** 0.5,
            self.extent * self._shares(cell).max(initial=1e-3) / 100,
            0.02,
        )

    def _shares(self, cell: Box) -> Array:
        assert self._root is not None
        return np.ptp(bounds(cell), axis=0) / (np.ptp(bounds(self._root), axis=0) + 1e-300)

    def _cut(self, cell: Box, tracer: Tracer, outlook: Outlook | None) -> Cut:
        """Across the axis that decides arrival, or else the one along which runs bend most."""
        shares = self._shares(cell)
        if outlook is not None and outlook.promising:
            score = outlook.deciding_axis(len(cell))
        else:
            exponents = tracer.flow.exponents
            top = exponents.sum(axis=1) >= max(exponents.max() - 1, 1)
            sizes = sum((np.abs(curve[0]) / self.extent).sum(axis=1) for curve in tracer.curves)
            score = (sizes * top) @ exponents
        score = score / (score.max() or 1) + 0.3 * shares / (shares.max() or 1)
        axis = int(np.where(shares > 0, score, -1).argmax())
        return Cut(axis, round_down(cell.centre[axis], 3, float(cell.radii[axis])))
