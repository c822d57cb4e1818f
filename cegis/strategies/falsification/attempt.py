"""Attempts to refute a problem: floats find a counterexample, and the checker judges it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from cegis.attempts.attempt import Context, Outcome
from cegis.attempts.causes import impression
from cegis.certificates.refutation import Refutation
from cegis.completion.flowpipe.run import Fineness, extent
from cegis.completion.points import find_point
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Undecided
from cegis.kernel.language.expr import ZERO
from cegis.kernel.language.formula import all_of, negate
from cegis.kernel.signals import Hold
from cegis.numerics.equilibria import equilibria
from cegis.numerics.evaluate import Margin, bounds, midpoint
from cegis.strategies.falsification import resting, traps
from cegis.strategies.falsification.obstacles import behind_obstacles
from cegis.strategies.falsification.simulated import Counterexample, Trials, evolve, signal_of
from cegis.strategies.falsification.validation import Effort, claims
from cegis.strategies.falsification.witness import accepted

_DETAILS = {"learner": "simulation", "verifier": "balls"}
_QUICK = Effort(((3, 1e-8), (6, 1e-11)), steps=160, work=1.5)
_THOROUGH = Effort(((3, 1e-8), (6, 1e-11), (11, 1e-13)), steps=640, work=10)


@dataclass(frozen=True)
class QuickFalsifier:
    """Validates the simulation's failing runs. It does nothing if they all arrive in time."""

    in_process = True

    def run(self, context: Context) -> Outcome:
        trials = Trials.of(context.simulation.runs)
        examples = [*_unsafe_starts(context), *trials.counterexamples(context, 2)]
        return _first(context, claims(context, examples, _QUICK), [trials])


@dataclass(frozen=True)
class ThoroughFalsifier:
    """Looks for failures that samples miss: slivers, signals, equilibria and small obstacles."""

    in_process = True

    def run(self, context: Context) -> Outcome:
        if not len(context.simulation.starts):
            return Outcome(reason="no point of the initial set was found")
        context.report("looking for a start that fails")
        seen = [Trials.of(context.simulation.runs)]
        return _first(context, self._claims(context, seen), seen)

    def _claims(self, context: Context, seen: list[Trials]) -> Iterator[Refutation]:
        problem, simulation = context.problem, context.simulation
        scale, middle = extent(simulation), midpoint(problem.disturbances)
        calm = signal_of(problem, middle[None])
        for point in () if context.lasting else equilibria(problem, simulation.hull)[:20]:
            yield from traps.rests(problem, point, calm, scale)
        if (problem.disturbances or ZERO in problem.dynamics) and not context.lasting:
            yield from resting.resting_starts(context)
        yield from claims(context, _hidden_unsafe_starts(context, calm), _THOROUGH)
        fineness = Fineness(1e-11, scale)
        yield from claims(context, behind_obstacles(context, fineness), _THOROUGH)
        generations = chain(seen[:1], _noted(evolve(context), seen))
        found = (
            example for trials in generations for example in trials.counterexamples(context, 2)
        )
        yield from claims(context, islice(found, 5), _THOROUGH)
        if context.lasting:
            return
        if problem.disturbances:
            yield from claims(context, islice(resting.stalled_runs(context), 2), _QUICK)
        if not all(rate.polynomial for rate in problem.dynamics):
            # Floats can step over a narrow band in which the flow stalls. A validated run cannot.
            yield from claims(context, [Counterexample(simulation.starts[-1], calm)], _QUICK)


def _noted(generations: Iterable[Trials], seen: list[Trials]) -> Iterator[Trials]:
    for trials in generations:
        seen.append(trials)
        yield trials


def _first(context: Context, candidates: Iterable[Refutation], seen: list[Trials]) -> Outcome:
    with context.stage("simulating"), precision():
        for claim in candidates:
            if accepted(claim, context.deadline):
                return Outcome(claim, details=_DETAILS)
    return Outcome(details={"simulation": _impression(context, seen)})


def _unsafe_starts(context: Context) -> Iterator[Counterexample]:
    problem, starts = context.problem, context.simulation.starts
    outside = starts[~Margin(problem.safe, problem.states).holds(starts)]
    outside = outside[~Margin(problem.target, problem.states).holds(outside)]
    if len(outside):
        depths = Margin(problem.safe, problem.states)(outside)
        yield Counterexample(
            outside[depths.argmin()], signal_of(problem, bounds(problem.disturbances)[0][None])
        )


def _hidden_unsafe_starts(context: Context, signal: tuple[Hold, ...]) -> Iterator[Counterexample]:
    """By subdivision, which finds pieces of the initial set that are too small to sample."""
    problem = context.problem
    unsafe = all_of([initial_set(problem), negate(problem.safe), negate(problem.target)])
    with suppress(Undecided):
        if box := find_point(unsafe, context.simulation.hull, context.deadline, boxes=60):
            yield Counterexample(midpoint(box), signal)


def _impression(context: Context, seen: list[Trials]) -> str:
    """What simulation saw."""
    fate, time, starts = (
        np.concatenate([getattr(t, key) for t in seen]) for key in ("fate", "time", "starts")
    )
    return impression(context.problem, starts, fate, time, context.latest, context.lasting)
