"""The search for a point of a set: to show that there is a start, or that a condition fails."""

from __future__ import annotations

import heapq
from fractions import Fraction
from itertools import count

from flint import fmpq_mat

from cegis.kernel.arithmetic.balls import precision, to_fraction
from cegis.kernel.arithmetic.expansion import Modeller
from cegis.kernel.arithmetic.hull import as_box, hull, shrunk
from cegis.kernel.arithmetic.intervals import End, simplify
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.box import Box, within
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import TRUE, Formula, closed
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.obligations.points import equations, holds_somewhere, linear_part

_NO_START = "no point of the initial set was found: check that it has one"
_FAR = 1024
_NEWTON_STEPS = 10
_ZOOM = 2**30  # Newton's method works on boxes that are this much smaller than the given one.


@precision()
def find_point(formula: Formula, box: Box, deadline: Deadline, boxes: int = 600) -> Box | None:
    """A tiny box with a point of the set, or None if `box` has none. Raises Undecided."""
    serial = count()
    queue = [(0, 0, box)]
    for _ in range(boxes):
        if not queue:
            return None
        deadline.check()
        halvings, _, whole = heapq.heappop(queue)
        if (part := shrunk(whole, formula)) is None:
            continue
        if (found := point_near(formula, part)) is not None:
            return found
        shares = [r and r / full for r, full in zip(part.radii, box.radii, strict=True)]
        if max(shares) == 0:
            heapq.heappush(queue, (halvings + 1, 0, part))  # Not ruled out.
            continue
        axis = shares.index(max(shares))
        for half in part.halves(axis):
            heapq.heappush(queue, (halvings + 1, -next(serial), half))
        middle = part.centre[axis]  # Fixing one variable at a time is quick in many dimensions.
        heapq.heappush(queue, (halvings, -next(serial), part.with_bounds(axis, middle, middle)))
    raise Undecided("no point was found")


@precision()
def point_near(formula: Formula, box: Box) -> Box | None:
    """One try from the box's centre. The tiny box that it returns has a point of the set."""
    centre = Box(box.names, box.centre, box.centre)
    if simplify(formula, centre) == TRUE:
        return centre
    sides = equations(simplify(formula, box)) if any(box.radii) else []
    return _near_root(formula, sides, box) if sides else None


def has_point(formula: Formula, box: Box) -> bool:
    """Whether the box is shown to hold a point of the set."""
    found = point_near(formula, box)
    return found is not None and within(found, box)


def find_start(initial: Formula, states: tuple[str, ...], deadline: Deadline) -> Box:
    """A tiny box with a point of the initial set, as it is written. Raises if there is none."""
    ranges = hull(closed(unfolded(initial)), states)
    if ranges is None:
        raise Invalid("the initial set is empty")
    box = Box.of({name: _finite(*ends) for name, ends in ranges.items()})
    try:
        found = find_point(initial, box, deadline)
    except Undecided:
        raise Undecided(_NO_START) from None
    if found is None:
        raise Invalid("the initial set is empty") if as_box(ranges) else Undecided(_NO_START)
    return found


def _finite(low: End, high: End) -> tuple[Fraction, Fraction]:
    """The part of a range in which to look."""
    near = Fraction(min(max(Fraction(0), low), high))
    return near - _FAR if isinstance(low, float) else low, near + _FAR if isinstance(
        high, float
    ) else high


def _near_root(formula: Formula, sides: list[Expr], box: Box) -> Box | None:
    """Newton's method on the equations, in exact arithmetic, as the box may be far below 1e-16."""
    centre, radii = box.centre, [radius / _ZOOM for radius in box.radii]
    for _ in range(_NEWTON_STEPS):
        lows = tuple(c - r for c, r in zip(centre, radii, strict=True))
        tiny = Box(box.names, lows, tuple(c + r for c, r in zip(centre, radii, strict=True)))
        models = [model for model in Modeller(tiny, order=1).models(sides) if model]
        if len(models) < len(sides) or (linear := linear_part(models)) is None:
            return None
        values = fmpq_mat([[-model.polynomial[(0,) * len(box)]] for model in models])
        step = list(map(to_fraction, (linear[1] * values).entries()))
        if max(map(abs, step)) <= 1 and holds_somewhere(formula, tiny):
            return tiny
        if not Fraction(1, 256) < max(map(abs, step)) <= 16 * _ZOOM:
            return None
        moves = (Fraction(round(256 * t), 256) for t in step)
        centre = tuple(c + r * t for c, r, t in zip(centre, radii, moves, strict=True))
    return None
