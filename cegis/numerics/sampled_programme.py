"""Conditions on whole regions, met on samples that grow wherever a solution fails."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cegis.kernel.barriers.regions import RegionName
from cegis.numerics.evaluate import Array
from cegis.numerics.penalties import Demand
from cegis.numerics.samples import Samples
from cegis.numerics.sampling import extreme, thinned
from cegis.numerics.violations.search import local_search

_REACHES, _TRIES = (0.02, 0.01), 6
_FRESH, _KEPT = 3000, 120


@dataclass(frozen=True)
class Constraint:
    """`rows(x) @ c > least` all over a region. The samples are asked for a margin more."""

    region: RegionName
    rows: Callable[[Array], Array]
    least: float
    margin: float
    price: float
    #: Draws points where it is likely to fail, if the caller knows of such places.
    likely: Callable[[], Array] | None = None

    def demand(self, samples: Samples) -> Demand:
        return Demand(self.rows(samples[self.region]), self.least + self.margin, self.price)

    def kept(self, c: Array, points: Array) -> Array:
        """The share of the margin that is left at each point."""
        return np.asarray((self.rows(points) @ c - self.least) / self.margin)


def met(constraints: Sequence[Constraint], c: Array, samples: Samples) -> bool:
    return all(
        (constraint.kept(c, samples[constraint.region]) > 0.3).all() for constraint in constraints
    )


def add_counterexamples(
    constraints: Sequence[Constraint], c: Array, samples: Samples, rng: np.random.Generator
) -> int:
    """Add samples where little of a margin is left. Returns how many have next to none.

    An optimum touches its margin in about as many places as it has coefficients, and it dips
    between the samples there. So all of those places are searched, not just the worst.
    """
    regions, count = samples.regions, 0
    for constraint in constraints:
        region, score = constraint.region, partial(constraint.kept, c)
        scores = score(samples[region])
        tight = np.argsort(scores)[: 2 * len(c)]
        starts = samples[region][tight], scores[tight]
        points, _ = local_search(score, samples, region, rng, starts, _REACHES, _TRIES)
        fresh = extreme(regions.box * regions.problem.disturbances, _FRESH, rng)
        fresh = np.vstack([fresh, constraint.likely()]) if constraint.likely else fresh
        points = np.vstack([points, fresh[samples.margin(constraint.region)(fresh) >= 0]])
        kept = constraint.kept(c, points)
        worst = np.argsort(kept)[: min(np.count_nonzero(kept < 0.5), _KEPT // 5)]
        others = np.setdiff1d(np.flatnonzero(kept < 0.5), worst)
        samples.add(
            constraint.region, np.vstack([points[worst], thinned(points[others], _KEPT, rng)])
        )
        count += int(np.count_nonzero(kept < 0.05))
    return count
