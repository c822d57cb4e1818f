"""Taking cells a step further, and deciding what to do with each.

A cell takes the longest steps that add little to the errors which it would gather anyway. When its
truncation errors pass the tolerance, it goes back to where they were still small, and is halved
there. It is halved too where it is too wide to fit a set, and begins again if its errors are.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from cegis.completion.flowpipe import arrival, gauges
from cegis.completion.flowpipe.arrival import Stretch
from cegis.completion.flowpipe.cover import Mark, Track
from cegis.completion.flowpipe.passage import Forecast, Passage, Uncovered, settles
from cegis.kernel.arithmetic.arrays import Array, Balls, Mask
from cegis.kernel.arithmetic.monomials import total_degree
from cegis.kernel.flowpipe import cells
from cegis.kernel.flowpipe.basis import Basis, Dynamics
from cegis.kernel.flowpipe.cells import Cell, Move
from cegis.kernel.flowpipe.regions import Region
from cegis.kernel.language.formula import Formula, all_of, negate
from cegis.numerics.evaluate import Margin
from cegis.numerics.rounding import round_down

_SLACK = 1.03  # Errors count for this much more, so that other roundings replay the proof.
_BACK = 0.15  # The share of the tolerance that a cell has gathered where it is cut.
_PATIENCE = 0.25  # The share of the runs' duration for which a cell that missed the goal goes on.
_LANDINGS = 6
_UNSAFE, _LATE = "the runs are not shown to stay safe", "the runs are not shown to arrive"


class _Cut(NamedTuple):
    track: Track
    mark: int
    #: The axis, or else the cell whose truncation errors choose it.
    choice: int | Cell


class Stepper:
    def __init__(self, passage: Passage, piece: Formula, dynamics: Dynamics, seen: Forecast):
        names, duration = passage.names, seen.duration
        self._settles = cache(lambda: settles(passage, seen))
        self.passage, self.dynamics, self.duration = passage, dynamics, duration
        self.limit = passage.horizon or round_down(4 * duration)
        self._inside = Region(passage.within, names)
        self._arrived = Region(all_of([passage.within, passage.goal]), names)
        self._away = Region(negate(passage.goal), names)
        self._outside = Region(negate(piece), names)
        self._within, self._goal = Margin(passage.within, names), Margin(passage.goal, names)
        self._start = Margin(piece, names)
        self._ranges = Balls.round(passage.disturbances)
        self._cuts: list[_Cut] = []

    def advance(self, batch: list[Track]) -> None:
        """The cells are of one cover. Each goes back to it, unless it arrives."""
        fresh = [track for track in batch if len(track.marks) == 1 and not track.refusals]
        at_once = self.passage.at_once
        there = self._arrivals([t for t in fresh if (t.near == 0 if t.cell.time else at_once)])
        if batch := [track for track in batch if track not in there]:
            self._step(batch)
        self._cut_all()

    def _arrivals(self, tracks: list[Track]) -> set[Track]:
        if not tracks:
            return set()
        padded = [track.cell._replace(state=track.cell.state.arranged(np.copy)) for track in tracks]
        for cell in padded:
            cell.state.mid[:, cell.basis.exact :] *= _SLACK
        proved = cells.are_in(self._arrived, self.dynamics, padded)
        arrived = [track for track, there in zip(tracks, proved, strict=True) if there]
        for track in arrived:
            track.cover.settle(track)
        return set(arrived)

    def _step(self, batch: list[Track]) -> None:
        basis, metric = batch[0].cell.basis, self.dynamics.metric
        states = np.array([track.cell.state.mid for track in batch])
        rates = gauges.standing(self.dynamics, basis, states, self._ranges)
        going = np.array([self._may_step(t, rates, i) for i, t in enumerate(batch)])
        if not going.any():
            return
        batch = [track for track, goes in zip(batch, going, strict=True) if goes]
        rates, states = gauges.Standing(*(x[going] for x in rates)), states[going]
        lengths = [
            min(track.landing or short(track.marks[-1].length), self.limit - track.cell.time)
            for track in batch
        ]
        before, ranges = [track.cell for track in batch], self.passage.disturbances
        move = cells.moved(self.dynamics, before, lengths, ranges, self._inside, _SLACK)
        spans = np.array(lengths, dtype=float)
        roughness = self._roughness(batch, states, rates, spans, move.step.added)
        factors = np.clip(0.85 * (roughness + 1e-9) ** (-1 / (basis.order.time + 1)), 0.25, 1.6)
        errors = gauges.error(basis, move.step.ends, metric)
        low, high, near = self._outline(basis, move)
        stepped, hopeful = [], []
        for i, track in enumerate(batch):
            mark, landing, track.landing = track.marks[-1], track.landing, None
            stretch = Stretch(basis, move.step.curves[i], move.step.ends[i])
            if not (move.step.valid[i] and roughness[i] < 4):
                self._shorten(track, spans[i] * (factors[i] if move.step.valid[i] else 0.3))
                continue
            hope = bool(near[i]) and self._aim(track, stretch, spans[i], move.within[i], landing)
            if track.landing:
                track.cover.queue(track)
            elif not move.within[i]:
                self._stray(track, stretch, spans[i])
            else:
                cover, factor = track.cover, min(factors[i], 1) if track.refusals else factors[i]
                cover.low, cover.high = (
                    np.minimum(cover.low, low[i]),
                    np.maximum(cover.high, high[i]),
                )
                gathered = min(mark.gathered + mark.rate * spans[i], errors[i])
                length = mark.length if landing else spans[i] * factor
                track.node.steps.append(lengths[i])
                track.marks.append(Mark(move.cells[i], length, gathered))
                track.refusals = 0
                if not (near[i] or self.passage.at_once) and track.departed is None:
                    track.departed, track.near = mark.cell.time, None
                stepped.append((track, errors[i]))
                hopeful += [track] * hope
        arrived = self._arrivals(hopeful)
        for track, error in stepped:
            if track not in arrived:
                self._go_on(track, error)

    def _may_step(self, track: Track, rates: gauges.Standing, i: int) -> bool:
        mark = track.marks[-1] = track.marks[-1]._replace(rate=rates.truncation[i])
        if not np.isfinite(rates.bends[i]):
            self._narrow(track, "the dynamics may be undefined")
        elif mark.gathered + mark.rate * mark.length > track.tolerance and self._is_wide(
            mark.cell, 1
        ):
            self._refine(track)
        else:
            return True
        return False

    def _roughness(
        self, batch: list[Track], states: Array, rates: gauges.Standing, spans: Array, added: Array
    ) -> Array:
        """The error that is due to each step's length, over the error that it is allowed."""
        basis, metric = batch[0].cell.basis, self.dynamics.metric
        cover, tolerances = batch[0].cover, np.array([track.tolerance for track in batch])
        widths = np.maximum(gauges.width(basis, states, metric), cover.forecast.width) + 1e-5
        budget = np.minimum(widths, 0.1) * tolerances
        shares = spans / self.duration
        allowed = budget * np.maximum(shares, 0.01)
        allowed += 0.5 * gauges.error(basis, states, metric) * np.maximum(shares, 0.002)
        allowed += spans * (rates.bends + rates.sway + 0.1 * rates.disturbances)
        excess = np.maximum(added - spans * (rates.bends + rates.disturbances), 0)
        return np.asarray(excess / allowed)

    def _outline(self, basis: Basis, move: Move) -> tuple[Array, Array, Mask]:
        """A box round each step and its end, and whether the step may meet the goal."""
        curves, m = move.step.curves, basis.axes
        middle = curves[:, 0, :, 0]
        reach = np.abs(curves).sum(axis=(1, 3)) - np.abs(middle) + move.step.radii
        terms = np.concatenate([curves[:, 0, :, : 1 + m], curves[:, 1, :, :1]], axis=2)
        rest = np.maximum(reach - np.abs(terms[:, :, 1:]).sum(axis=2), 0)
        away = self._away.holds(total_degree(m + 1, 1), terms.transpose(1, 2, 0), rest.T)
        reach = reach + np.abs(move.step.ends[:, :, basis.exact :]).sum(axis=2)
        return middle - reach, middle + reach, ~away

    def _aim(
        self, track: Track, stretch: Stretch, span: float, within: bool, landing: Fraction | None
    ) -> bool:
        """Whether the step may end in the goal. Sets a landing if a shorter one would do better."""
        track.near = len(track.node.steps) if track.near is None else track.near
        view = arrival.outlook(stretch, self._goal, 0.1 * (1 + track.landings))
        if view.early and view.surest and track.landings < _LANDINGS and not (landing and within):
            late = span * (1 - view.early) > 0.03 * (float(track.cell.time) + span)
            first = not within or (view.ends_there and not track.landings)
            share = view.early if first else view.surest
            if share < 1 and (late or not (view.ends_there and within)):
                track.landing, track.landings = round_down(span * share, 3), track.landings + 1
                return False
        if within and (self.passage.at_once or track.departed is not None):
            track.seen = view.seen if track.seen is None else track.seen | view.seen
            if track.missed is None and (track.seen & ~view.last).any():
                track.missed = track.cell.time
        return view.ends_there

    def _go_on(self, track: Track, error: float) -> None:
        time = track.cell.time
        tired = track.missed is not None and time - track.missed >= self._patience(track)
        if tired or time >= self.limit:
            self._narrow(track, _LATE)
        elif error > 0.3 and not self._is_wide(track.cell, 1) and not self.passage.disturbances:
            self._retreat(track, "the flowpipe grows too wide")
        else:
            track.cover.queue(track)

    def _patience(self, track: Track) -> float:
        """How long a cell that was only partly in the goal goes on, before it is cut instead.

        Cuts never end where runs graze the goal, so after some the cell waits for another visit.
        """
        if track.misses:
            return 0 if track.misses % (2 * track.cell.basis.axes + 2) else np.inf
        if not self.passage.at_once:
            return 0
        return np.inf if not track.restarts and self._settles() else _PATIENCE * self.duration

    def _shorten(self, track: Track, length: float) -> None:
        track.marks[-1] = track.marks[-1]._replace(length=length)
        track.refusals += 1
        if track.refusals > 20 or length < 1e-11 * self.duration:
            self._narrow(track, "the runs cannot be followed")
        else:
            track.cover.queue(track)

    def _stray(self, track: Track, stretch: Stretch, span: float) -> None:
        """The step is not shown to keep within the set."""
        values, losses = stretch.margins(self._within, arrival.TIMES)
        origin, m = track.cell.origin.mid, stretch.basis.axes
        starts = self._start((origin @ arrival.probes(stretch.basis)[: 1 + m]).T) >= 0
        clear = values.min(axis=1) - losses
        row = int(clear.argmin())
        spread = np.abs(values[row, 1 : 1 + 2 * m] - values[row, 0]).reshape(2, m).sum(axis=0)
        sharp = track.marks[-1].gathered < 1e-3 and self._is_wide(track.cell, 100)
        if sharp and track.near is None and (-10 * losses - 1e-9 > values[:, starts].T).any():
            raise Uncovered("some runs seem to leave the safe set")
        if (clear[row] > 0 or track.near is not None) and track.refusals < 3:
            self._shorten(track, span / 2)
        elif track.missed is not None:
            self._narrow(track, _UNSAFE)
        elif losses[row] > np.ptp(values[row]) / 4 or not m:
            self._retreat(track, _UNSAFE)
        else:
            self._cut(track, len(track.node.steps), int(spread.argmax()))

    def _narrow(self, track: Track, reason: str) -> None:
        """The cell cannot go on as it is."""
        if track.near is not None and (track.missed is not None or reason == _LATE):
            cell = track.marks[track.near].cell
            if self._is_wide(cell, 1):
                sides = cell.state.mid[None, :, 1 : 1 + cell.basis.axes]
                track.misses += 1
                self._cut(
                    track, track.near, int(gauges.norms(sides, self.dynamics.metric).argmax())
                )
                return
        elif reason != _LATE and self._is_wide(track.cell, 10):
            self._cut(track, len(track.node.steps), track.cell)
            return
        self._retreat(track, reason)

    def _refine(self, track: Track) -> None:
        """Cut where the errors were still small, across the axis that suits the worst time."""
        if track.missed is not None and self._patience(track) < np.inf:
            self._narrow(track, _LATE)
            return
        marks = track.marks
        beyond = [i for i, mark in enumerate(marks) if mark.gathered > track.tolerance * _BACK]
        index = min(beyond, default=len(marks)) - 1
        self._cut(track, index, max(marks[index:], key=lambda mark: mark.rate).cell)

    def _retreat(self, track: Track, reason: str) -> None:
        """The cell is lost in its errors. If they are of its own making, an earlier cut will do."""
        marks, cover = track.marks, track.cover
        first, gathered = marks[0].cell, max(mark.gathered for mark in marks)
        inherited = gauges.error(first.basis, first.state.mid[None], self.dynamics.metric)[0]
        persists = track.restarts < cover.settings.restarts and first.basis.axes
        if persists and inherited < gathered / 3:
            track.tolerance = min(track.tolerance, gathered) / 3
            track.restarts, track.missed = track.restarts + 1, None
            self._refine(track)
        else:
            cover.restart(track, reason)

    def _is_wide(self, cell: Cell, times: float) -> bool:
        """Whether the cell is so many times as wide as its errors, so that a cut narrows it."""
        sizes = cell.basis, cell.state.mid[None], self.dynamics.metric
        return bool(gauges.width(*sizes)[0] > times * gauges.error(*sizes)[0])

    def _cut(self, track: Track, mark: int, choice: int | Cell) -> None:
        if track.depth > 40 + 4 * track.cell.basis.axes:
            track.cover.fail(track, "the flowpipe stays too wide")
        else:
            self._cuts.append(_Cut(track, mark, choice))

    def _cut_all(self) -> None:
        cuts, self._cuts = self._cuts, []
        open_ = [cut.choice for cut in cuts if isinstance(cut.choice, Cell)]
        axes = iter(gauges.best_axes(self.dynamics, open_, self._ranges) if open_ else ())
        children = []
        for track, mark, choice in cuts:
            axis = next(axes) if isinstance(choice, Cell) else choice
            children += track.cover.halves(track, mark, axis)
        if children:
            empty = cells.start_in(self._outside, [child.cell for child in children])
            for child, no_start in zip(children, empty.tolist(), strict=True):
                child.node.empty = no_start
                if no_start:
                    child.cover.settle(child)
                else:
                    child.cover.queue(child)


def short(length: float) -> Fraction:
    return _decimal(f"{length:.1e}")


_decimal = lru_cache(maxsize=4096)(Fraction)
