"""The side conditions on the start set: it has a point, and none outside the safe set."""

from __future__ import annotations

from functools import lru_cache

from cegis.checker.hull import as_box, hull
from cegis.checker.outcome import Invalid, Undecided
from cegis.checker.points import find_point
from cegis.claims.obligation import Obligation
from cegis.claims.regions import Regions, initial_set
from cegis.deadline import Deadline
from cegis.model.box import Box
from cegis.model.formula import Formula

_EMPTY = "the initial set is empty"


@lru_cache(maxsize=16)
def enclosure(start: Formula, states: tuple[str, ...]) -> Box:
    """A box round all of the set, however far it reaches."""
    ranges = hull(start, states)
    if ranges is None:
        raise Invalid(_EMPTY)
    box = as_box(ranges)
    if box is None:
        name = next(name for name, ends in ranges.items() if float in map(type, ends))
        raise Undecided(
            f"the initial set could not be shown to be bounded in {name}: "
            f"add bounds to it, as in -10 <= {name} <= 10"
        )
    return box


def start_inside(regions: Regions, box: Box | None = None) -> Obligation:
    """Every start is in open(X) and in the working box. Given a box, every start in that is."""
    box = box or enclosure(regions.start, regions.problem.states)
    return Obligation("start_inside", box, regions.start, regions.inside)


def require_start(regions: Regions, deadline: Deadline) -> Box:
    """A tiny box with a point of the initial set, as it is written. Raises if there is none."""
    box = enclosure(regions.start, regions.problem.states)
    try:
        found = find_point(initial_set(regions.problem), box, deadline)
    except Undecided:
        raise Undecided("no point of the initial set was found: check that it has one") from None
    if found is None:
        raise Invalid(_EMPTY)
    return found
