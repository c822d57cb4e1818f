"""The runs that attain a support function: a start, and a signal that switches between extremes."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, product

import numpy as np

from cegis.certificates.lemmas import derived, write_sets, write_signal
from cegis.certificates.refutation import Refutation
from cegis.formats.printer import write_box
from cegis.kernel.arithmetic.hull import hull
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import TRUE, atoms, negate
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.linear.passage import LONGEST
from cegis.kernel.linear.starts import Starts
from cegis.kernel.signals import Hold
from cegis.numerics.evaluate import Array, Margin
from cegis.strategies.linear.sweep import Piece, Sweep, duration

_NEAR = 1e-9  # A point with this margin counts as a start.
_TRIED = 16  # The most directions in which runs are pushed.


@dataclass(frozen=True)
class Extreme:
    """The run that goes furthest along a direction, or against it, at the end of some steps."""

    #: Of the safe set, at that time.
    margin: float
    direction: int
    sign: int
    steps: int
    #: What each coordinate of the start adds to the distance.
    row: Array


class Extremes:
    """Is shown each piece of a sweep in turn."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self._margin = sweep, Margin(sweep.safe, sweep.names)
        self._used = sorted({int(x) for atom in atoms(sweep.safe) for x in atom.expr.variables})
        self._arrived = Margin(sweep.target, sweep.names)
        simulation = sweep.context.simulation
        self._inside = Margin(sweep.start, simulation.problem.states)
        sampled = simulation.starts[self._inside(simulation.starts) >= -_NEAR]
        self._sampled = np.column_stack([sampled, np.ones(len(sampled))])
        self._levels: list[int] = []
        #: For each step, direction and disturbance: what a unit of it over the step adds.
        self._gains: list[Array] = []

    def add(self, piece: Piece) -> None:
        rates = piece.stretch.rows.mid @ self.sweep.system.b.mid
        self._gains.append((rates[:-1] + rates[1:]) * 2.0 ** (piece.level - 1))
        self._levels += [piece.level] * piece.count

    def worst(self, piece: Piece) -> Extreme | None:
        """The run that seems furthest outside the safe set in the last piece, if one is outside."""
        rows, inputs, found = piece.stretch.rows.mid[1:], self.sweep.inputs, []
        gains, before = np.concatenate(self._gains), len(self._levels) - piece.count
        for direction, sign in self._likeliest(piece):
            signal = inputs.mid + inputs.rad * np.sign(sign * gains[:, direction])
            pushed = np.einsum("kdm,km->kd", gains, signal).cumsum(axis=0)[before:]
            starts = self._best_starts(sign * rows[:, direction])
            points = np.einsum("kdn,kn->kd", rows, starts) + pushed
            margins = np.where(self._arrived(points) < 0, self._margin(points), np.inf)
            k = int(margins.argmin())
            row = sign * rows[k, direction]
            found.append(Extreme(float(margins[k]), direction, sign, before + k + 1, row))
        return min((x for x in found if x.margin <= 0), key=lambda x: x.margin, default=None)

    def _best_starts(self, rows: Array) -> Array:
        """For each row, the extreme of the set round the starts if it is one, or else a sample."""
        points = _furthest(self.sweep.starts, rows)
        if len(self._sampled) and (outside := self._inside(points) < -_NEAR).any():
            points[outside] = self._sampled[(rows[outside] @ self._sampled.T).argmax(axis=1)]
        return points

    def _likeliest(self, piece: Piece) -> list[tuple[int, int]]:
        values = piece.stretch.values

        def margin(way: tuple[int, int]) -> float:
            points = values.mid.copy()
            points[:, way[0]] += way[1] * values.rad[:, way[0]]
            return float(self._margin(points).min())

        ways = list(product(self._used, (1, -1)))
        return ways if len(ways) <= _TRIED else sorted(ways, key=margin)[:_TRIED]

    def refutation(self, run: Extreme) -> Refutation | None:
        """Not yet checked."""
        problem = self.sweep.context.problem
        allowed, start = problem.inner_disturbances, self._start(run.row)
        if start is None or any(low > high for _, low, high in allowed):
            return None
        gains = run.sign * np.concatenate(self._gains)[: run.steps, run.direction]
        highs = list(map(tuple, _steadied(gains) > 0))
        steps: list[list[int]] = []
        for (level, _, _), same in groupby(
            (level, high, k // LONGEST)
            for k, (level, high) in enumerate(zip(self._levels, highs, strict=False))
        ):
            steps.append([level, len(list(same))])
        time, signal, since = duration(steps), [], Fraction(0)
        backwards = zip(self._levels[: run.steps][::-1], highs[::-1], strict=True)
        for high, held in groupby(backwards, key=lambda step: step[1]) if len(allowed) else ():
            values = {x: b if up else a for (x, a, b), up in zip(allowed, high, strict=True)}
            signal.append(Hold(since, values))
            since += duration([[level, 1] for level, _ in held])
        sets = write_sets(problem, within=negate(problem.target), goal=negate(problem.safe))
        fields = {"origin": write_box(start), **write_signal(tuple(signal)), **sets}
        lemmas = derived("linear_run", **fields, evidence={"steps": steps})
        point = dict(zip(start.names, start.lows, strict=True))
        return Refutation(problem, "leaves", point, time, tuple(signal), None, lemmas)

    def _start(self, row: Array) -> Box | None:
        """An exact point of the set of starts, as far along the row as one is found."""
        states, start = self.sweep.context.problem.states, unfolded(self.sweep.start)
        ranges, (best,) = hull(start, states) or {}, self._best_starts(row[None])
        middle = self._sampled.mean(axis=0) if len(self._sampled) else self.sweep.starts.box.mid
        for pull in (0, 1e-9, 1e-6):  # The set may be open, or its boundary irrational.
            short = (Fraction(f"{x:.13g}") for x in (best + pull * (middle - best))[:-1])
            point = Box.point(
                {x: min(max(v, a), b) for v, (x, (a, b)) in zip(short, ranges.items(), strict=True)}
            )
            if simplify(start, point) == TRUE:
                return point
        return None


def _furthest(starts: Starts, rows: Array) -> Array:
    points = starts.box.mid + starts.box.rad * np.sign(rows)
    for axes in starts.ellipsoids:
        scaled = rows * axes
        points += axes * scaled / (np.linalg.norm(scaled, axis=-1, keepdims=True) + 1e-300)
    return np.asarray(points)


def _steadied(gains: Array) -> Array:
    """Each negligible gain is replaced by the last that was not, so that no switch is idle."""
    matters = np.abs(gains) > 1e-12 * np.abs(gains).sum()
    last = np.maximum.accumulate(np.arange(len(gains))[:, None] * matters, axis=0)
    return np.take_along_axis(gains, np.maximum(last, matters.argmax(axis=0)), axis=0)
