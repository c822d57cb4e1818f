"""Which low degrees are worth a first try, as the simulated runs show it.

The set v >= 0 must hold the runs and keep inside the safe set. At a low degree it is close to an
ellipsoid round the place where they arrive. So the more of the least such ellipsoid is unsafe, the
more v must bend. This only orders the search: a degree that it skips is tried later.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cegis.attempts.method import SPACIOUS, TIGHT, Step
from cegis.numerics.evaluate import Margin
from cegis.numerics.simulation import Simulation

#: A degree seldom succeeds once this share of the ellipsoid's surface is unsafe.
_HOPELESS = {2: 1 / 8, 4: 1 / 4}
_POINTS, _PROBES, _ITERATIONS = 500, 200, 15


def first_steps(simulation: Simulation, degrees: Sequence[int]) -> tuple[Step, ...]:
    """Those of the rising degrees that may succeed, and always the last, each with its box."""
    share = unsafe_share(simulation)
    likely = [d for d in degrees if d == degrees[-1] or share < _HOPELESS.get(d, np.inf)]
    rooms = [SPACIOUS if degree <= 2 else TIGHT for degree in likely]
    boxes = {room: simulation.box(room) for room in set(rooms)}
    return tuple(Step(degree, boxes[room]) for degree, room in zip(likely, rooms, strict=True))


def unsafe_share(simulation: Simulation) -> float:
    """Of the surface of about the least ellipsoid that holds the runs, centred on their ends."""
    runs, problem = simulation.runs, simulation.problem
    if not (len(runs.end) and runs.arrived.all()):
        return 0.0
    centre = runs.end.mean(axis=0)
    points = np.vstack([runs.starts, runs.points[:: 1 + len(runs.points) // _POINTS]]) - centre
    scale = np.abs(points).max(axis=0) + 1e-300
    points, weights = points / scale, np.ones(len(points))
    if not (points.any() and np.isfinite(points).all()):
        return 0.0
    for _ in range(_ITERATIONS):  # Titterington's multiplicative algorithm.
        shape = (points.T * weights) @ points / weights.sum() + 1e-9 * np.eye(len(centre))
        reach = np.einsum("ij,ij->i", points @ np.linalg.inv(shape), points)
        weights *= reach / reach.max()
    rays = np.random.default_rng(0).normal(size=(_PROBES, len(centre)))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    surface = centre + rays @ np.linalg.cholesky(shape * reach.max()).T * scale
    return float(np.mean(Margin(problem.safe, problem.states)(surface) < 0))
