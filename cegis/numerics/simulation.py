"""A first look at a problem: where its starts are, and what their runs do."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from cegis.errors import InputError
from cegis.kernel.arithmetic.hull import hull
from cegis.kernel.arithmetic.intervals import Interval
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.deadline import NEVER, Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula, closed, conjuncts
from cegis.numerics.domain import within_domain
from cegis.numerics.evaluate import Array, Mask, bounds, to_float
from cegis.numerics.rounding import box_round
from cegis.numerics.runs import Fate, Runs, large_and_linear, simulate
from cegis.numerics.sampling import distinct, extreme, sample, thinned
from cegis.problem import Problem
from cegis.reduction import watched

EMPTY = "the initial set is empty, so a proof would say nothing. Check its inequalities."
_FAR = 10**100  # Ends beyond this count as infinite, so that floats can square them.
_COORDINATES = 30_000  # Of the starts that are simulated, so that many states mean fewer runs.
_STEPS, _STEPS_TO_HORIZON = 600, 5000
_ESCAPED = 1e4  # Times the size of the starts.


@dataclass(frozen=True)
class Simulation:
    problem: Problem
    #: Holds the start set if that is `bounded`, and a part of it otherwise.
    hull: Box
    bounded: bool
    #: Points of the start set. Empty if none was found.
    starts: Array
    runs: Runs
    #: The state that stands for the time in the problem that was asked.
    clock: str | None = None

    @classmethod
    def of(cls, problem: Problem, seed: int = 0, deadline: Deadline = NEVER) -> Simulation:
        """Its problem is `watched(problem)`. Raises InputError if there is plainly no start."""
        steps = _STEPS_TO_HORIZON if problem.horizon and problem.clock else _STEPS
        clock, problem = problem.clock, watched(problem)
        rng = np.random.default_rng(seed)
        start, size = closed(initial_set(problem)), len(problem.states)
        ranges = _ranges(start, problem.states)
        if ranges is None:
            raise InputError(EMPTY)
        box = Box.of(dict(zip(problem.states, map(_finite, ranges), strict=True)))
        bounded = all(_near(end) for ends in ranges for end in ends)
        most = _COORDINATES // size // (4 if large_and_linear(problem) else 1)
        starts = sample(start, box, min(100 * min(size + 1, 10), 2 * most), rng)
        chosen = thinned(starts, 32 * min(size + 1, 8), rng)
        if len(starts):
            chosen = thinned(distinct(np.vstack([_outermost(starts, rng), chosen])), most, rng)
        disturbances = extreme(problem.disturbances, len(chosen), rng)
        runs = simulate(
            problem,
            chosen,
            steps=steps,
            disturbances=disturbances,
            tolerance=1e-4,
            deadline=deadline,
        )
        return cls(problem, box, bounded, starts, runs, clock)

    @property
    def lingering(self) -> Mask:
        """The runs that had neither arrived nor failed when they were last seen."""
        return np.asarray(self.runs.fate == Fate.LINGERS)

    @cached_property
    def escaping(self) -> Mask:
        """The runs that seem to go off to infinity."""
        size = np.abs(bounds(self.hull)).max() + 1
        moving = [name != self.clock for name in self.problem.states]
        far = ~(np.abs(self.runs.end[:, moving]).max(axis=1, initial=0) < _ESCAPED * size)
        return np.asarray(far & (self.lingering | (self.runs.fate == Fate.UNDEFINED)))

    @cached_property
    def late(self) -> Mask:
        """Which of the runs' points lie in the last third of a lingering run."""
        runs = self.runs
        return np.asarray(
            self.lingering[runs.owner] & (3 * runs.times >= 2 * runs.time[runs.owner])
        )

    @property
    def settled(self) -> Array:
        return np.asarray(self.runs.points[self.late])

    @cached_property
    def tube(self) -> Box:
        """A box round the starts and their runs."""
        return box_round(self.problem.states, *self._extent, digits=3)

    @cached_property
    def safe_box(self) -> Box | None:
        """A working box round all of the safe set, if that is seen to be bounded."""
        if all(_near(end) for ends in self._safe_ranges for end in ends):
            return self._cut(*np.outer([-1.0, 1.0], np.full(len(self.hull), np.inf)))
        return None

    def box(self, room: float) -> Box:
        """A working box: the tube with `room` times its width added on each side, cut down to X."""
        low, high = self._extent
        width = high - low
        width = np.maximum(width, np.where(width > 1e-6 * width.max(), 0, width.max() or 1) / 2)
        return self.working_box(low - room * width, high + room * width)

    def working_box(self, low: Array, high: Array) -> Box:
        """[low, high], cut down to X and to where the problem's expressions are defined."""
        return within_domain(self.problem, self._cut(low, high), self.tube)

    def _cut(self, low: Array, high: Array) -> Box:
        """Keep a bound that the safe set states, and stay a little outside its other bounds."""
        least, most = np.array([[*map(to_float, ends)] for ends in self._safe_ranges]).T
        inner = np.maximum(low, least), np.minimum(high, most)
        if (inner[0] >= inner[1]).any():
            inner = self._extent[0] - 1, self._extent[1] + 1
        gap = (inner[1] - inner[0]) / 200
        box = box_round(self.problem.states, inner[0] - gap, inner[1] + gap)
        stated = set(conjuncts(closed(self.problem.safe)))
        for axis, (name, a, b) in enumerate(box):
            first, last = self._safe_ranges[axis]
            tight = max(a, first), min(b, last)
            if isinstance(tight[0], Fraction) and isinstance(tight[1], Fraction):
                lower, upper = conjuncts(Box((name,), (tight[0],), (tight[1],)).formula())
                ends = tight[0] if lower in stated else a, tight[1] if upper in stated else b
                box = box.with_bounds(axis, *ends) if ends[0] < ends[1] else box
        return box

    @cached_property
    def _extent(self) -> tuple[Array, Array]:
        rows = np.vstack([*bounds(self.hull), self.runs.points]).T.copy()  # Quick to reduce.
        usable = (np.abs(rows) < 1e100).all(axis=0)
        rows = rows if usable.all() else rows[:, usable]
        return rows.min(axis=1), rows.max(axis=1)

    @cached_property
    def _safe_ranges(self) -> list[Interval]:
        states = self.problem.states
        return _ranges(closed(self.problem.safe), states) or [Interval(*b[1:]) for b in self.hull]


def _near(end: Fraction | float) -> bool:
    return -_FAR < end < _FAR


def _ranges(formula: Formula, names: tuple[str, ...]) -> list[Interval] | None:
    found = hull(formula, names)
    return None if found is None else [found[name] for name in names]


def _outermost(points: Array, rng: np.random.Generator) -> Array:
    """Those that lie furthest along the axes and along diagonals, where a failure is likeliest."""
    size = points.shape[1]
    directions = np.hstack([np.eye(size), rng.choice([-1.0, 1.0], (size, 8))])
    reach = (points - points[0]) / (np.ptp(points, axis=0) + 1e-300) @ directions
    return np.asarray(points[np.append(reach.argmin(axis=0), reach.argmax(axis=0))])


def _finite(ends: Interval) -> tuple[Fraction, Fraction]:
    """The interval, or a stretch of it if it is unbounded."""
    known = [Fraction(end) for end in ends if _near(end)]
    reach = 10 + 2 * max(map(abs, known), default=Fraction(0))
    low, high = ends
    return (
        Fraction(low) if _near(low) else -reach,
        Fraction(high) if _near(high) else reach,
    )
