"""Proofs that a set has a point: that the start set is not empty, or that a condition fails."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from fractions import Fraction
from itertools import count

from flint import fmpq_mat

from cegis.checker.balls import precision, to_fraction
from cegis.checker.frame import assume
from cegis.checker.hull import shrunk
from cegis.checker.intervals import simplify
from cegis.checker.outcome import Undecided
from cegis.checker.polynomials import size
from cegis.checker.taylor import Model, Modeller
from cegis.deadline import Deadline
from cegis.model.box import Box
from cegis.model.expr import Expr
from cegis.model.formula import TRUE, Atom, Formula, atoms, opposite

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
    left = atoms(simplify(formula, box)) if any(box.radii) else []
    equations: list[Expr] = []
    for atom in left:
        other = Atom(opposite(atom.expr), strict=False)
        if not atom.strict and other in left and other.expr not in equations:
            equations.append(atom.expr)
    if not equations or (tiny := _common_zero(equations, box)) is None:
        return None
    met = {Atom(side, strict=False): True for g in equations for side in (g, opposite(g))}
    return tiny if simplify(assume(formula, met), tiny) == TRUE else None


def _common_zero(equations: Sequence[Expr], box: Box) -> Box | None:
    """A tiny box in which all the expressions vanish at one point, by Newton's method."""
    centre, radii = box.centre, [radius / _ZOOM for radius in box.radii]
    for _ in range(_NEWTON_STEPS):
        lows = tuple(c - r for c, r in zip(centre, radii, strict=True))
        tiny = Box(box.names, lows, tuple(c + r for c, r in zip(centre, radii, strict=True)))
        models = [m for m in Modeller(tiny, order=1).models(list(equations)) if m is not None]
        if len(models) < len(equations) or (newton := _newton(models)) is None:
            return None
        step, proved = newton
        if proved:
            return tiny
        if max(map(abs, step)) > 16 * _ZOOM:
            return None
        moves = (Fraction(round(256 * t), 256) for t in step)
        centre = tuple(c + r * t for c, r, t in zip(centre, radii, moves, strict=True))
    return None


def _newton(models: Sequence[Model]) -> tuple[list[Fraction], bool] | None:
    """The Newton step in unit coordinates, and whether the cube provably holds a common zero.

    Write g(t) = c + A t + R(t), and let A P = I. If P maps the box |s| <= |c| + |R| into the
    cube, then s -> -c - R(P s) maps that box into itself. Brouwer's fixed point has g(P s) = 0.
    """
    ring = models[0].polynomial.context()
    origin = (0,) * ring.nvars()
    units = [t.monoms()[0] for t in ring.gens()]
    slopes = [[model.polynomial[unit] for unit in units] for model in models]
    matrix = fmpq_mat(slopes)
    try:
        inverse = matrix.transpose() * (matrix * matrix.transpose()).inv()
    except ZeroDivisionError:
        return None
    reach = [
        size(model.polynomial) - sum(map(abs, row)) + model.error
        for model, row in zip(models, slopes, strict=True)
    ]
    inside = all(
        sum(abs(p) * r for p, r in zip(row, reach, strict=True)) <= 1 for row in inverse.tolist()
    )
    step = inverse * fmpq_mat([[-model.polynomial[origin]] for model in models])
    return list(map(to_fraction, step.entries())), inside
