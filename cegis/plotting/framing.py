"""Which part of the state space a picture shows, and which runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cegis.errors import InputError
from cegis.kernel.arithmetic.hull import hull
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula, atoms, closed, conjuncts, negate
from cegis.kernel.language.syntax import shorten, suggest
from cegis.numerics.evaluate import Array, bounds, to_float
from cegis.numerics.sampling import far_apart
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem

_BORDER = 0.06  # Round the sets, as a share of their width.
_ZOOM = 12  # The sets may widen the picture up to this many times.
_ESCAPING = 3  # A run that escapes is framed up to this many times the size of the starts.
_OBSTACLES = 200  # So many are enough to frame the picture.


def look_around(problem: Problem) -> Simulation:
    """Runs from the initial set, or from all over the safe set if no start is found."""
    for initial in (problem.initial, problem.safe):
        try:
            if initial and len((found := Simulation.of(problem.with_sets(initial=initial))).starts):
                return found
        except InputError:  # It is empty, and a picture may help to see why.
            continue
    raise InputError("there is nothing to draw: no point of the safe set was found. Check it.")


def near(seen: Simulation) -> Simulation:
    """With only the first stretch of the runs that go off to infinity."""
    runs, size = seen.runs, np.abs(bounds(seen.hull)).max() or 1
    kept = ~seen.escaping[runs.owner] | (np.abs(runs.points).max(axis=1) < _ESCAPING * size)
    cut = replace(runs, points=runs.points[kept], times=runs.times[kept], owner=runs.owner[kept])
    return replace(seen, runs=cut)


def extent(
    seen: Simulation, boxes: Sequence[Box], points: Sequence[Array], sets: Sequence[Formula]
) -> tuple[Array, Array]:
    """Bounds round the runs, the boxes and the points, and round the sets that are near them.

    The first set is the safe one.
    """
    problem = seen.problem
    corners = [end for box in (seen.box(0.25), seen.hull, *boxes) for end in bounds(box)]
    everything = np.vstack([*corners, *(each[:, : len(problem.states)] for each in points)])
    everything = everything[(np.abs(everything) < 1e100).all(axis=1)]
    low, high = everything.min(axis=0), everything.max(axis=0)
    middle, reach = (low + high) / 2, _ZOOM * (high - low) / 2
    obstacles = map(negate, conjuncts(sets[0])[:_OBSTACLES])
    for formula in (*sets, *obstacles):
        for ends in _hull(formula, problem.states):
            near = np.abs(ends - middle) < reach
            low, high = (
                np.where(near & (ends < low), ends, low),
                np.where(near & (ends > high), ends, high),
            )
    border = _BORDER * np.where(high > low, high - low, 1)
    return low - border, high + border


def _hull(formula: Formula, states: Sequence[str]) -> Array:
    """Two rows, of lower and upper bounds that are infinite where none is known."""
    used = {name for atom in atoms(formula) for name in atom.expr.variables}
    columns = [i for i, name in enumerate(states) if name in used]
    found = hull(closed(formula), [states[i] for i in columns])
    ends = np.outer([-np.inf, np.inf], np.ones(len(states)))
    if found:
        ends[:, columns] = np.transpose([[*map(to_float, found[states[i]])] for i in columns])
    return ends


def spread_out(points: Array, count: int) -> list[int]:
    """Rows that are far apart, whatever the states' units."""
    if not len(points):
        return []
    return far_apart((points - points[0]) / (np.ptp(points, axis=0) + 1e-300), count)


def column(names: Sequence[str], state: object) -> int:
    """The place of a state, which is given as a string or a sympy symbol."""
    name = str(getattr(state, "name", state))
    if name not in names:
        raise InputError(f"there is no state '{shorten(name)}' to plot. {suggest(name, names)}")
    return names.index(name)


def finite(state: str, values: Any, shape: tuple[int, ...], example: str) -> Array:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    if numbers.shape != shape or not (np.abs(numbers) < 1e100).all():
        raise InputError(f"for {state}, expected {example}.")
    return numbers


def cropped(
    names: Sequence[str], low: Array, high: Array, window: Mapping[Any, Any]
) -> tuple[Array, Array]:
    """The bounds, with those that the user gave in their place."""
    low, high = low.copy(), high.copy()
    for state, ends in window.items():
        i = column(names, state)
        low[i], high[i] = finite(names[i], ends, (2,), "a lower and an upper bound")
        if not high[i] - low[i] > 1e-9 * max(abs(low[i]), abs(high[i]), 1e-90):
            raise InputError(f"the window for {names[i]} is empty. Give the lower bound first.")
    return low, high
