"""Flowpipes: enclosures of all the runs from a set, step by step. See docs/flowpipes.md.

Theorem. If `establish_passage` returns, its statement is true.

Proof. Each disjunct of the starts lies in its hull, and so in the first cell of its tree. The two
halves of a cell cover it, and a cell is dropped only if none of its points is a start. So each
start is in a cell that arrives. By `step`'s theorem and by induction on that cell's steps since
time 0, each run from the start exists, and is in the steps' enclosures. Those are shown to lie in
`within`, and the last state to lie in `within` and in `goal`. A run's proof is that of one cell.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cegis.kernel.arithmetic.arrays import Balls, Mask
from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import InputError, Invalid, Undecided
from cegis.kernel.flowpipe import cells
from cegis.kernel.flowpipe.basis import Basis, Dynamics
from cegis.kernel.flowpipe.cells import Cell, Move
from cegis.kernel.flowpipe.evidence import Segment, metric, require_order, segment
from cegis.kernel.flowpipe.regions import Region
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Formula, all_of, disjuncts, negate
from cegis.kernel.signals import Hold, values_between

#: Is shown each batch of cells and its step, and has no say in the proof.
Observer = Callable[[Sequence[Cell], Move], None]


class _Job(NamedTuple):
    cell: Cell
    segment: int
    done: int = 0


def pieces(start: Formula, names: Sequence[str]) -> Iterator[tuple[Formula, Box]]:
    """The disjuncts that may hold a start, each with a box round it."""
    for piece in disjuncts(start):
        if (ranges := hull(piece, names)) is not None:
            if (box := as_box(ranges)) is None:
                raise Undecided("the initial set is not seen to be bounded: add bounds to it")
            yield piece, box


@np.errstate(all="ignore")
def establish_passage(
    field: Mapping[str, Expr],
    disturbances: Box,
    start: Formula,
    within: Formula,
    goal: Formula,
    evidence: Any,
    deadline: Deadline,
    observer: Observer | None = None,
) -> tuple[Fraction, Fraction]:
    """Each run from `start` is in `goal` between these times, and in `within` until then."""
    names = tuple(field)
    dynamics = Dynamics(field, disturbances.names, metric(evidence, len(names)))
    inside, arrived = Region(within, names), Region(all_of([within, goal]), names)
    segments = read.field(evidence, "cells", read.listed(segment))
    after, first, times = _subtrees(segments), 0, []
    queues: dict[Basis, list[_Job]] = defaultdict(list)

    def enter(cell: Cell, index: int) -> None:
        if (part := segments[index]) and part.order:
            cell = _started(dynamics, cell.origin, part)
        queues[cell.basis].append(_Job(cell, index))

    for piece, box in pieces(start, names):
        if first == len(segments) or (root := segments[first]) is None:
            raise Invalid("some of the starts have no flowpipe")
        outside = Region(negate(piece), names)
        enter(_started(dynamics, cells.origin_of(box, root.frame), root), first)
        while basis := next((basis for basis, queue in queues.items() if queue), None):
            deadline.check()
            batch, queues[basis] = queues[basis][-basis.batch :], queues[basis][: -basis.batch]
            empty, ended, moving, lengths = [], [], [], []
            for job in batch:
                if (part := segments[job.segment]) is None:
                    empty.append(job.cell)
                elif job.done < len(part.steps):
                    moving.append(job)
                    lengths.append(part.steps[job.done])
                elif part.cut is None:
                    ended.append(job.cell)
                elif part.cut < basis.axes:
                    low, high = cells.halves(job.cell, part.cut)
                    enter(low, job.segment + 1)
                    enter(high, after[job.segment + 1])
                else:
                    raise InputError(f"a flowpipe's cell has no axis {part.cut}")
            if empty:
                _require(cells.start_in(outside, empty), empty, names, "are left out")
            if ended:
                _require(cells.are_in(arrived, dynamics, ended), ended, names, _ARRIVE)
                times += [cell.time for cell in ended]
            if moving:
                before = [job.cell for job in moving]
                found = _moved(dynamics, before, lengths, disturbances, inside, observer)
                for job, cell in zip(moving, found, strict=True):
                    queues[basis].append(_Job(cell, job.segment, job.done + 1))
        first = after[first]
    if first < len(segments):
        raise Invalid("a flowpipe has more cells than the starts need")
    return min(times, default=Fraction(0)), max(times, default=Fraction(0))


@np.errstate(all="ignore")
def establish_run(
    field: Mapping[str, Expr],
    signal: tuple[Hold, ...],
    origin: Box,
    within: Formula,
    goal: Formula,
    time: Fraction,
    evidence: Any,
    deadline: Deadline,
    observer: Observer | None = None,
) -> None:
    """Every run from `origin` under the signal is in `within` up to `time`, and then in `goal`."""
    names, inputs = tuple(field), tuple(signal[0].values) if signal else ()
    dynamics = Dynamics(field, inputs, metric(evidence, len(names)))
    part, inside = segment(read.table(evidence)), Region(within, names)
    if part is None or sum(part.steps) != time:
        raise Invalid("the run's steps do not add up to the stated time")
    batch = [_started(dynamics, cells.origin_of(origin), part)]
    for length in part.steps:
        deadline.check()
        ranges = values_between(signal, batch[0].time, batch[0].time + length)
        batch = _moved(dynamics, batch, [length], ranges, inside, observer)
    arrived = Region(all_of([within, goal]), names)
    _require(cells.are_in(arrived, dynamics, batch), batch, names, _ARRIVE)


_ARRIVE = "are not shown to arrive"


def _subtrees(segments: Sequence[Segment | None]) -> list[int]:
    """For each segment of trees that are listed depth first, the index just after its subtree."""
    after = [0] * len(segments)
    for index, part in reversed(list(enumerate(segments))):
        end = index + 1
        for _ in range(0 if part is None or part.cut is None else 2):
            if end == len(segments):
                raise Invalid("some cells of the starts have no flowpipe")
            end = after[end]
        after[index] = end
    return after


def _started(dynamics: Dynamics, origin: Balls, part: Segment) -> Cell:
    if part.order is None:
        raise InputError("a flowpipe must begin with its 'order'")
    require_order(len(origin.mid), origin.mid.shape[1] - 1, part.order)
    return cells.started(dynamics, origin, part.order)


def _moved(
    dynamics: Dynamics,
    batch: Sequence[Cell],
    lengths: Sequence[Fraction],
    ranges: Box,
    inside: Region,
    observer: Observer | None,
) -> list[Cell]:
    move, names = cells.moved(dynamics, batch, lengths, ranges, inside), tuple(dynamics.field)
    _require(move.step.valid, batch, names, "cannot be followed")
    _require(move.within, batch, names, "are not shown to stay where they must")
    if observer:
        observer(batch, move)
    return move.cells


def _require(proved: Mask, batch: Sequence[Cell], names: Sequence[str], fault: str) -> None:
    if not proved.all():
        cell = batch[int(proved.argmin())]
        place = ", ".join(
            f"{x} = {c:.6g}" for x, c in zip(names, cell.origin.mid[:, 0], strict=True)
        )
        raise Invalid(f"the runs from near {place} {fault} at t = {float(cell.time):.6g}")
