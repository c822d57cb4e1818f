"""The search for a passage's flowpipes, which can be paused and resumed.

First it follows each box of starts in few cells of high degrees, and else in many of lower ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cegis.completion.flowpipe.cover import Cover, Settings
from cegis.completion.flowpipe.passage import Forecast, Passage, Uncovered, forecast
from cegis.completion.flowpipe.stepping import Stepper
from cegis.kernel.deadline import Deadline
from cegis.kernel.flowpipe import pieces
from cegis.kernel.flowpipe.basis import Dynamics, Order
from cegis.kernel.flowpipe.evidence import MAX_PAIRS
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula
from cegis.numerics.rounding import box_round
from cegis.numerics.runs import Fate

#: The orders for few cells, where high degrees cost little; and for many, on smooth dynamics and
#: across kinks. Each list comes with the most products of terms that an order may take.
_FEW = [(6, 8, 2), (5, 8, 1), (4, 6, 1), (3, 5, 1), (2, 5, 1), (1, 4, 1), (1, 4, 0)], 14_000
_SMOOTH = [(5, 6, 2), (4, 5, 2), (4, 5, 1), (3, 4, 1), (2, 4, 1), (1, 3, 1), (1, 3, 0)], 10_000
_KINKED = [(3, 4, 1), (2, 4, 1), (1, 3, 1), (1, 3, 0)], 2_000
_FEW_CELLS = 10


class Found(NamedTuple):
    evidence: dict[str, Any]
    #: It holds the flowpipes, with room to spare.
    box: Box
    latest: Fraction
    cells: int
    steps: int
    degree: int


class Search:
    def __init__(self, passage: Passage, sure: bool = False) -> None:
        """If it is `sure` that the runs arrive, it goes on though simulated ones do not."""
        self.passage, self._sure = passage, sure
        #: An estimate of the seconds that it has computed. It is counted, so that it is repeatable.
        self.work = 0.0
        self._covers: list[Cover] = []
        self._pieces = list(pieces(passage.start, passage.names))
        self._forecasts: list[Forecast] = []
        self._steps = self._search()
        self._failure: Uncovered | None = None

    def run(self, deadline: Deadline, work: float = math.inf) -> Found | None:
        """Go on until the flowpipes are found, or this much work is done in all.

        Raises OutOfTime, after which it may be run again; or Uncovered.
        """
        with np.errstate(all="ignore"):
            for piece, box in self._pieces[len(self._forecasts) :]:
                self._forecasts.append(forecast(self.passage, piece, box, deadline))
            while self._failure is None and self.work < work:
                deadline.check()
                try:
                    next(self._steps)
                except StopIteration:
                    return self._found()
                except Uncovered as failure:
                    self._failure = failure
        if self._failure:
            raise self._failure
        return None

    @property
    def share(self) -> float:
        """Of the sample starts, those that are proved so far."""
        count = sum(len(each.starts) for each in self._forecasts)
        return sum(cover.proved for cover in self._covers) / max(count, 1)

    @property
    def expected(self) -> float | None:
        """The work that the whole search is likely to take, once a good part is done."""
        done = sum(cover.volume for cover in self._covers) / max(len(self._pieces), 1)
        return self.work / done if done > 0.4 else None

    @property
    def rest(self) -> Box | None:
        """A box round the starts that are not proved yet."""
        corners = [
            np.array([box.lows, box.highs], dtype=float)
            for _, box in self._pieces[len(self._covers) :]
        ]
        for cover in self._covers:
            ends = np.array([cover.box.lows, cover.box.highs], dtype=float)
            for origin in (track.cell.origin.mid for track in cover.waiting):
                reach = np.abs(origin[:, 1:]).sum(axis=1)
                corners.append(np.clip([origin[:, 0] - reach, origin[:, 0] + reach], *ends))
        if not corners:
            return None
        points = np.vstack(corners)
        return box_round(self.passage.names, points.min(axis=0), points.max(axis=0), digits=3)

    def _search(self) -> Iterator[None]:
        passage = self.passage
        fates = {fate for each in self._forecasts for fate in each.fates}
        if fates - {Fate.ARRIVED, *([Fate.LINGERS] if self._sure or not passage.at_once else [])}:
            raise Uncovered("flowpipes need simulated runs that all arrive")
        if not self._pieces:
            raise Uncovered("there are no starts")
        dynamics = Dynamics(passage.field, passage.disturbances.names, self._forecasts[0].metric)
        for (piece, box), seen in zip(self._pieces, self._forecasts, strict=True):
            yield from self._cover(dynamics, piece, box, seen)

    def _cover(
        self, dynamics: Dynamics, piece: Formula, box: Box, seen: Forecast
    ) -> Iterator[None]:
        stepper = Stepper(self.passage, piece, dynamics, seen)
        plans = _plans(box, seen, kinked=bool(dynamics.kinks))
        self._covers.append(cover := Cover(next(plans), dynamics, box, seen))
        while cover.waiting or cover.failure:
            if cover.failure:
                if (settings := next(plans, None)) is None:
                    raise Uncovered(cover.failure)
                cover = self._covers[-1] = Cover(settings, dynamics, box, seen)
            batch = cover.waiting[-cover.basis.batch :]
            del cover.waiting[-cover.basis.batch :]
            self.work += 0.008 + len(batch) * (2e-4 + 1e-6 * len(cover.basis.space) * len(box))
            stepper.advance(batch)
            yield

    def _found(self) -> Found:
        covers = self._covers
        segments = [segment for cover in covers for segment in cover.segments()]
        low = np.min([cover.low for cover in covers], axis=0)
        high = np.max([cover.high for cover in covers], axis=0)
        room = np.maximum((high - low) / 5, 1e-6 * np.maximum(np.abs(low), np.abs(high))) + 1e-30
        return Found(
            {"metric": covers[0].dynamics.metric.tolist(), "cells": segments},
            box_round(self.passage.names, low - room, high + room),
            max(cover.latest for cover in covers),
            sum(segment is not None and "cut" not in segment for segment in segments),
            sum(len(segment.get("steps", ())) for segment in segments if segment),
            max(cover.settings.order.start for cover in covers),
        )


def _plans(box: Box, seen: Forecast, kinked: bool) -> Iterator[Settings]:
    """Oblique cuts pay where the flow stretches the starts into a thread."""
    sizes = len(box), sum(map(bool, box.radii))
    sheared, tolerance = bool(seen.frame) and seen.gain > 4, (0.04 if kinked else 0.01) / seen.gain
    if not (sheared and seen.width > 0.01):
        yield Settings(_affordable(_FEW, *sizes), tolerance, sheared, _FEW_CELLS, restarts=2)
    order = _affordable(_KINKED if kinked else _SMOOTH, *sizes)
    if sheared:  # Their cells stick out of the box, perhaps to where runs fail.
        yield Settings(order, tolerance / 10, sheared=True)
    yield Settings(order, tolerance, sheared=False)


def _affordable(choices: tuple[list[tuple[int, int, int]], int], states: int, axes: int) -> Order:
    orders = [Order(*degrees) for degrees in choices[0]]
    if orders[-1].pairs(states, axes) > MAX_PAIRS:
        raise Uncovered("there are too many states for flowpipes")
    return next((each for each in orders if each.pairs(states, axes) <= choices[1]), orders[-1])
