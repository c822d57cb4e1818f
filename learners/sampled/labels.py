"""What simulation says about the sign of a barrier: a start for fits that are not convex."""

from __future__ import annotations

import numpy as np

from cegis.kernel.deadline import Deadline
from cegis.numerics.evaluate import Array
from cegis.numerics.runs import Fate, simulate
from cegis.numerics.samples import Samples
from cegis.numerics.sampling import thinned


def labels(
    samples: Samples, failing: bool, arrive: bool, deadline: Deadline
) -> tuple[Array, Array]:
    """Points where it must be positive, and points where it must be negative.

    The first lie on the runs from the initial set. The others lie on the boundary and, if
    `failing`, at starts whose runs leave the box or the safe set, or linger though they must
    `arrive`. Each has a column for every variable.
    """
    regions, runs = samples.regions, samples.simulation.runs
    rng, states = np.random.default_rng([samples.seed, 2]), len(regions.box)
    paths = np.hstack([runs.points, runs.disturbances[runs.owner]])
    inside = np.vstack([thinned(paths, 200 * states, rng), samples["start"][::3]])
    outside = samples["exit"]
    if failing:
        starts = thinned(samples["transit"], 150 * states, rng)
        others = simulate(
            regions.problem,
            starts[:, :states],
            disturbances=starts[:, states:],
            box=regions.box,
            horizon=5 * runs.time.max(initial=0),
            steps=100,
            tolerance=1e-3,
            deadline=deadline,
        )
        outside = np.vstack(
            [outside, starts[~others.arrived if arrive else others.fate == Fate.LEFT]]
        )
    return inside, outside
