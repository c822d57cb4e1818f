"""Covering a set of starts with funnels, by cutting it wherever one funnel is not enough."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cegis.formats.printer import place
from cegis.kernel.arithmetic.hull import shrunk
from cegis.kernel.funnels.chain import root_cell
from cegis.kernel.funnels.funnel import Arrival, Case, Cover, Cut, Passage
from cegis.kernel.language.box import Box
from cegis.numerics.evaluate import Array, bounds
from cegis.numerics.rounding import round_down
from cegis.strategies.funnels.cells import Lookout, Prospect, Sets
from cegis.strategies.funnels.growth import Grower, Uncovered
from cegis.strategies.funnels.tracing import Tracer

_CELL_WORK = 300
# For each state: the most cuts within one funnel, and the most funnels nested in one another.
_CUTS, _LEVELS = 5, 7


class _Job(NamedTuple):
    cell: Box | None
    #: The smallest funnel round the cell, the cuts since that was grown, and the funnels round it.
    lookout: Lookout | None = None
    cuts: int = 0
    level: int = 0


def find_cover(claim: Passage, grower: Grower) -> Cover:
    """Raises Uncovered, or Undecided if the starts are unbounded."""
    sets, root = Sets(claim, grower.problem.states), root_cell(grower.problem.states, claim)
    cases: list[Case] = []
    used: dict[Tracer, Fraction] = {}
    pending = [_Job(root)]
    while pending:
        grower.deadline.check()
        cell, lookout, cuts, level = pending.pop()
        cell = cell and shrunk(cell, claim.start)
        if cell is None or root is None:
            cases.append(None)
            continue
        grower.budget -= _CELL_WORK
        if grower.budget < 0 or level > _LEVELS * len(cell):
            raise _too_wide(cell)
        shares = np.ptp(bounds(cell), axis=0) / (np.ptp(bounds(root), axis=0) + 1e-300)
        found = lookout and lookout.prospect(cell, cuts)
        if not (found and (found.time or (found.promising and cuts < _CUTS * len(cell)))):
            found, cuts, level = grower.grow(sets, cell, shares.max()), 0, level + 1
        if found.time:
            tracer = found.lookout.tracer
            used[tracer] = max(found.time, used.get(tracer, found.time))
            cases.append(Arrival(list(used).index(tracer), found.time))
        else:
            cases.append(cut := _cut(cell, shares, found, grower.extent))
            pending += (
                _Job(part, found.lookout, cuts + 1, level) for part in cut.parts(cell)[::-1]
            )
    return Cover(tuple(tracer.funnel(time) for tracer, time in used.items()), tuple(cases))


def _too_wide(cell: Box) -> Uncovered:
    return Uncovered(f"funnels stay too wide for the starts near {place(cell)}")


def _cut(cell: Box, shares: Array, found: Prospect, extent: Array) -> Cut:
    """Across the axis that decides arrival, or else the one along which the runs bend most."""
    if not shares.any():
        raise _too_wide(cell)
    if found.outlook and found.promising:
        score = found.outlook.deciding_axes(len(cell))
    else:
        exponents, curves = found.lookout.tracer.flow.exponents, found.lookout.tracer.curves
        highest = exponents.sum(axis=1) >= max(exponents.max() - 1, 1)
        sizes = sum((np.abs(curve[0]) / extent).sum(axis=1) for curve in curves)
        score = (sizes * highest) @ exponents
    score = score / (score.max() or 1) + 0.3 * shares / shares.max()
    axis = int(np.where(shares > 0, score, -1).argmax())
    return Cut(axis, round_down(cell.centre[axis], 3, float(cell.radii[axis])))
