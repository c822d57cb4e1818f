"""The checker's own choice of steps, where evidence is missing. A bad guess only wastes time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import product
from operator import mul

from cegis.completion.failure import Fails
from cegis.completion.points import point_near
from cegis.completion.steps import Combine, Halve, Remodel, Step
from cegis.kernel.arithmetic.bernstein import LANE, VALUE, Bound, Layout
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import (
    FALSE,
    And,
    Atom,
    Formula,
    all_of,
    assume,
    atoms,
    disjuncts,
    negate,
    opposite,
)
from cegis.kernel.obligations.cells import Cell
from cegis.kernel.obligations.frame import Frame, narrowed

_FEW = 6  # Sums are tried once no more atoms than this remain.


class Guesser:
    """Chooses from the values at a cell's corners. Raises Fails if it finds a violation."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.twins = dict.fromkeys(twins(frame.formula), False)

    def step(self, cell: Cell) -> Step:
        bounds = {atom: bound for atom, bound in cell.bounds.items() if bound is not None}
        values = {atom: _at_corners(cell.layout, bound) for atom, bound in bounds.items()}
        corners = list(_corners(cell.layout))
        doubtful = [k for k in range(len(corners)) if not _holds(cell.formula, values, k)]
        if doubtful:
            hoped = {a: [v + bounds[a].slack for v in values[a]] for a in values}
            worst = next((k for k in doubtful if not _holds(cell.formula, hoped, k)), doubtful[0])
            if cell.fresh or not _holds(cell.formula, hoped, worst):
                self._try_to_refute(_corner(cell.box, corners[worst]))
            if not cell.fresh:
                return Remodel()
        elif len(cell.bounds) <= _FEW:
            sums: list[tuple[Atom, Atom, float]] = []
            trial = cell
            for first, second, weight in _sums(cell.formula, bounds, values):
                if (better := trial.combined(first, second, weight)) is not trial:
                    sums, trial = [*sums, (first, second, weight)], better
                    if trial.closed:
                        return Combine(sums)
        if self.twins and assume(cell.formula, self.twins) == FALSE:
            self._try_to_refute(cell.box)
        return Halve(_axis(cell, {} if doubtful else values))

    def _try_to_refute(self, box: Box) -> None:
        obligation = self.frame.obligation
        violated = all_of([negate(obligation.formula), obligation.box.formula()])
        found = point_near(violated, narrowed(box, disjuncts(obligation.formula)) or box)
        if found is not None:
            raise Fails(obligation.name, found)


def _corner(box: Box, sides: tuple[int, ...]) -> Box:
    return Box.point({name: ends[side] for (name, *ends), side in zip(box, sides, strict=True)})


def _holds(formula: Formula, values: Mapping[Atom, list[int]], corner: int) -> bool:
    if isinstance(formula, Atom):
        return formula in values and values[formula][corner] >= 0
    parts = (_holds(part, values, corner) for part in formula.parts)
    return all(parts) if isinstance(formula, And) else any(parts)


def _sums(
    formula: Formula, bounds: Mapping[Atom, Bound], values: Mapping[Atom, list[int]]
) -> Iterator[tuple[Atom, Atom, float]]:
    """Weights that make the sum positive at the corners, and as nearly constant as they can."""
    for first in disjuncts(formula):
        if not isinstance(first, Atom) or first not in values:
            continue
        for second, bs in values.items():
            pairs = list(zip(values[first], bs, strict=True))
            low = max((-a / b for a, b in pairs if b > 0), default=0.0)
            high = min((-a / b for a, b in pairs if b < 0), default=math.inf)
            shift = bounds[first].exponent - bounds[second].exponent
            if max(low, 0) >= high or abs(shift) > 800:
                continue
            centred = [len(bs) * b - sum(bs) for b in bs]
            flattest = -sum(map(mul, values[first], centred)) / (sum(map(mul, bs, centred)) or 1)
            for weight in (flattest, min(2 * low, (low + high) / 2)):
                if max(low, 0) < weight < high:
                    yield first, second, math.ldexp(weight, shift)


@lru_cache(maxsize=4)
def _corners(layout: Layout) -> dict[tuple[int, ...], int]:
    """The lane of each corner, by its side (0 or 1) along each axis."""
    spans = list(map(mul, layout.degrees, layout.strides))
    sides = product(*((0, 1) if degree else (0,) for degree in layout.degrees))
    return {side: sum(map(mul, side, spans)) for side in sides}


def _at_corners(layout: Layout, bound: Bound) -> list[int]:
    """There a polynomial equals its coefficient."""
    mask = (1 << LANE) - 1
    lanes = ((bound.lanes >> (lane * LANE)) & mask for lane in _corners(layout).values())
    return [int(lane) - (1 << VALUE) for lane in lanes]


def _axis(cell: Cell, values: Mapping[Atom, list[int]]) -> int:
    """The axis along which the atoms change most. A wide one gets its turn in the end."""
    used = frozenset().union(*(atom.expr.variables for atom in cell.bounds))
    names, degrees = cell.frame.box.names, cell.frame.degrees
    axes = [k for k, name in enumerate(names) if name in used and degrees[k]] or [0]
    depths = [index.bit_length() for index in cell.position]
    scores = {k: -0.25 * depths[k] for k in axes}
    for each in values.values():
        at = dict(zip(_corners(cell.layout), each, strict=True))
        spread = (max(each) - min(each)) * len(values) or 1
        for k in axes:
            changes = (abs(v - at[(*side[:k], 0, *side[k + 1 :])]) for side, v in at.items())
            scores[k] += max(changes) / spread
    return max(axes, key=scores.__getitem__)


def twins(formula: Formula) -> set[Atom]:
    """Atoms such as g > 0 and -g > 0. They fail together only on a surface, which samples miss."""
    present = atoms(formula)
    sides = {atom.expr for atom in present}
    return {atom for atom in present if len(sides) > 1 and opposite(atom.expr) in sides}
