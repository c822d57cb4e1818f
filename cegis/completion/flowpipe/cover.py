"""A cover of one box of starts by cells, under one tolerance, while the cells are on their way.

A few sample starts are scouts. Their cells go first, and show whether the tolerance will do and how
many steps the whole cover will take. The other cells wait until the cover is chosen.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cegis.completion.flowpipe.passage import Forecast
from cegis.completion.flowpipe.tree import Node
from cegis.formats.printer import write_number
from cegis.kernel.arithmetic.arrays import Array, Mask
from cegis.kernel.flowpipe import cells
from cegis.kernel.flowpipe.basis import Dynamics, Order
from cegis.kernel.flowpipe.cells import Cell
from cegis.kernel.language.box import Box
from cegis.numerics.evaluate import bounds

_TIGHTER = 6  # By which a cell that begins again divides its tolerance.
RESTARTS = 5


class Settings(NamedTuple):
    order: Order
    #: The truncation error, in the metric, that a cell may gather before it is cut.
    tolerance: float
    #: Whether one of the box's axes gives way to the direction along which the runs part most.
    sheared: bool = False


class Mark(NamedTuple):
    """A cell at some time, and how the search stood then."""

    cell: Cell
    #: Of the next step.
    length: float
    #: The truncation error since the cell was last cut, and the rate at which that grows.
    gathered: float = 0
    rate: float = 0


@dataclass(eq=False)
class Track:
    """A cell on its way. It has a mark before each of its node's steps, and one after the last."""

    cover: Cover
    node: Node
    marks: list[Mark]
    tolerance: float
    #: The sample starts that it holds, in its own coordinates, and whether each is a scout.
    samples: Array
    scouts: Mask
    depth: int = 0
    restarts: int = 0
    #: The steps that the cover would have before this node, if all cells were like this one.
    before: float = 0
    #: Failed tries at the present step.
    refusals: int = 0
    #: An exact length for the next try, which should end in the goal; and how many such it has had.
    landing: Fraction | None = None
    landings: int = 0
    #: The mark from which it may be in the goal, and the probes that have been there.
    near: int | None = None
    seen: Mask | None = None
    #: When a probe left the goal again, and whether to wait for a time when all are there.
    missed: Fraction | None = None
    patient: bool = True
    #: Runs that are to return begin in the goal. This is when they had all left it.
    departed: Fraction | None = None

    @property
    def cell(self) -> Cell:
        return self.marks[-1].cell

    @property
    def cost(self) -> float:
        return self.before + len(self.node.steps) * 2.0**self.depth


@dataclass(eq=False)
class Cover:
    settings: Settings
    dynamics: Dynamics
    box: Box
    forecast: Forecast
    #: The most times that a scout's cell may be cut for the sake of accuracy.
    most_cuts: float = math.inf
    #: The cells that have scouts, and the others.
    scouting: list[Track] = field(default_factory=list)
    waiting: list[Track] = field(default_factory=list)
    #: Whether all cells are being followed. Until then, one that is lost ends the cover.
    chosen: bool = False
    failure: str | None = None
    #: How many of the sample starts are proved, and the latest arrival.
    proved: int = 0
    latest: Fraction = Fraction(0)
    _costs: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        forecast, order = self.forecast, self.settings.order
        self._frame = forecast.frame if self.settings.sheared else None
        cell = cells.started(self.dynamics, cells.origin_of(self.box, self._frame), order)
        self.basis, self.root = cell.basis, Node(order)
        #: A box round the runs so far.
        self.low, self.high = bounds(self.box)
        middle, sides = cell.origin.mid[:, :1], cell.origin.mid[:, 1:]
        scale = np.abs(sides).sum(axis=1, keepdims=True) + 1e-300
        samples = (np.linalg.pinv(sides / scale) @ ((forecast.starts.T - middle) / scale)).T
        marks = [Mark(cell, forecast.first_step)]
        self.queue(Track(self, self.root, marks, self.settings.tolerance, samples, forecast.scouts))

    @property
    def done(self) -> bool:
        return not (self.failure or self.scouting or self.waiting)

    @property
    def cost(self) -> float:
        """The steps of all cells, judging by the scouts so far."""
        going = [track.cost for track in self.scouting for _ in range(track.scouts.sum())]
        return float(np.mean(self._costs + going or [0]))

    def choose(self) -> None:
        self.chosen, self.scouting, self.waiting = True, [], self.waiting + self.scouting

    def segments(self) -> list[dict[str, Any] | None]:
        found = self.root.segments()
        if self._frame and found[0] is not None:
            found[0]["frame"] = [[*map(write_number, row)] for row in self._frame]
        return found

    def queue(self, track: Track) -> None:
        (self.scouting if track.scouts.any() and not self.chosen else self.waiting).append(track)

    def arrive(self, track: Track) -> None:
        self.latest = max(self.latest, track.cell.time)
        self.proved += len(track.samples)
        self._costs += [track.cost] * int(track.scouts.sum())

    def fail(self, track: Track, reason: str) -> None:
        centre = zip(self.box.names, track.cell.origin.mid[:, 0], strict=True)
        place = ", ".join(f"{name} = {x:.6g}" for name, x in centre)
        self.failure = f"{reason} at t = {float(track.cell.time):.6g}, from near {place}"
        self.waiting.append(track)

    def restart(self, track: Track, reason: str) -> None:
        """The cell is lost in its errors, so it begins again from time 0, with more care."""
        if not self.chosen or track.restarts == RESTARTS:
            self.fail(track, reason)
            return
        node = track.node
        node.order, node.steps = self.settings.order, []
        cell = cells.started(self.dynamics, track.cell.origin, node.order)
        marks, tolerance = [Mark(cell, self.forecast.first_step)], track.tolerance / _TIGHTER
        again = Track(self, node, marks, tolerance, track.samples, track.scouts, track.depth)
        again.restarts = track.restarts + 1
        self.queue(again)

    def halves(self, track: Track, index: int, axis: int) -> list[Track]:
        """Go back to the mark of this index, and cut the cell there."""
        del track.marks[index + 1 :], track.node.steps[index:]
        near = 0 if track.near is not None and track.near <= index else None
        children = []
        for side, cell in zip((-1, 1), cells.halves(track.cell, axis), strict=True):
            mine = (track.samples[:, axis] > 0) == (side > 0)
            samples = track.samples[mine]
            samples[:, axis] = 2 * samples[:, axis] - side
            marks = [Mark(cell, max(mark.length for mark in track.marks[-2:]))]
            child = Track(self, Node(), marks, track.tolerance, samples, track.scouts[mine])
            child.depth, child.restarts, child.before = track.depth + 1, track.restarts, track.cost
            child.near, child.patient = near, track.patient
            if track.departed is not None and track.departed <= cell.time:
                child.departed = track.departed
            children.append(child)
        track.node.cut, track.node.children = axis, tuple(child.node for child in children)
        return children
