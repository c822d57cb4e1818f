"""Starts whose runs hit a small obstacle, found by running backwards from inside it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cegis.attempts.attempt import Context
from cegis.completion.flowpipe.run import Fineness
from cegis.kernel.arithmetic.hull import shrunk
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import all_of, conjuncts, negate
from cegis.numerics.evaluate import Array, Margin, midpoint
from cegis.numerics.runs import simulate
from cegis.numerics.sampling import sample
from cegis.problem import Problem
from cegis.strategies.falsification.simulated import Counterexample, signal_of
from cegis.strategies.falsification.witness import Run

_PER_OBSTACLE = 8
_FOLLOWED = 4
_STEPS = 200


def behind_obstacles(context: Context, fineness: Fineness) -> Iterator[Counterexample]:
    problem, simulation = context.problem, context.simulation
    window, start = simulation.box(room=0.1), Margin(initial_set(problem), problem.states)
    points = _obstacle_points(problem, window, np.random.default_rng(context.seed))
    source = problem.to_dict()
    source["dynamics"] = {name: f"-({rate})" for name, rate in source["dynamics"].items()}
    backward = Problem.from_dict(source)
    if not len(points):
        return
    roaming = backward.with_sets(safe=all_of([window.formula(), negate(problem.target)]))
    runs = simulate(roaming.with_sets(target=start.formula), points, deadline=context.deadline)
    nearest = np.full(len(points), -np.inf)
    np.maximum.at(nearest, runs.owner, start(runs.points))
    signal = signal_of(problem, runs.disturbances[:1])
    for index in np.argsort(-np.where(runs.arrived, np.inf, nearest), kind="stable")[:_FOLLOWED]:
        point = Box.point(dict(zip(problem.states, points[index].tolist(), strict=True)))
        run = Run(backward, point, signal, fineness, context.deadline)
        found: list[Array] = []
        while len(found) < _STEPS and run.tracer.end <= 1.5 * runs.time[index] and run.advance():
            found.append(run.along(np.array([run.peak(start)]))[0])
        if found:
            depths = start(np.array(found))
            if depths.max() > -1e-6 * np.ptp(start(np.vstack([points[index], *found]))):
                yield Counterexample(found[depths.argmax()], signal)


def _obstacle_points(problem: Problem, window: Box, rng: np.random.Generator) -> Array:
    """The deepest few of each part of the unsafe set that is small within the window."""
    points = [np.zeros((0, len(window)))]
    for obstacle in map(negate, conjuncts(problem.safe)):
        box = shrunk(window, obstacle)
        if box is not None and all(box.radii) and box != window:
            inside = np.vstack([midpoint(box), sample(obstacle, box, 40, rng)])
            depths = Margin(obstacle, box.names)(inside)
            points.append(inside[np.argsort(-depths)[: min(_PER_OBSTACLE, (depths > 0).sum())]])
    return np.vstack(points)
