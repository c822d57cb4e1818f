"""Invariant sets round where the simulated runs settle: equilibria, cycles and others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cegis import stopwatch
from cegis.attempts.attempt import Context, Outcome
from cegis.attempts.method import MANY_STATES, ROOMY, Method, Step
from cegis.attempts.restating import narrowed, simulated
from cegis.attempts.wording import at
from cegis.certificates.barrier import BarrierCertificate
from cegis.completion.inclusion import included
from cegis.kernel.arithmetic.hull import shrunk
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import FALSE, Atom, Formula, all_of, any_of, closed, opened
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.rounding import box_round
from cegis.numerics.runs import simulate
from cegis.numerics.sampling import extreme, far_apart
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem
from cegis.strategies.invariance.attempt import enclosing, learn
from cegis.strategies.invariance.rule import GUESSES, invariance
from cegis.strategies.terminal.attempt import Terminal, releasing
from cegis.strategies.terminal.relaxed import Relaxation

_SEEDS = 4  # Boxes of starts, round the ends of runs that lie far apart.
_TIMED = (
    "a proof for all time needs sets without the time, and dynamics in which it stands only "
    "inside sin, cos or tanh. Give a horizon if one will do"
)
_HIGHEST = {1: 6, 2: 12, 3: 6, 4: 4}  # The degree, by the number of states.
_ROUNDS = 12


def invariant_sets(method: Method, context: Context) -> Iterator[Terminal | Outcome]:
    """They lie in the target, if there is one. The loop learns them from starts where runs end."""
    problem, seen = context.problem, context.simulation
    staying = problem.question != "safe"
    kept = all_of([problem.safe, problem.target]) if staying else seen.problem.safe
    if reason := _obstacle(context, kept):
        yield Outcome(reason=reason)
        return
    context.report("looking for a terminal set")
    relaxation = Relaxation.of(problem, seen)
    relaxed = relaxation and relaxation.problem(problem.name, kept if staying else problem.safe)
    if problem.clock and not relaxed:
        yield Outcome(reason=_TIMED)
        return
    relaxation = relaxation if relaxed else None
    system = relaxed or seen.problem.with_sets(safe=kept)
    degrees = method.degrees(len(system.states))
    if method != Method():
        yield _terminal(_learned(method, system, degrees, context), relaxation, context)
        return
    size = len(system.states)
    if size >= MANY_STATES and not relaxed:
        with stopwatch.stopped():
            from cegis.strategies.terminal.ellipsoids import falling_ellipsoids
        yield from falling_ellipsoids(context)
    degrees = [d for d in degrees if d <= _HIGHEST.get(size, 2)]
    # The convex conditions are quick to fit or to give up, and need no guess at the set's shape.
    yield _terminal(
        _learned(Method(conditions="decaying"), system, degrees, context), relaxation, context
    )
    yield _terminal(_learned(method, system, degrees[:2], context), relaxation, context)
    if _cycles(seen) and not relaxed:
        with stopwatch.stopped():
            from cegis.strategies.terminal.laps import returning_boxes
        yield from returning_boxes(kept, context)


def beyond_the_horizon(method: Method, context: Context) -> Iterator[Terminal | Outcome]:
    """For `safe` and `reach-at`: round where the runs would settle if they went on."""
    seen, system = context.simulation, context.problem.as_reach_avoid(target=FALSE)
    ends, inputs = seen.runs.end, seen.runs.disturbances
    with context.stage("simulating"):
        runs = simulate(
            system, ends, disturbances=inputs, tolerance=1e-4, deadline=context.deadline
        )
    later = replace(seen, runs=runs)
    if later.lingering.all():
        found = invariant_sets(method, replace(context, simulation=later))
        yield from (each for each in found if isinstance(each, Terminal))


def _cycles(seen: Simulation) -> bool:
    tail = seen.runs.points[seen.late & (seen.runs.owner == seen.lingering.argmax())]
    return bool((np.ptp(tail, axis=0) > np.ptp(bounds(seen.tube), axis=0) / 50).any())


def _terminal(
    outcome: Outcome, relaxation: Relaxation | None, context: Context
) -> Terminal | Outcome:
    if not isinstance(proof := outcome.certificate, BarrierCertificate):
        return Outcome(None, f"no terminal set was found: {outcome.reason}", outcome.details)
    if relaxation:
        return _for_all_time(proof, relaxation.constants, context, outcome)
    region = _region(proof, context.deadline)
    return Terminal(region, proof.as_lemma(context.problem), outcome.details)


def _obstacle(context: Context, kept: Formula) -> str:
    problem, tails = context.problem, context.simulation.settled
    if context.simulation.escaping.any() or not len(tails):
        return "a terminal set needs runs that settle, and some simulated runs do not"
    if (depths := Margin(kept, problem.states)(tails)).min() <= 0:
        place = at(problem, tails[depths.argmin()])
        return f"a terminal set must hold the runs for ever, and late on one is still {place}"
    return ""


def _learned(method: Method, system: Problem, degrees: list[int], context: Context) -> Outcome:
    """An invariant in the safe set of `system`, which has some of the problem's states."""
    seen, names, kept = context.simulation, system.states, system.safe
    columns = [context.problem.states.index(name) for name in names]
    tails, ends = seen.settled[:, columns], seen.runs.end[seen.lingering][:, columns]
    room = ROOMY * np.ptp(bounds(seen.box(0)), axis=0)[columns]
    box = box_round(names, tails.min(axis=0) - room, tails.max(axis=0) + room)
    box = shrunk(box, closed(kept)) or box
    system = system.with_sets(initial=_seeds(ends, Margin(kept, names), box))
    own = narrowed(context, simulated(system, context))
    low, high = bounds(box)
    box = own.simulation.working_box(low - (high - low) / 50, high + (high - low) / 50)
    if given := method.given:
        box = enclosing(all_of([kept, Atom(given["v"], strict=False)]), own.simulation) or box
    steps = [Step(degree, box) for degree in degrees[: 1 if given else None]]
    return learn(method, steps, own, None if method.textbook else _ROUNDS)


