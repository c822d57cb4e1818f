"""A local search for points where a condition is at its worst.

It moves all its starts in one array. scipy's SLSQP, which takes them one at a time, measured over a
hundred times slower for the same depth.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from cegis.kernel.barriers.regions import RegionName
from cegis.numerics.evaluate import Array
from cegis.numerics.samples import Samples

_CHILDREN = 8
_SECANTS = 3
_IN_A_STRIP = 8  # The fewest points, on average.


def worst_points(
    score: Callable[[Array], Array],
    samples: Samples,
    region: RegionName,
    rng: np.random.Generator,
    known: tuple[Array, Array] | None = None,
) -> tuple[Array, Array]:
    """Points of the region with low scores, and their scores.

    It starts from the lowest samples, or from the lowest of some `known` points with their scores.
    """
    points, scores = known or (samples[region], score(samples[region]))
    size = len(samples.regions.box)
    lowest = np.argsort(scores)[: 20 * size]
    starts, reaches = (points[lowest], scores[lowest]), np.geomspace(0.05, 0.01, size)
    return local_search(score, samples, region, rng, starts, reaches, _CHILDREN)


def local_search(
    score: Callable[[Array], Array],
    samples: Samples,
    region: RegionName,
    rng: np.random.Generator,
    starts: tuple[Array, Array],
    reaches: Iterable[float],
    tries: int,
) -> tuple[Array, Array]:
    """At each reach, every start moves to the lowest of so many random neighbours in the region.

    `starts` holds points and their scores. So does the result, for the points that have moved.
    """
    points, scores = starts
    points, best = points.copy(), scores.copy()
    for reach in reaches:
        parents = np.repeat(np.arange(len(points)), tries)
        children, kept = samples.neighbours(region, points[parents], reach, rng)
        found = np.full(len(parents), np.inf)
        found[kept] = np.nan_to_num(score(children[kept]), nan=np.inf)
        picks = found.reshape(-1, tries).argmin(axis=1) + parents[::tries] * tries
        better = found[picks] < best
        points[better], best[better] = children[picks[better]], found[picks[better]]
    return points[best < scores], best[best < scores]


def zeros(
    value: Callable[[Array], Array], points: Array, states: int, count: int, shift: float = 0
) -> Array:
    """At most `count` points where a function is near 0, between samples on either side of that.

    The flow must cross v = 0 inwards, and samples seldom fall close enough to show it.
    Another `shift`, from 0 to 1, gives other points.
    """
    values = value(points)
    one, other = _adjacent(points[:, :states], shift)
    crossing = np.flatnonzero((values[one] > 0) != (values[other] > 0))
    if not len(crossing):
        return points[:0]
    if len(crossing) > count:
        crossing = crossing[np.arange(count) * len(crossing) // count]
    one, other = one[crossing], other[crossing]
    old, new, at_old, at_new = points[one], points[other], values[one], values[other]
    for step in range(_SECANTS + 1):  # Regula falsi, in the Illinois form.
        share = np.nan_to_num(at_new / (at_new - at_old))[:, None]
        middle = new + share * (old - new)
        if step < _SECANTS:
            here = value(middle)
            crossed = (here > 0) != (at_new > 0)
            old, at_old = (
                np.where(crossed[:, None], new, old),
                np.where(crossed, at_new, at_old / 2),
            )
            new, at_new = middle, here
    return np.asarray(middle)


def _adjacent(points: Array, shift: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs of rows that follow each other in a thin strip along an axis.

    Strips are cut by rank, so they are thinner where the points are dense.
    """
    count, size = points.shape
    ranks = points.argsort(axis=0).argsort(axis=0) / max(count, 1)
    cuts = min(3 * count ** (1 / size), (count / _IN_A_STRIP) ** (1 / max(size - 1, 1)))
    codes = np.floor(ranks * cuts + shift) * (np.ceil(cuts) + 1) ** np.arange(size)
    strips = codes.sum(axis=1) - codes.T
    order = (strips + ranks.T).argsort(axis=1)
    same = np.diff(np.take_along_axis(strips, order, axis=1), axis=1) == 0
    return order[:, :-1][same], order[:, 1:][same]
