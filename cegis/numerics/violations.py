"""A local search for points where a condition is at its worst."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cegis.claims.regions import RegionName
from cegis.numerics.evaluate import Array
from cegis.numerics.samples import Samples

_CHILDREN = 8


def hunt(
    score: Callable[[Array], Array],
    samples: Samples,
    region: RegionName,
    rng: np.random.Generator,
    scores: Array | None = None,
) -> tuple[Array, Array]:
    """Points of the region with low scores, and their scores.

    The lowest samples each move to the best of a few random neighbours, at shrinking distances.
    `scores` are those of the first samples, if the caller has them.
    """
    points = samples[region]
    size = len(samples.regions.box)
    scores = score(points) if scores is None else scores
    lowest = np.argsort(scores)[: 20 * size]
    points, scores = points[lowest], scores[lowest]
    best = scores.copy()
    for reach in np.geomspace(0.05, 0.01, size):
        parents = np.repeat(np.arange(len(points)), _CHILDREN)
        children, kept = samples.neighbours(region, points[parents], reach, rng)
        found = np.full(len(parents), np.inf)
        found[kept] = np.nan_to_num(score(children[kept]), nan=np.inf)
        picks = found.reshape(-1, _CHILDREN).argmin(axis=1) + parents[::_CHILDREN] * _CHILDREN
        better = found[picks] < best
        points[better], best[better] = children[picks[better]], found[picks[better]]
    return points[best < scores], best[best < scores]
