"""Format 1's funnels, as the evidence of flowpipes.

A funnel stored a polynomial centre and radii for each step. The kernel now stores only choices, so
the flowpipes are found afresh, under the stated time bound and box. A certificate whose funnels
were damaged should still fail. So they are first put to tests, in floating point, that every funnel
which format 1's check accepted must pass. If one fails, the evidence is empty, and proves nothing.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cegis.completion.flowpipe.passage import Passage, Uncovered, scales
from cegis.completion.flowpipe.run import Fineness, Tracer
from cegis.completion.flowpipe.search import Search
from cegis.kernel.arithmetic.hull import as_box, hull, shrunk
from cegis.kernel.deadline import NEVER
from cegis.kernel.errors import InputError, Undecided
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box, within
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Formula, all_of, closed, negate, opened
from cegis.kernel.signals import Hold, values_between
from cegis.numerics.evaluate import Array, Evaluator, Margin, bounds, midpoint

_MAX_EXPONENT = 16


class _Step(NamedTuple):
    until: Fraction
    #: Coefficients (monomials, states), in the step's time and the start, both scaled to [-1, 1].
    centre: Array
    radii: Array


class _Funnel(NamedTuple):
    box: Box
    exponents: Array
    steps: tuple[_Step, ...]


def passage_evidence(passage: Passage, cover: Any) -> Any:
    """The passage's horizon, if it has one, is the stated time bound."""
    data, names = read.table(cover), passage.names
    funnels = read.field(data, "funnels", read.listed(lambda value: _funnel(value, names)))
    cases = read.field(data, "cases", read.listed(lambda v: None if v is None else read.table(v)))
    nothing = {"metric": np.eye(len(names)).tolist(), "cells": []}
    try:
        latest = max(_arrivals(passage, funnels, cases), default=Fraction(0))
        for funnel in funnels:
            _require_fit(passage.field, funnel, [passage.disturbances] * len(funnel.steps))
        if latest > (2 * latest if passage.horizon is None else passage.horizon):
            return nothing
        search = Search(passage._replace(horizon=passage.horizon or 2 * latest or None), sure=True)
        size = len(cases) + sum(len(funnel.steps) for funnel in funnels)
        found = search.run(NEVER, 15 + size / 5)
    except (Uncovered, Undecided):
        return nothing
    return found.evidence if found else nothing


def run_evidence(
    field: Mapping[str, Expr], signal: tuple[Hold, ...], time: Fraction, run: Any
) -> Any:
    funnel = _funnel(run, tuple(field))
    nothing = {"metric": np.eye(len(field)).tolist(), "order": [1, 1, 0]}
    ends = [Fraction(0), *(step.until for step in funnel.steps)]
    held = [values_between(signal, *pair) for pair in pairwise(ends)]
    needed = {name for rate in field.values() for name in rate.variables} - set(field)
    if not 0 < time <= ends[-1] or any(needed - set(box.names) for box in held):
        return nothing
    try:
        _require_fit(field, funnel, held)
    except Uncovered:
        return nothing
    sizes = scales(np.array([midpoint(funnel.box), *(step.centre[0] for step in funnel.steps)]))
    tracer = Tracer(field, funnel.box, signal, Fineness(1e-13, sizes), NEVER)
    while tracer.end < time:
        if len(tracer.times) > 100 * len(ends) or not tracer.advance(time):
            return nothing
    return tracer.evidence(time)


def _arrivals(
    passage: Passage, funnels: Sequence[_Funnel], cases: Sequence[Mapping[str, Any] | None]
) -> Iterator[Fraction]:
    """The cases are a tree of cuts, depth first. Each cell with a start needs a funnel round it."""
    start: Formula = passage.start
    if passage.at_once:
        start = all_of([closed(start), negate(opened(all_of([passage.within, passage.goal])))])
    ranges, goal = hull(start, passage.names), Margin(passage.goal, passage.names)
    pending = [as_box(ranges) if ranges else None]
    for case in cases:
        if not pending:
            raise Uncovered
        cell = pending.pop()
        cell = cell and shrunk(cell, start)
        if case and "cut" in case:
            axis = read.field(case, "cut", lambda v: read.integer(v, 0, len(passage.names) - 1))
            pending += _parts(cell, axis, read.field(case, "at", read.number))
        elif case is not None:
            which = read.field(case, "funnel", lambda v: read.integer(v, 0, len(funnels) - 1))
            funnel, time = funnels[which], read.field(case, "time", read.moment)
            lasts = funnel.steps and 0 < time <= funnel.steps[-1].until
            if cell and not (lasts and within(cell, funnel.box)):
                raise Uncovered
            if cell and goal(_centre(funnel, cell, time))[0] < -1e-9:
                raise Uncovered
            yield time
        elif cell:
            raise Uncovered
    if pending:
        raise Uncovered


