"""Chooses the steps: as long as the tolerance allows, up to the time when all runs have arrived."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from cegis.attempts.attempt import Context
from cegis.kernel.arithmetic.arrays import Balls
from cegis.kernel.language.expr import Expr, var
from cegis.kernel.language.formula import Atom, Formula, all_of, opposite
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.linear.affine import UNIT, along, matrix
from cegis.kernel.linear.passage import LONGEST, throughout
from cegis.kernel.linear.starts import Starts
from cegis.kernel.linear.support import Stretch, ends
from cegis.kernel.linear.system import LEVELS, System
from cegis.numerics.evaluate import Margin
from cegis.numerics.rounding import round_near
from cegis.numerics.runs import Fate

_FEW = 32  # Up to this many states each is followed, so that the proof's box is tight.
_SHARP = 2000  # The time of arrival is found to one part in this many.
_PATIENCE = 8  # All runs may take this many times as long as the slowest simulated one.


@dataclass(frozen=True)
class Piece:
    level: int
    count: int
    stretch: Stretch
    #: Whether every run is in the target at its end.
    arrived: bool


class Sweep:
    """The support functions of the runs from one set of starts."""

    def __init__(self, context: Context, system: System, start: Formula, effort: float) -> None:
        problem, runs = context.problem, context.simulation.runs
        self.context, self.system, self.start, self.effort = context, system, start, effort
        self.starts = Starts.round(unfolded(start), problem.states)
        self.inputs = Balls.round(problem.disturbances)
        #: The sets' own come first.
        self.directions: dict[Expr, Expr] = {}
        self.safe = along(unfolded(problem.safe), self.directions)
        self.target = along(unfolded(problem.target), self.directions)
        self._own = len(self.directions)
        for name in problem.states if len(problem.states) <= _FEW else ():
            along(Atom(var(name), strict=False), self.directions)
        self.names = [each.value for each in self.directions.values()]
        self.effort -= len(problem.states) / 4  # For the hull of the starts.
        self._rows = matrix(list(self.directions), [*problem.states, UNIT])
        self._influence = np.zeros(len(self.starts.size))
        self._arriving = Margin(self.target, self.names[: self._own])
        ended = runs.fate != Fate.LINGERS  # The others say nothing of the scales that matter.
        seen = runs.points[ended[runs.owner]] @ self._rows.mid[: self._own, :-1].T
        self._spread = np.nan_to_num(np.ptp(seen, axis=0), posinf=0) if len(seen) else 0.0
        shortest = 2.0 ** min(system.fine + 7, 0)
        self._usual = float(runs.time[ended].max(initial=0)) or shortest
        patience = _PATIENCE if runs.arrived.any() else _PATIENCE**3
        self._horizon = min(context.latest, patience * float(runs.time.max(initial=shortest)))

    @cached_property
    def halves(self) -> tuple[Formula, ...]:
        """The starts, cut across the state that has widened the ranges most. Or none."""
        box = self.starts.box[:-1]
        widths = np.where(box.rad > 1e-9 * np.abs(box.mid) + 1e-100, box.rad, 0)
        axis = int((influence := self._influence[:-1] * widths).argmax())
        if not influence[axis] > 0:
            return ()
        name = self.context.problem.states[axis]
        cut = var(name) - round_near(box.mid[axis], 2, box.rad[axis])
        return tuple(all_of([self.start, Atom(side, False)]) for side in (cut, opposite(cut)))

    def pieces(self, tolerance: float) -> Iterator[Piece]:
        """They end on arrival, at the horizon, or with the effort. Rounding errors are left out."""
        nothing, time = np.zeros(len(self.starts.size)), 0.0
        last = Stretch.first(self._rows, self.starts, nothing)
        level, spread = self.system.fine, self._spread
        while self.effort > 0 and time < self._horizon:
            self.context.deadline.check()
            # A straight run has no bulge, but a box round a long step cuts corners.
            longest = min(max(time, self._usual) * tolerance ** (1 / 3) / 24, self._horizon - time)
            level = min(level, math.frexp(longest)[1] - 1, LEVELS)
            if level < -LEVELS or 2.0**level < time * 2.0**-40:
                return
            count = int(min(LONGEST, (self._horizon - time) / 2.0**level))
            stretch = self._next(last, level, count)
            if not np.isfinite(stretch.ranges).all():
                return
            lows, highs = ends(stretch.values[:, : self._own])
            wider = np.maximum(spread, highs.max(axis=0) - lows.min(axis=0))
            allowed = tolerance * np.maximum(wider, 1e-6 * wider.max(initial=0)) + 1e-100
            excess = float((stretch.bulge[:, : self._own] / allowed).max(initial=0))
            if excess > 1 and level > self.system.fine - 20:
                level -= 1
                continue
            arrival = self._arrival(stretch)
            sharp = 2.0**level * _SHARP <= max(time + arrival * 2.0**level, self._usual / 100)
            if not arrival and 2.0**level * _SHARP**2 > time:
                arrival, sharp = self._passage(stretch), False
            if arrival and (count := arrival if sharp else arrival - 1):
                stretch = self._next(last, level, count)
            if count:
                self._influence += 1 / allowed @ np.abs(stretch.rows.mid[:, : self._own]).sum(0)
                yield Piece(level, count, stretch, bool(arrival) and sharp)
                last, time, spread = stretch, time + count * 2.0**level, wider
            if arrival and sharp:
                return
            level += -4 if arrival else (excess < 0.2) + (excess < 0.01)

    def _next(self, last: Stretch, level: int, count: int) -> Stretch:
        directions, size = self._rows.mid.shape
        self.effort -= 1 + directions * size * (size + 100) / 1e5 + size**2 / 2e4
        return last.then(self.system, self.starts, self.inputs, np.zeros(size), level, count)

    def _arrival(self, stretch: Stretch) -> int:
        """The first step that is shown to end in the target, counting from 1. Or else 0."""
        boxes = ends(stretch.values[1:]).swapaxes(0, 1)
        likely = np.flatnonzero((self._arriving(boxes) > 0).all(axis=1))
        if not len(likely) or not any(throughout(self.target, boxes[[k]]) for k in likely[::-8]):
            return 0
        return next(int(k) + 1 for k in likely if throughout(self.target, boxes[[k]]))

    def _passage(self, stretch: Stretch) -> int:
        """The same for a step in which all runs seem to be in the target, but only for a moment."""
        boxes = ends(stretch.values[:, : self._own])
        shares = np.linspace(0, 1, 65)[:, None, None, None]
        between = boxes[:, :-1] + shares * np.diff(boxes, axis=1)
        inside = self._arriving(between).min(axis=1) > 0
        brief = inside.any(axis=0) & ~inside[0] & ~inside[-1]
        return int(brief.argmax()) + 1 if brief.any() else 0


def duration(steps: list[list[int]]) -> Fraction:
    return sum((count * Fraction(2) ** level for level, count in steps), Fraction(0))
