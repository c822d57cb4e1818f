"""Points of a set: inside it, on its boundary and at its corners."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula
from cegis.numerics.evaluate import Array, Margin, Mask, bounds, in_blocks

_CLOSE = 1e-9  # A point this near to a set, in units of the box, counts as in it.


def uniform(box: Box, count: int, rng: np.random.Generator) -> Array:
    low, high = bounds(box)
    return low + (high - low) * rng.random((count, len(box)))


def extreme(box: Box, count: int, rng: np.random.Generator) -> Array:
    """Points of a box, many of them on its faces, edges and corners."""
    low, high = bounds(box)
    reach = np.where(np.arange(count) % 4 == 0, 50, 1.4)[:, None]
    return low + (high - low) * np.clip(0.5 + reach * (rng.random((count, len(box))) - 0.5), 0, 1)


def onto_boundary(margin: Margin, box: Box, points: Array, steps: int = 24) -> Array:
    """Move each point to the set's boundary, and keep those that get there."""
    points, arrived = project(margin, box, points, steps)
    return points[arrived]


def project(margin: Margin, box: Box, points: Array, steps: int = 24) -> tuple[Array, Mask]:
    """Each point moved towards the boundary by Newton's method, and whether it got there."""
    points, arrived = points.copy(), np.zeros(len(points), dtype=bool)
    if not margin.atoms:
        return points, arrived
    low, high = bounds(box)
    width = high - low
    close = _CLOSE + 1e-15 * np.max(np.abs(high) / np.where(width > 0, width, np.inf))
    estimate, moving, here = estimator(margin, low, high), np.arange(len(points)), points
    with np.errstate(all="ignore"):
        for _ in range(steps):
            found = estimate(here)
            gap = np.abs(found[:, 0])
            arrived[moving] = gap <= close
            rows = ((gap > close) & (gap < 1e6)).nonzero()[0]
            if len(rows) * 20 <= np.count_nonzero(arrived):
                break
            moving = moving[rows]
            here = np.minimum(np.maximum((here - found[:, 1:] * width)[rows], low), high)
            points[moving] = here
    return points, arrived


def into_set(margin: Margin, box: Box, points: Array, steps: int = 24) -> tuple[Array, Mask]:
    """The points, with those outside the set moved to its boundary, and whether each is now in it.

    Columns after the box's are left as they are.
    """
    points, kept, states = points.copy(), margin(points) >= 0, slice(len(box))
    points[~kept, states], kept[~kept] = project(margin, box, points[~kept, states], steps)
    return points, kept


def offsets(margin: Margin, box: Box, points: Array) -> tuple[Array, Array]:
    """How far each point lies inside the set, and its offset from the boundary.

    Both are in units of the box, and are linear estimates for the atom that decides the formula.
    """
    with np.errstate(all="ignore"):
        found = estimator(margin, *bounds(box))(points)
    return found[:, 0], found[:, 1:]


def estimator(margin: Margin, low: Array, high: Array) -> Callable[[Array], Array]:
    """`offsets` for repeated use. It gives a row for each point: the distance, then the offset."""
    size, width = len(low), high - low
    nudge = np.maximum(1e-7 * width, 1e-11 * np.maximum(np.abs(low), np.abs(high))) + 1e-300
    shifts = (np.eye(size, size + 1, 1) * nudge[:, None])[:, :, None]
    stretch = (width / nudge)[:, None]

    def estimate(block: Array) -> Array:
        values = margin.values.rows(block.T[:size, None] + shifts)  # (atoms, shifts, points)
        slopes = (values[:, 1:] - values[:, :1]) * stretch
        slopes[~np.isfinite(slopes)] = 0
        length = np.sqrt(np.einsum("ijk,ijk->ik", slopes, slopes)) + 1e-300
        distances = np.fmax(values[:, 0] / length, -1e300)
        found = np.empty((len(block), size + 1))
        found[:, 0] = distance = margin.of_rows(distances)
        atom, point = (distances == distance).argmax(axis=0), np.arange(len(block))
        found[:, 1:] = slopes[atom, :, point] * (distance / length[atom, point])[:, None]
        return found

    floats = (size + 1) * (margin.values.width + len(margin.atoms))
    return lambda points: in_blocks(estimate, points, floats)


def sample(formula: Formula, box: Box, count: int, rng: np.random.Generator) -> Array:
    """About `count` points of the formula's closure in the box, or none if none is found.

    Half are on the boundary. All are if the set is thin, as with an equation.
    """
    margin = Margin(formula, box.names)
    inner = uniform(box, 2 * count, rng)
    inner = inner[margin(inner) >= 0][: count // 2 if margin.atoms else count]
    outer = onto_boundary(margin, box, extreme(box, count - len(inner), rng))
    if len(inner) + len(outer) < count // 4:
        outer = np.vstack([outer, onto_boundary(margin, box, uniform(box, 8 * count, rng), 80)])
    points = np.vstack([outer[:count], inner])
    if 0 < len(inner) < count // 4 and len(outer):  # A small share of the box: try chords.
        ends = points[rng.integers(len(points), size=(2, count // 2))]
        chords = ends[0] + rng.random((count // 2, 1)) * (ends[1] - ends[0])
        points = np.vstack([points, chords[margin(chords) >= 0]])
    return distinct(points)


def distinct(points: Array) -> Array:
    """Without repeats, in the same order."""
    keys = points @ np.sqrt(np.arange(2, points.shape[1] + 2) + np.pi)
    order = np.argsort(keys, kind="stable")
    fresh = np.ones(len(points), dtype=bool)
    fresh[order[1:]] = (points[order[1:]] != points[order[:-1]]).any(axis=1)
    return points[fresh]


def thinned(points: Array, count: int, rng: np.random.Generator) -> Array:
    """At most `count` of the points."""
    return points if len(points) <= count else points[rng.choice(len(points), count, replace=False)]


def far_apart(points: Array, count: int) -> list[int]:
    """At most `count` rows: the farthest from the mean, then each farthest from those so far."""
    chosen: list[int] = []
    gaps = np.linalg.norm(points - points.mean(axis=0), axis=1)
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        away = np.linalg.norm(points - points[chosen[-1]], axis=1)
        gaps = np.minimum(gaps, away) if len(chosen) > 1 else away
    return list(dict.fromkeys(chosen))
