"""Improves a law on its rollouts, by the cross-entropy method.

With as many rollouts, scipy's differential evolution measured a worse cost on each of four plants.
"""

from __future__ import annotations

import numpy as np

from cegis.kernel.deadline import Deadline
from cegis.numerics.evaluate import Array
from cegis.strategies.control.laws import Law
from cegis.strategies.control.rollouts import Rollouts

_POPULATION, _ELITE = 96, 16
_GENERATIONS, _PATIENCE = 90, 12


def evolve(
    law: Law, spread: float, rollouts: Rollouts, rng: np.random.Generator, deadline: Deadline
) -> Law:
    """The best law seen. The logarithm of the horizon is searched for with the gains.

    No gradient is used: saturation, and the unions in sets, leave it 0 over wide stretches.
    """

    def costs(genes: Array) -> Array:
        gains = genes[:, :-1].reshape(-1, *law.gains.shape)
        return rollouts.costs(law.degree, gains, np.exp(genes[:, -1]))

    best = mean = np.append(law.gains, np.log(law.horizon))
    widths = np.append(spread * np.maximum(1, np.abs(law.gains) / 2), 0.5)
    covariance, history = np.diag(widths**2), [float(costs(best[None])[0])]
    weights = np.log((_ELITE + 1) / np.arange(1, _ELITE + 1))
    weights /= weights.sum()
    rate = min(0.4, 4 / len(mean))  # A covariance has many entries to learn from few points.
    for _ in range(_GENERATIONS):
        deadline.check()
        genes = rng.multivariate_normal(mean, covariance, _POPULATION, check_valid="ignore")
        genes[0] = mean
        found = costs(genes)
        elite = genes[np.argsort(found)[:_ELITE]]
        best = elite[0] if found.min() < history[-1] else best
        history.append(min(history[-1], float(found.min())))
        # Spread is measured about the old mean, so it stays wide along the direction of progress.
        covariance += rate * ((elite - mean).T * weights @ (elite - mean) - covariance)
        mean = weights @ elite
        waited = _PATIENCE * (1 if history[-1] < 0 else 2)
        if len(history) > waited and history[-waited - 1] - history[-1] < 0.05:
            break
    return Law(law.degree, best[:-1].reshape(law.gains.shape), float(np.exp(best[-1])))