@np.errstate(all="ignore")
def _centre(funnel: _Funnel, cell: Box, time: Fraction) -> Array:
    """Where the funnel puts the run from the middle of the cell."""
    index = next(i for i, step in enumerate(funnel.steps) if time <= step.until)
    begin, step = funnel.steps[index - 1].until if index else 0, funnel.steps[index]
    sides = zip(cell.centre, funnel.box.centre, funnel.box.radii, strict=True)
    start = [(x - middle) / (radius or 1) for x, middle, radius in sides]
    point = np.array([2 * (time - begin) / (step.until - begin) - 1, *start], dtype=float)
    return np.asarray((point**funnel.exponents).prod(axis=1) @ step.centre)[None]


def _parts(cell: Box | None, axis: int, at: Fraction) -> list[Box | None]:
    if cell is None:
        return [None, None]
    low, high = cell.lows[axis], cell.highs[axis]
    at = min(max(at, low), high)
    return [cell.with_bounds(axis, at, high), cell.with_bounds(axis, low, at)]


@np.errstate(all="ignore")
def _require_fit(field: Mapping[str, Expr], funnel: _Funnel, ranges: Sequence[Box]) -> None:
    """At some starts: each centre begins where the last one ended, and nearly obeys the equations.

    A step's radii were above its jump, and above its defect times min(h, 1/|df_i/dx_i|)/2.
    """
    n, (low, high) = len(field), bounds(funnel.box)
    starts = np.vstack([np.zeros(n), np.random.default_rng(0).choice([-1.0, 1.0], (8, n))])
    monomials = (starts[:, None] ** funnel.exponents[:, 1:]).prod(axis=2)
    powers, times = funnel.exponents[:, 0], np.linspace(-1, 1, 5)[:, None, None]
    values = monomials * times**powers
    slopes = monomials * powers * times ** np.maximum(powers - 1, 0)
    last, begin = (low + high + starts * (high - low)) / 2, Fraction(0)
    for step, held in zip(funnel.steps, ranges, strict=True):
        if step.until <= begin or not (step.radii > 0).all():
            raise Uncovered
        states, length = values @ step.centre, float(step.until - begin)
        room = step.radii + 1e-11 * (np.abs(step.centre).sum(axis=0) + np.abs(last).max(axis=0))
        points = np.hstack([states.reshape(-1, n), np.tile(midpoint(held), (len(starts) * 5, 1))])
        rates, jacobians = Evaluator([*field.values()], (*field, *held.names)).jacobian(
            points, room
        )
        defects = np.abs(rates - (slopes @ step.centre).reshape(-1, n) * 2 / length)
        spans = 1 / (1 / length + np.abs(np.diagonal(jacobians, axis1=1, axis2=2)).max(axis=0))
        if (np.abs(states[0] - last) > room).any() or (defects * spans > 10 * room).any():
            raise Uncovered
        last, begin = states[-1], step.until


def _funnel(value: Any, names: Sequence[str]) -> _Funnel:
    data, n = read.table(value), len(names)
    exponents = read.listed(lambda entry: read.integer(entry, 0, _MAX_EXPONENT), n + 1)
    monomials = [(0,) * (n + 1), *read.field(data, "monomials", read.listed(exponents))]

    def terms(value: Any) -> Array:
        flat, column = read.listed(lambda entry: entry)(value), np.zeros(len(monomials))
        if len(flat) % 2:
            raise InputError("expected pairs of a monomial's index and its coefficient")
        for index, coefficient in zip(flat[::2], flat[1::2], strict=True):
            row = 1 + read.integer(index, 0, len(monomials) - 2)
            column[row if any(monomials[row]) else 0] = _double(coefficient)
        return column

    def step(value: Any) -> _Step:
        return _Step(
            read.field(read.table(value), "until", read.moment),
            np.array(read.field(value, "centre", read.listed(terms, n))).T,
            np.array(read.field(value, "radii", read.listed(_double, n))),
        )

    box = read.field(data, "box", lambda value: read.read_box(value, names))
    return _Funnel(box, np.array(monomials), read.field(data, "steps", read.listed(step)))


def _double(value: Any) -> float:
    try:
        if not isinstance(value, str | bool) and abs(found := float(value)) < 1e300:
            return found
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("expected a number below 1e300 in size")
