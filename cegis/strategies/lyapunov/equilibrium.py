"""The equilibrium that a `stable` problem means."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from cegis.errors import InputError
from cegis.formats.printer import show, write_box
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import PI, Expr, const
from cegis.kernel.questions.stability import tolerance
from cegis.kernel.stability.equilibria import is_exact, moving, round_point
from cegis.numerics.evaluate import Array, Evaluator, bounds, midpoint
from cegis.numerics.rounding import last_digit, round_down, round_near, round_up
from cegis.numerics.sampling import extreme
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem

_GUESSES, _STEPS = 12, 120


@dataclass(frozen=True)
class Equilibrium:
    problem: Problem
    #: Tiny, and round the equilibrium. Like all else here, it leaves out the clock.
    box: Box
    #: Its coordinates, if they are known exactly.
    point: Mapping[str, Expr] | None
    #: How far the starts are from it, along each state.
    extent: Array

    @classmethod
    @precision()
    def of(cls, problem: Problem, seen: Simulation) -> Equilibrium:
        """Raises InputError if there is none where the problem says, or more than one."""
        meant, exact = tolerance(problem)
        stated, size = midpoint(meant), len(meant)
        extent = np.abs(np.array(bounds(seen.hull))[:, :size] - stated).max(axis=0)
        extent = np.where(extent > 1e-9 * extent.max(), extent, extent.max() or 1)
        extent = extent if seen.bounded else np.ones(size)
        if exact:
            return cls(problem, meant, dict(problem.equilibrium), extent)
        found = _only(
            problem, meant, _roots(problem, stated, extent, some_inputs(problem, 6)), extent
        )
        return cls._at(problem, found, extent, problem.disturbances)

    def another(self, guess: Array, held: Box) -> Equilibrium | None:
        """One at about this point, under a constant disturbance. There must be no clock."""
        roots = _roots(self.problem, guess, self.extent, midpoint(held)[None])
        if not len(roots) or np.abs((roots[0] - guess) / self.extent).max() > 0.01:
            return None
        return self._at(self.problem, roots[0], self.extent, held)

    @classmethod
    def _at(cls, problem: Problem, root: Array, extent: Array, disturbances: Box) -> Equilibrium:
        names, sizes = tuple(problem.equilibrium), np.maximum(np.abs(root), extent / 100)
        for point in _closed_forms(names, root):
            box = round_point(point)
            if (np.abs(midpoint(box) - root) < 1e-4 * sizes).all() and is_exact(
                problem, point, disturbances
            ):
                return cls(problem, box, point, extent)
        balls = [
            (round_near(x, 15, s), last_digit(s, 10)) for x, s in zip(root, sizes, strict=True)
        ]
        lows, highs = (tuple(x + sign * r for x, r in balls) for sign in (-1, 1))
        return cls(problem, Box(names, lows, highs), None, extent)

    @property
    def names(self) -> tuple[str, ...]:
        return self.box.names

    @cached_property
    def shown(self) -> Box:
        """The box with short bounds, unless it is a point."""
        return Box.of(
            {x: (a, b) if a == b else (round_down(a, 12), round_up(b, 12)) for x, a, b in self.box}
        )

    @cached_property
    def centre(self) -> Array:
        return midpoint(self.box)

    def fields(self, disturbances: Box) -> dict[str, Any]:
        """How a lemma names it, and the disturbances that it allows."""
        every = disturbances == self.problem.disturbances
        allows = {} if every else {"allows": write_box(disturbances)}
        if self.point is None:
            return {"enclosure": write_box(self.box)} | allows
        return {"point": {name: show(value) for name, value in self.point.items()}} | allows

    def linearisation(self, disturbance: Array) -> Array:
        """By central differences at time 0, in units of the extent."""
        field = Evaluator([*moving(self.problem).values()], self.problem.variables)
        rest = np.append([0.0] * bool(self.problem.clock), disturbance)
        steps = np.diag(1e-6 * self.extent)
        ends = [np.hstack([self.centre + s, np.tile(rest, (len(s), 1))]) for s in (steps, -steps)]
        slopes = (field(ends[0]) - field(ends[1])).T / 2e-6 / self.extent[:, None]
        return np.asarray(np.nan_to_num(slopes, posinf=0, neginf=0))

    def missed_by(self, seen: Simulation) -> float:
        """The greatest distance at which a simulated run has stopped coming closer."""
        runs, distances = seen.runs, self.distances(seen.runs.points)
        halfway, late = np.zeros((2, len(runs.starts)))
        share = runs.times / np.maximum(runs.time[runs.owner], 1e-300)
        for most, chosen in ((halfway, share > 0.35), (late, share > 0.75)):
            np.maximum.at(most, runs.owner[chosen], distances[chosen])
        return float(late[seen.lingering & (late > 0.97 * halfway)].max(initial=0))

    def distances(self, points: Array) -> Array:
        """The largest along any state, in units of the extent."""
        offsets = (points[:, : len(self.box)] - self.centre) / self.extent
        return np.asarray(np.abs(offsets).max(axis=1))


def some_inputs(problem: Problem, count: int) -> Array:
    """Rows of a time, if there is a clock, and disturbances. With neither there is one row."""
    rng = np.random.default_rng(0)
    times = rng.exponential(3, (count, 1 if problem.clock else 0))
    rows = np.hstack([times, extreme(problem.disturbances, count, rng)])
    return rows if rows.size else rows[:1]


def _roots(problem: Problem, stated: Array, extent: Array, inputs: Array) -> Array:
    """Points at which the dynamics vanish for several inputs at once, the nearest first."""
    field, size = Evaluator([*moving(problem).values()], problem.variables), len(stated)
    rng = np.random.default_rng(0)

    def residuals(points: Array) -> Array:
        rows = np.hstack([points.repeat(len(inputs), axis=0), np.tile(inputs, (len(points), 1))])
        return field(rows).reshape(len(points), -1)

    spreads = np.repeat([0.02, 0.3, 2, 10], _GUESSES)[:, None] * extent
    points = stated + np.vstack([0 * stated, spreads * rng.uniform(-1, 1, spreads.shape)])
    with np.errstate(all="ignore"):
        typical = np.median(np.nan_to_num(np.abs(residuals(points)), posinf=0), axis=0) + 1e-300
        for _ in range(_STEPS):
            changes = [
                residuals(points + h) - residuals(points - h) for h in np.diag(1e-7 * extent)
            ]
            slopes = np.nan_to_num(
                np.stack(changes, -1) / 2e-7 / typical[:, None], posinf=0, neginf=0
            )
            values = np.nan_to_num(residuals(points) / typical, posinf=0, neginf=0)
            steps = np.einsum("kij,kj->ki", np.linalg.pinv(slopes), values).clip(-2, 2)
            points = points - steps * extent
            if np.abs(steps).max() < 1e-14:
                break
        points = points[(np.abs(residuals(points)) <= 1e-10 * typical).all(axis=1)]
    points = np.where(np.abs(points) < 1e-13 * extent, 0.0, points).reshape(-1, size)
    return np.asarray(points[np.abs((points - stated) / extent).max(axis=1).argsort()])


def _only(problem: Problem, meant: Box, roots: Array, extent: Array) -> Array:
    def words(point: Array) -> str:
        return ", ".join(f"{x} = {value:.8g}" for x, value in zip(meant.names, point, strict=True))

    (low, high), stated = bounds(meant), words(midpoint(meant))
    kinds = ["disturbance"] * bool(problem.disturbances) + ["time"] * bool(problem.clock)
    what = "an equilibrium" + f" for every {' and '.join(kinds)}" * bool(kinds)
    if not len(roots):
        raise InputError(
            f"{stated} is not {what}, and none was found. To ask whether runs settle near it, "
            'use property = "reach-stay" with a target.'
        )
    if (high - low < 1e-20 * extent).all():
        raise InputError(
            f"{stated} is not shown to be {what}, and it must be exact when the initial set has "
            f"no finite, positive width. The nearest is {words(roots[0])}: give it exactly under "
            "[equilibrium]."
        )
    inside = roots[((low <= roots) & (roots <= high)).all(axis=1)]
    if not len(inside):
        raise InputError(
            f"{stated} is not {what}, even to a hundredth of the initial set's width. "
            f"The nearest is {words(roots[0])}: give it under [equilibrium]."
        )
    if len(others := inside[np.abs((inside - inside[0]) / extent).max(axis=1) > 1e-4]):
        raise InputError(
            f"{stated} could stand for the equilibrium {words(inside[0])} or for "
            f"{words(others[0])}. Give it exactly under [equilibrium]."
        )
    return np.asarray(inside[0])


def _closed_forms(names: tuple[str, ...], root: Array) -> Iterator[dict[str, Expr]]:
    """Guesses, from simple fractions and their multiples of pi."""

    def guess(x: float, most: int) -> Expr:
        plain, turns = (
            Fraction(x).limit_denominator(most),
            Fraction(x / math.pi).limit_denominator(12),
        )
        return turns * PI if abs(turns * math.pi - x) < abs(plain - x) else const(plain)

    for most in (100, 100_000):
        yield {name: guess(x, most) for name, x in zip(names, root.tolist(), strict=True)}
