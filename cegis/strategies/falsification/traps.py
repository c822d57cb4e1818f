"""Claims that a run never arrives: it rests, is trapped, or keeps returning."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain

import numpy as np

from cegis.certificates.refutation import Refutation, judged
from cegis.completion.completer import Completer
from cegis.completion.flowpipe.passage import Passage, Uncovered
from cegis.completion.flowpipe.search import Search
from cegis.formats.printer import show, write_box
from cegis.kernel.arithmetic.hull import hull
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import const, var
from cegis.kernel.language.formula import Formula, greater, negate
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.lemma import Lemma
from cegis.kernel.rules.equilibrium import resting
from cegis.kernel.rules.invariant import invariant
from cegis.kernel.rules.viability import is_box, require_viable
from cegis.kernel.signals import Hold, held_field, values_between
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.rounding import box_round, round_down, round_up
from cegis.problem import Problem
from cegis.strategies.falsification.exact import exact_point
from cegis.strategies.falsification.level_sets import level_traps
from cegis.strategies.falsification.witness import GUESSES, Run


def rests(
    problem: Problem, point: Array, signal: tuple[Hold, ...], extent: Array
) -> Iterator[Refutation]:
    """Exact equilibria in the initial set, near this point."""
    try:
        starts = resting(initial_set(problem), problem.field, signal)
    except Invalid:
        return
    if box := exact_point(starts, problem.states, point, extent, digits=5):
        yield Refutation.of(problem, "rests", box, signal)


def traps(run: Run, extent: Array, curved: bool) -> Iterator[Refutation]:
    """Sets that the run has entered, and that the flow does not leave. Curved ones cost more."""
    problem, tracer = run.problem, run.tracer
    settled = run.signal[-1].since if run.signal else Fraction(0)
    held = values_between(run.signal, settled, None)
    try:
        field = held_field(problem.field, held)
    except Invalid:
        return
    path, times = np.array(tracer.states), np.array(tracer.times)
    levels = level_traps(field, problem.target, run.state) if curved else ()
    for trap in chain(_boxes(problem, run.state, extent), levels):
        inside = Margin(trap, problem.states).holds(path) & (times >= settled)
        entered = times[inside]
        if inside.any() and (run.arrived or inside[inside.argmax() :].all()):
            with suppress(Invalid, Undecided):
                _require_trap(problem, held, trap, tracer.deadline)
                for time in dict.fromkeys([*entered[:2], entered[-1]]):
                    yield run.claim("trapped", time, trap)


def _require_trap(problem: Problem, held: Box, trap: Formula, deadline: Deadline) -> None:
    """Ask the rules about the set alone, which costs less than checking the run."""
    fields = {"start": show(trap), "allows": write_box(held)}
    lemma = Lemma(problem, {}, 0, fields, (), deadline, Completer(deadline, GUESSES))
    if is_box(trap):
        require_viable(held_field(problem.field, held), trap)
    else:
        invariant(lemma)
    lemma.include("away", trap, negate(problem.target))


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


def recurrences(run: Run, extent: Array, effort: float) -> Iterator[Refutation]:
    """Boxes on the run that lead back into themselves, as on a stable cycle or at a sink.

    Where a cycle is fastest, a box spans the least time, and so is stretched least.
    """
    tracer, settled = run.tracer, run.signal[-1].since if run.signal else 0
    late = [k for k, time in enumerate(tracer.times) if k and time >= max(settled, tracer.end / 2)]
    if not late:
        return
    problem, ends = run.problem, np.array(tracer.states)[late]
    held = values_between(run.signal, tracer.end, None)
    rates = tracer.field(np.column_stack([ends, np.tile(bounds(held)[0], (len(ends), 1))]))
    cycling = (np.ptp(ends[len(ends) // 2 :], axis=0) > extent / 50).any()
    outside = Margin(negate(problem.target), problem.states)(ends)
    clear = (outside >= outside.max() / 2) | (problem.question == "reach-avoid")
    chosen = int((np.abs(rates / extent).max(axis=1) * clear).argmax()) if cycling else -1
    away, horizon = unfolded(judged(problem)), round_up(2 * tracer.end)
    for reach in (extent / 600, extent / 10_000):
        trap = box_round(problem.states, ends[chosen] - reach, ends[chosen] + reach).formula()
        laps = Passage(problem.field, held, trap, away, trap, horizon, at_once=False)
        with suppress(Uncovered, Undecided):
            if effort and (found := Search(laps).run(tracer.deadline, effort)):
                yield run.claim("recurs", tracer.times[late[chosen]], trap, found.evidence)