def _for_all_time(
    proof: BarrierCertificate, constants: Box, context: Context, outcome: Outcome
) -> Terminal | Outcome:
    """The set of a relaxed system, proved again for the problem's own."""
    core = _region(proof, context.deadline, plain=True)
    region = all_of([constants.formula(), core])
    with context.stage("verifying"):
        found = invariance(context.problem, region, context.deadline, 20 * GUESSES)
    if found is None:
        return Outcome(reason="a terminal set was learned, but could not be proved for all time")
    return Terminal(
        region, releasing(found[0], context.problem), outcome.details, no_escape=found[1]
    )


def _seeds(ends: Array, kept: Margin, box: Box) -> Formula:
    """Small boxes, which lie well inside the set."""
    widths, rng = np.ptp(bounds(box), axis=0), np.random.default_rng(0)
    centres: list[Array] = []
    for end in ends[far_apart(ends / widths, _SEEDS)]:
        if all(np.abs((end - other) / widths).max() > 0.05 for other in centres):
            centres.append(end)
    boxes = []
    for centre in centres:
        for reach in np.outer(0.01 / 3.0 ** np.arange(12), widths):
            wider = box_round(box.names, centre - 4 * reach, centre + 4 * reach)
            if kept(extreme(wider, 100, rng)).min() > 0:
                break
        boxes.append(box_round(box.names, centre - reach, centre + reach).formula())
    return any_of(boxes)


def _region(proof: BarrierCertificate, deadline: Deadline, plain: bool = False) -> Formula:
    """The proved region, with as few inequalities as will do: each makes a target harder.

    If it must be `plain`, it leaves out the safe set's in any case.
    """
    whole, positive = proof.proved_region, Atom(proof.functions["v"], strict=True)
    boxed = all_of([opened(proof.box.formula()), positive])
    for simpler in (positive, boxed):
        if included(simpler, whole, proof.box.names, deadline):
            return simpler
    return boxed if plain else whole
