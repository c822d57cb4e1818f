"""Terminal sets for many states: an ellipsoid in which runs fall inwards, and then stay there."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cegis.attempts.attempt import Context
from cegis.attempts.restating import narrowed, simulated
from cegis.certificates.lemmas import restated
from cegis.kernel.language.formula import all_of
from cegis.numerics.evaluate import bounds
from cegis.numerics.rounding import box_round
from cegis.strategies.goal.attempt import Goal
from cegis.strategies.goal.equilibrium import Equilibrium
from cegis.strategies.goal.verifier import Unproved
from cegis.strategies.terminal.attempt import Terminal, releasing

_ROOM = 0.1  # Round the settled runs, as a share of the runs' extent, if there is no target.
_DETAILS = {"learner": "lyapunov", "verifier": "quadratics", "degree": 2}


def falling_ellipsoids(context: Context) -> Iterator[Terminal]:
    problem, seen = context.problem, context.simulation
    target = problem.target
    if problem.question == "safe":
        tails, room = seen.settled, _ROOM * np.ptp(bounds(seen.box(0)), axis=0)
        near = box_round(problem.states, tails.min(axis=0) - room, tails.max(axis=0) + room)
        target = all_of([problem.safe, near.formula()])
    own = narrowed(context, simulated(problem.as_reach_avoid(target=target), context))
    if (point := Equilibrium.of(own.simulation)) is None:
        return
    try:
        basin, _ = Goal(point).basin(own)
    except (Unproved, np.linalg.LinAlgError):
        return
    (lemma,) = restated(basin.lemmas(), own.problem, problem)
    lemmas = releasing(({**lemma, "stays": True},), problem)
    yield Terminal(basin.region, lemmas, _DETAILS, delay=basin.time)
