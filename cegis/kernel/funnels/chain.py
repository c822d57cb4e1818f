"""What the rules need of funnels."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import Any

from cegis.kernel.arithmetic.hull import as_box, hull, shrunk
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.funnels.funnel import Arrival, Cover, Cut, Funnel, Passage
from cegis.kernel.funnels.tube import proved_tube
from cegis.kernel.funnels.watch import Watch
from cegis.kernel.language.box import Box, within
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Formula, all_of, closed, conjuncts, negate, opened
from cegis.kernel.signals import Hold, values_between


def passage(start: Formula, through: Formula, goal: Formula, disturbances: Box) -> Passage:
    """What the funnels must show. Unless runs are to return, a start in the goal needs none."""
    if start == goal:
        return Passage(start, through, goal, disturbances)
    inside = all_of(dict.fromkeys(conjuncts(opened(through))))
    target = all_of(part for part in conjuncts(opened(goal)) if part not in conjuncts(inside))
    waiting = all_of([closed(start), negate(all_of([inside, target]))])
    return Passage(waiting, through, target, disturbances)


def establish_passage(
    field: Mapping[str, Expr],
    disturbances: Box,
    start: Formula,
    through: Formula,
    goal: Formula,
    evidence: Any,
    deadline: Deadline,
) -> tuple[Fraction, Fraction]:
    """The cuts split a box round the starts into cells, so every start is in some case."""
    claim, cover = passage(start, through, goal, disturbances), Cover.from_dict(evidence, [*field])
    watches = []
    for funnel in cover.funnels:
        tube = proved_tube(field, funnel, lambda *_: claim.disturbances, deadline)
        watches.append((Watch(tube, claim.through, deadline), Watch(tube, claim.goal, deadline)))
    pending = [root_cell(tuple(field), claim)]
    for case in cover.cases:
        deadline.check()
        if not pending:
            raise Invalid("there are more cases than cells")
        cell = pending.pop()
        cell = cell and shrunk(cell, claim.start)
        if isinstance(case, Cut):
            pending += reversed(case.parts(cell)) if cell else (None, None)
        elif cell is not None:
            if case is None or case.time <= 0 or not within(cell, cover.funnels[case.funnel].box):
                raise Invalid("no funnel covers some of the starts")
            safe, arrived = watches[case.funnel]
            if not arrived.at(cell, case.time):
                raise Invalid(f"some starts are not shown to arrive at t = {float(case.time):.6g}")
            if not safe.until(cell, case.time):
                raise Invalid("some starts are not shown to stay safe until they arrive")
    if pending:
        raise Invalid("some cells of the starts have no case")
    times = [case.time for case in cover.cases if isinstance(case, Arrival)]
    return min(times) if times and start == goal else Fraction(0), cover.latest


def establish_run(
    field: Mapping[str, Expr],
    signal: tuple[Hold, ...],
    origin: Box,
    through: Formula,
    goal: Formula,
    time: Fraction,
    evidence: Any,
    deadline: Deadline,
) -> None:
    funnel = Funnel.from_dict(evidence, [*field])
    if not within(origin, funnel.box):
        raise Invalid("the funnel does not hold the run's start")
    tube = proved_tube(field, funnel, partial(values_between, signal), deadline)
    if not Watch(tube, through, deadline).until(origin, time):
        raise Invalid("the run is not shown to miss the target up to the stated time")
    if not Watch(tube, goal, deadline).at(origin, time):
        raise Invalid("the run is not shown to be in the stated set at the stated time")


def root_cell(states: tuple[str, ...], claim: Passage) -> Box | None:
    """A box round the starts, or None if there are none."""
    ranges = hull(claim.start, states)
    if ranges is None:
        return None
    if (box := as_box(ranges)) is None:
        raise Undecided("the initial set is not seen to be bounded: add bounds to it")
    return box
