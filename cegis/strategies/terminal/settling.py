"""Invariant sets round where the simulated runs settle: equilibria, cycles and others."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cegis.attempts.attempt import Context, Outcome
from cegis.attempts.method import MANY_STATES, ROOMY, Method, Step
from cegis.attempts.restating import narrowed, simulated
from cegis.attempts.wording import at
from cegis.certificates.barrier import BarrierCertificate
from cegis.completion.inclusion import included
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Atom, Formula, all_of, any_of
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.rounding import box_round
from cegis.numerics.sampling import extreme, far_apart
from cegis.numerics.simulation import Simulation
from cegis.strategies.invariance.attempt import common, enclosing, learn
from cegis.strategies.terminal.attempt import Terminal

_SEEDS = 4  # Boxes of starts, round the ends of runs that lie far apart.
_DEGREES = {1: (2, 4, 6), 2: (2, 4, 6, 8, 10, 12), 3: (2, 4, 6)}


def invariant_sets(method: Method, context: Context) -> Iterator[Terminal | Outcome]:
    """For `reach-stay` they lie in the target. The loop learns them from starts where runs end."""
    problem, seen = context.problem, context.simulation
    staying = problem.question == "reach-stay"
    kept = all_of([problem.safe, problem.target]) if staying else seen.problem.safe
    tails, ends = seen.settled, seen.runs.end[seen.lingering]
    if reason := _obstacle(context, kept, tails):
        yield Outcome(reason=reason)
        return
    box = _working_box(seen, kept, tails)
    seeds = _seeds(ends, Margin(kept, problem.states), box)
    terminal = seen.problem.with_sets(safe=kept if staying else None, initial=seeds)
    own = narrowed(context, simulated(terminal, context))
    if given := method.given:
        box = enclosing(all_of([kept, Atom(given["v"], strict=False)]), own.simulation) or box
    box = own.simulation.working_box(*bounds(box))
    states, unaided = len(problem.states), method == Method()
    degrees = _DEGREES[states] if unaided and states < MANY_STATES else method.degrees(states)
    context.report("looking for a terminal set")
    steps = [Step(degree, box) for degree in degrees[: 1 if given else None]]
    outcome = learn(method, steps, own, 12 if unaided else None)
    if isinstance(proof := outcome.certificate, BarrierCertificate):
        yield Terminal(_region(proof, context.deadline), proof.as_lemma(problem), outcome.details)
    else:
        yield Outcome(None, f"no terminal set was found: {outcome.reason}", outcome.details)


def _obstacle(context: Context, kept: Formula, tails: Array) -> str:
    problem = context.problem
    if problem.clock:
        return "a terminal set is bounded, and so cannot hold for all values of the time"
    if context.simulation.escaping.any() or not len(tails):
        return "a terminal set needs runs that settle, and some simulated runs do not"
    if (depths := Margin(kept, problem.states)(tails)).min() <= 0:
        place = at(problem, tails[depths.argmin()])
        return f"a terminal set must hold the runs for ever, and late on one is still {place}"
    return ""


def _working_box(seen: Simulation, kept: Formula, tails: Array) -> Box:
    """Round the tails, with room in proportion to the runs that lead there."""
    room = ROOMY * np.ptp(bounds(seen.box(0)), axis=0)
    box = box_round(seen.problem.states, tails.min(axis=0) - room, tails.max(axis=0) + room)
    whole = enclosing(kept, seen)
    return common(box, whole) if whole else box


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


def _region(proof: BarrierCertificate, deadline: Deadline) -> Formula:
    """The proved region, with as few inequalities as will do: each makes a target harder."""
    whole, positive = proof.proved_region, Atom(proof.functions["v"], strict=True)
    for simpler in (positive, all_of([proof.box.formula(), positive])):
        if included(simpler, whole, proof.box.names, deadline):
            return simpler
    return whole
