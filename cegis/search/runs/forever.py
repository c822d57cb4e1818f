"""Claims that a run never arrives: it rests, is trapped, or keeps returning."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np

from cegis.checker.hull import hull
from cegis.checker.outcome import Invalid, Undecided
from cegis.checker.runs.refutation import held_field, resting_starts
from cegis.checker.runs.traps import establish_trap
from cegis.claims.funnel import Funnel
from cegis.claims.refutation import Hold, Refutation, values_between
from cegis.model.expr import const, var
from cegis.model.formula import Formula, greater
from cegis.model.problem import Problem
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.rounding import box_round, round_down, round_up
from cegis.search.runs.cover import find_cover
from cegis.search.runs.exact import exact_point
from cegis.search.runs.growth import Grower, Uncovered
from cegis.search.runs.level_sets import level_traps
from cegis.search.runs.witness import Run


def rests(
    problem: Problem, point: Array, signal: tuple[Hold, ...], extent: Array
) -> Iterator[Refutation]:
    """Exact equilibria in the initial set, near this point."""
    try:
        resting = resting_starts(problem, values_between(signal, Fraction(0), None))
    except Invalid:
        return
    if box := exact_point(resting, problem.states, point, extent, digits=5):
        start = dict(zip(box.names, box.centre, strict=True))
        yield Refutation(problem, "rests", start, Funnel(box, ()), signal=signal)


def traps(run: Run, extent: Array, curved: bool) -> Iterator[Refutation]:
    """Sets that the run has entered, and that the flow does not leave. Curved ones cost more."""
    problem, tracer = run.problem, run.tracer
    settled = run.signal[-1].since if run.signal else Fraction(0)
    try:
        field = held_field(problem, values_between(run.signal, settled, None))
    except Invalid:
        return
    path = np.array([tracer.flow.first[0], *(curve.sum(axis=0)[0] for curve in tracer.curves)])
    times = np.array([Fraction(0), *(step.until for step in tracer.steps)])
    levels = level_traps(field, problem.target, run.state) if curved else ()
    for trap in chain(_boxes(problem, run.state, extent), levels):
        inside = Margin(trap, problem.states).holds(path) & (times >= settled)
        entered = times[inside]
        if inside.any() and (run.arrived or inside[inside.argmax() :].all()):
            with suppress(Invalid, Undecided):
                establish_trap(field, trap, problem.target, tracer.deadline)
                for time in dict.fromkeys([*entered[:2], entered[-1]]):
                    yield replace(run.claim("trapped", time), trap=trap)


def _boxes(problem: Problem, end: Array, extent: Array) -> Iterator[Formula]:
    """Half-spaces that touch the target, and half-spaces and boxes close round the run's end."""
    names = problem.states
    ranges = hull(problem.target, names) or {}
    for name, (low, high) in ranges.items():
        if isinstance(high, Fraction):
            yield greater(var(name), const(high), strict=False)
        if isinstance(low, Fraction):
            yield greater(const(low), var(name), strict=False)
    for digits in (1, 2, 4, 6):
        reach = extent / 10**digits
        for name, x, step in zip(names, end.tolist(), reach.tolist(), strict=True):
            yield greater(var(name), const(round_down(x - step, 1, step)), strict=False)
            yield greater(const(round_up(x + step, 1, step)), var(name), strict=False)
        yield box_round(names, end - reach, end + reach, digits=1).formula()
    # A run may creep up to an equilibrium that repels on its far side. Only a face there holds it.
    for name, x, size in zip(names, end.tolist(), extent.tolist(), strict=True):
        yield greater(var(name), const(round_down(x, 2, size)), strict=False)
        yield greater(const(round_up(x, 2, size)), var(name), strict=False)


def recurrences(run: Run, extent: Array, effort: int) -> Iterator[Refutation]:
    """Boxes on the run that lead back into themselves, as on a stable cycle or at a sink.

    Where a cycle is fastest, a box spans the least time, and so is stretched least.
    """
    tracer, settled = run.tracer, run.signal[-1].since if run.signal else 0
    late = [k for k, step in enumerate(tracer.steps) if step.until >= max(settled, tracer.end / 2)]
    if not late:
        return
    ends = np.array([tracer.curves[k].sum(axis=0)[0] for k in late])
    inputs = bounds(values_between(run.signal, tracer.end, None))[0]
    rates = tracer.flow.field(np.column_stack([ends, np.tile(inputs, (len(ends), 1))]))
    cycling = (np.ptp(ends[len(ends) // 2 :], axis=0) > extent / 50).any()
    chosen = int(np.abs(rates / extent).max(axis=1).argmax()) if cycling else -1
    grower = Grower(run.problem, extent, round_up(10 * tracer.end), effort, tracer.deadline, 1e-6)
    for reach in (extent / 600, extent / 10_000):
        trap = box_round(run.problem.states, ends[chosen] - reach, ends[chosen] + reach).formula()
        claim = replace(run.claim("recurs", tracer.steps[late[chosen]].until), trap=trap)
        with suppress(Uncovered, Undecided):
            yield replace(claim, returns=find_cover(claim.recurrence(trap), grower))
