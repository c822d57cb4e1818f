"""Looking for starts and disturbance signals that fail, in floating point."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cegis.attempts.attempt import Context
from cegis.kernel.arithmetic.hull import shrunk
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.language.formula import closed, conjuncts, disjuncts
from cegis.kernel.signals import Hold
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.rounding import round_down, round_up
from cegis.numerics.runs import Fate, Runs, simulate
from cegis.numerics.sampling import extreme, into_set, sample, thinned
from cegis.problem import Problem

_HOLDS = 16
_BROOD = 240
_GENERATIONS = 10
_PARENTS = 24
_POINTS = 2_000_000  # Coordinates along all the runs of the first generation.


@dataclass(frozen=True)
class Counterexample:
    start: Array
    signal: tuple[Hold, ...]
    #: Whether its simulated run neither arrived nor left.
    lingers: bool = False


def signal_of(problem: Problem, values: Array, spacing: Fraction = Fraction(0)) -> tuple[Hold, ...]:
    """An exact signal within the bounds, from a row of values for each stretch of time."""
    signal: list[Hold] = []
    for index, row in enumerate(values.tolist() if problem.disturbances else []):
        held = {}
        for x, (name, low, high) in zip(row, problem.inner_disturbances, strict=True):
            near = max(low, round_down(x, 3, float(abs(high - low))))
            held[name] = high if x >= float(high) else low if x <= float(low) else near
        if not signal or signal[-1].values != held:
            signal.append(Hold(index * spacing, held))
    return tuple(signal)


@dataclass(frozen=True)
class Trials:
    """Simulated runs under signals (runs, stretches, disturbances) that switch every `spacing`."""

    starts: Array
    signals: Array
    spacing: Fraction
    fate: Array
    time: Array
    #: For each run and each part of the safe set, the least margin along the run.
    clearances: Array

    @classmethod
    def of(cls, runs: Runs) -> Trials:
        signals, fate = runs.disturbances[:, None], runs.fate.astype(float)
        return cls(runs.starts, signals, Fraction(0), fate, runs.time, runs.clearance[:, None])

    def counterexamples(self, context: Context, count: int) -> Iterator[Counterexample]:
        """Of those that leave, the first, a typical one and others; then the slowest."""
        left = np.flatnonzero(self.fate == Fate.LEFT)
        left = left[np.argsort(self.time[left], kind="stable")]
        spread = np.array([0, 0.5, 0.1, 0.25, 0.75])[:count]
        lingers = (self.fate == Fate.LINGERS) & (not context.lasting)
        slow = np.flatnonzero(lingers | (self.time > context.latest))
        slow = slow[np.lexsort((-self.time[slow], ~lingers[slow]))][:count]
        chosen = left[(spread * len(left)).astype(int)] if len(left) else left
        for run in dict.fromkeys([*chosen, *slow]):
            signal = signal_of(context.problem, self.signals[run], self.spacing)
            yield Counterexample(self.starts[run], signal, bool(lingers[run]))


def fly(context: Context, starts: Array, signals: Array, spacing: Fraction) -> Trials:
    problem = context.problem
    parts = [Margin(part, problem.states) for part in conjuncts(problem.safe)]
    fate, time = np.full(len(starts), float(Fate.LINGERS)), np.zeros(len(starts))
    clearances, states = np.full((len(parts), len(starts)), np.inf), starts.copy()
    for index in range(signals.shape[1]):
        going = np.flatnonzero(fate == Fate.LINGERS)
        if len(going):
            runs = simulate(
                problem,
                states[going],
                horizon=float(spacing) if index + 1 < signals.shape[1] else np.inf,
                disturbances=signals[going, index],
                deadline=context.deadline,
            )
            fate[going], states[going] = runs.fate, runs.end
            time[going] += runs.time
            for least, part in zip(clearances, parts, strict=True):
                np.minimum.at(least, going[runs.owner], part(runs.points))
    return Trials(starts, signals, spacing, fate, time, clearances.T)


def evolve(context: Context) -> Iterator[Trials]:
    """A wide first generation. Then children of the runs that come closest to each part of the
    safe set's boundary, and of the slowest, for a run slows down near a boundary between fates.

    It breeds signals as well as starts, for many scores at once, which `local_search` does not.
    """
    simulation, problem = context.simulation, context.problem
    rng = np.random.default_rng(context.seed)
    region = closed(initial_set(problem))
    margin, (low, high) = Margin(region, problem.states), bounds(simulation.hull)
    corners = extreme(simulation.hull, 600, rng)
    starts = np.vstack([simulation.starts, corners[margin(corners) >= 0]])
    for piece in disjuncts(region)[:_PARENTS]:  # Each in its own box, however small that is.
        if box := shrunk(simulation.hull, piece):
            starts = np.vstack(
                [starts, sample(piece, box, 600 // len(disjuncts(region)) + 20, rng)]
            )
    if not (problem.disturbances or any(simulation.hull.radii)):
        return
    affordable = _POINTS * len(simulation.runs.starts) // simulation.runs.points.size
    starts = thinned(starts, max(_BROOD, affordable), rng)
    spacing = round_up(float(np.quantile(simulation.runs.time, 0.9)) / _HOLDS or 1, 2)
    signals = _square_waves(problem, len(starts), rng)
    records: list[Array] = []
    for generation in range(_GENERATIONS * (2 if problem.disturbances else 1)):
        trials = fly(context, starts, signals, spacing)
        yield trials
        records.append(np.append(trials.clearances.min(axis=0), trials.time.max()))
        patience = 5 if problem.disturbances else 2
        if generation >= patience and _alike(records[-1], records[-1 - patience], context):
            return  # No run is on its way out, or to taking much longer.
        closest = trials.clearances[:, np.argsort(trials.clearances.min(axis=0))[:_PARENTS]]
        scores = np.column_stack([closest, -trials.time])
        best = np.argsort(scores, axis=0)[: max(1, _PARENTS // scores.shape[1])].ravel()
        parents = rng.choice(best, _BROOD)
        reach = 0.3 * 0.6**generation * 10 ** rng.uniform(-1.5, 0.5, (_BROOD, 1))
        moves = reach * (high - low) * rng.normal(size=(_BROOD, len(low)))
        children = np.clip(starts[parents] + moves, low, high)
        children, kept = into_set(margin, simulation.hull, children)
        children[~kept] = starts[parents[~kept]]
        starts = np.vstack([starts[best], children])
        signals = np.vstack([signals[best], _mutated(problem, signals[parents], rng)])


def _alike(new: Array, old: Array, context: Context) -> bool:
    """Whether clearances, and the time or what is left of a deadline, have changed little."""
    deadline = np.append(np.zeros(len(new) - 1), float(context.within or 0))
    return bool(np.allclose(new - deadline, old - deadline, rtol=0.04, atol=0))


def _square_waves(problem: Problem, count: int, rng: np.random.Generator) -> Array:
    """Signals between the bounds, from constant ones to those that switch at each stretch."""
    low, high = bounds(problem.disturbances)
    shape = (count, 1, len(low))
    ticks = np.arange(_HOLDS if len(low) else 1)[:, None]
    phases = rng.random(shape) + ticks * np.maximum(rng.uniform(-0.25, 0.5, shape), 0)
    return np.where(phases % 1 < 0.5, low, high)


def _mutated(problem: Problem, signals: Array, rng: np.random.Generator) -> Array:
    """Each with a stretch or a few set to a corner of the bounds."""
    low, high = bounds(problem.disturbances)
    count, holds, _ = signals.shape
    offsets = np.arange(holds)[:, None] - rng.integers(holds, size=(count, 1, 1))
    changed = (offsets >= 0) & (offsets < rng.geometric(0.5, (count, 1, 1)))
    return np.where(changed, np.where(rng.random((count, 1, len(low))) < 0.5, low, high), signals)
