"""A cover of one box of starts by cells, while the cells are on their way."""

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


class Settings(NamedTuple):
    order: Order
    #: The truncation error, in the metric, that a cell may at first gather before it is cut.
    tolerance: float
    #: Whether one of the box's axes gives way to the direction along which the runs part most.
    sheared: bool
    #: The cover fails when it has more cells than this, or must begin a cell again this often.
    cells: float = math.inf
    restarts: int = 7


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
    #: The sample starts that it holds, in its own coordinates.
    samples: Array
    depth: int = 0
    restarts: int = 0
    #: The most that any of its forebears gathered.
    gathered: float = 0
    #: Failed tries at the present step.
    refusals: int = 0
    #: An exact length for the next try, which should end in the goal; and how many such it has had.
    landing: Fraction | None = None
    landings: int = 0
    #: The mark from which it may be in the goal, and the probes that have been there.
    near: int | None = None
    seen: Mask | None = None
    #: When a probe left the goal again, and how often its forebears were cut for that reason.
    missed: Fraction | None = None
    misses: int = 0
    #: Runs that are to return begin in the goal. This is when they had all left it.
    departed: Fraction | None = None

    @property
    def cell(self) -> Cell:
        return self.marks[-1].cell


@dataclass(eq=False)
class Cover:
    settings: Settings
    dynamics: Dynamics
    box: Box
    forecast: Forecast
    waiting: list[Track] = field(default_factory=list)
    failure: str | None = None
    #: How many of the sample starts are proved, what share of the box, and the latest arrival.
    proved: int = 0
    volume: float = 0
    latest: Fraction = Fraction(0)
    _cells: int = 1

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
        self.queue(Track(self, self.root, marks, self.settings.tolerance, samples))

    def segments(self) -> list[dict[str, Any] | None]:
        found = self.root.segments()
        if self._frame and found[0] is not None:
            found[0]["frame"] = [[*map(write_number, row)] for row in self._frame]
        return found

    def queue(self, track: Track) -> None:
        self.waiting.append(track)

    def settle(self, track: Track) -> None:
        """The cell has arrived, or holds no start."""
        self.latest = self.latest if track.node.empty else max(self.latest, track.cell.time)
        self.proved += len(track.samples)
        self.volume += 2.0**-track.depth

    def fail(self, track: Track, reason: str) -> None:
        centre = zip(self.box.names, track.cell.origin.mid[:, 0], strict=True)
        place = ", ".join(f"{name} = {x:.6g}" for name, x in centre)
        self.failure = f"{reason} at t = {float(track.cell.time):.6g}, from near {place}"
        self.waiting.append(track)

    def restart(self, track: Track, reason: str) -> None:
        """The cell is lost in its errors, so it begins again from time 0, with more care."""
        if track.restarts >= self.settings.restarts:
            self.fail(track, reason)
            return
        node = track.node
        node.order, node.steps = self.settings.order, []
        cell = cells.started(self.dynamics, track.cell.origin, node.order)
        gathered = max(track.gathered, *(mark.gathered for mark in track.marks))
        tolerance = min(track.tolerance, max(gathered, track.tolerance / 10)) / _TIGHTER
        marks = [Mark(cell, self.forecast.first_step)]
        self.queue(
            Track(self, node, marks, tolerance, track.samples, track.depth, track.restarts + 1)
        )

    def halves(self, track: Track, index: int, axis: int) -> list[Track]:
        """Go back to the mark of this index, and cut the cell there."""
        gathered = max(track.gathered, *(mark.gathered for mark in track.marks))
        del track.marks[index + 1 :], track.node.steps[index:]
        near = 0 if track.near is not None and track.near <= index else None
        children = []
        for side, cell in zip((-1, 1), cells.halves(track.cell, axis), strict=True):
            mine = (track.samples[:, axis] > 0) == (side > 0)
            samples = track.samples[mine]
            samples[:, axis] = 2 * samples[:, axis] - side
            marks = [Mark(cell, max(mark.length for mark in track.marks[-2:]))]
            child = Track(self, Node(), marks, track.tolerance, samples)
            child.depth, child.restarts = track.depth + 1, track.restarts
            child.gathered = gathered
            child.near, child.misses = near, track.misses
            if track.departed is not None and track.departed <= cell.time:
                child.departed = track.departed
            children.append(child)
        track.node.cut, track.node.children = axis, tuple(child.node for child in children)
        self._cells += 1
        if self._cells > self.settings.cells:
            self.failure = "the flowpipe needs many cells"
        return children
