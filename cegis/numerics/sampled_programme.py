"""Conditions on whole regions, met on samples that grow wherever a solution leaks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cegis.kernel.barriers.regions import RegionName
from cegis.numerics.evaluate import Array
from cegis.numerics.penalties import Demand
from cegis.numerics.samples import Samples
from cegis.numerics.sampling import extreme, thinned

_CHILDREN, _FRESH, _KEPT = 6, 3000, 120


@dataclass(frozen=True)
class Need:
    """`rows(x) @ c > least` all over a region. The samples are asked for a margin more."""

    region: RegionName
    rows: Callable[[Array], Array]
    least: float
    margin: float
    price: float
    #: Draws points where it is likely to fail, if the caller knows of such places.
    suspects: Callable[[], Array] | None = None

    def demand(self, samples: Samples) -> Demand:
        return Demand(self.rows(samples[self.region]), self.least + self.margin, self.price)

    def kept(self, c: Array, points: Array) -> Array:
        """The share of the margin that is left at each point."""
        return np.asarray((self.rows(points) @ c - self.least) / self.margin)


def met(needs: Sequence[Need], c: Array, samples: Samples) -> bool:
    return all((need.kept(c, samples[need.region]) > 0.3).all() for need in needs)


def plug_leaks(needs: Sequence[Need], c: Array, samples: Samples, rng: np.random.Generator) -> int:
    """Add samples where little of a margin is left. Returns how many have next to none.

    An optimum touches its margin in about as many places as it has coefficients, and it dips
    between the samples there. So all of those places are searched, not just the worst.
    """
    regions, count = samples.regions, 0
    for need in needs:
        known = samples[need.region]
        tight = known[np.argsort(need.kept(c, known))[: 2 * len(c)]]
        parents = np.repeat(tight, _CHILDREN, axis=0)
        points, inside = samples.neighbours(need.region, parents, 0.02, rng)
        fresh = extreme(regions.box * regions.problem.disturbances, _FRESH, rng)
        fresh = np.vstack([fresh, need.suspects()]) if need.suspects else fresh
        points = np.vstack([points[inside], fresh[samples.margin(need.region)(fresh) >= 0]])
        kept = need.kept(c, points)
        worst = np.argsort(kept)[: min(np.count_nonzero(kept < 0.5), _KEPT // 5)]
        others = np.setdiff1d(np.flatnonzero(kept < 0.5), worst)
        samples.add(need.region, np.vstack([points[worst], thinned(points[others], _KEPT, rng)]))
        count += int(np.count_nonzero(kept < 0.05))
    return count
