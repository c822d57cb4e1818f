"""The laws that `cegis control` tries, simple ones first."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cegis.attempts.attempt import Context
from cegis.numerics.runs import Fate, Runs
from cegis.strategies.control.evolution import evolve
from cegis.strategies.control.laws import Law, highest_degree, regulators
from cegis.strategies.control.plant import Plant
from cegis.strategies.control.rollouts import Rollouts

#: For each search: the law's degree, how widely it looks, and whether it starts from the best yet.
_SEARCHES = ((1, 0.3, True), (1, 1, False), (2, 0.3, True), (2, 1, False), (3, 0.2, True))
_SWEEPS = 4


class Proposals:
    """The best regulator, and then laws that are evolved from it, or from no input at all."""

    def __init__(self, plant: Plant, context: Context) -> None:
        self._plant, self._context = plant, context
        self._rng = np.random.default_rng([context.seed, 10])
        self._regulators = regulators(plant)
        stiffness = min((ratio for _, ratio in self._regulators), default=0)
        self._rollouts = Rollouts(plant, int(np.clip(8 * stiffness, 48, 160)), self._rng)

    def __iter__(self) -> Iterator[Law]:
        plant, context = self._plant, self._context
        idle = Law(1, np.zeros((len(plant.problem.controls), len(plant.goal) + 1)), 8 * plant.pace)
        with context.stage("learning"):
            laws = (law for law, _ in self._regulators)
            linear = [replace(law, horizon=law.horizon * k) for law in laws for k in (0.5, 1, 2, 4)]
            known = [min([idle, *linear], key=self._cost)]
        yield known[0]
        for sweep in range(_SWEEPS):
            for degree, spread, warm in _SEARCHES:
                if degree > highest_degree(plant):
                    continue
                context.report(f"searching for a law of degree {degree}")
                with context.stage("learning"):
                    start = min((law for law in known if law.degree <= degree), key=self._cost)
                    start = start if warm else replace(idle, horizon=idle.horizon * 2**sweep)
                    start = start.raised(plant, degree)
                    known.append(evolve(start, spread, self._rollouts, self._rng, context.deadline))
                yield known[-1]
            self._rollouts.steps += self._rollouts.steps // 2

    def learn_from(self, runs: Runs) -> None:
        """Later laws are also tried from starts that failed, and pay more if those were unsafe."""
        if (runs.fate == Fate.LEFT).any():
            self._rollouts.fear = min(6 * self._rollouts.fear, 2000)
        self._rollouts.add(np.hstack([runs.starts, runs.disturbances])[~runs.arrived])

    def _cost(self, law: Law) -> float:
        return float(self._rollouts.costs(law.degree, law.gains[None], np.array([law.horizon]))[0])
