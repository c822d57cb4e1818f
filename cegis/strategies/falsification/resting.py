"""Equilibria outside the target that need a particular parameter or disturbance.

With these free, the equilibria form a curve or a surface, which a rounded point misses. So the
coordinates are fixed at short rationals one by one, and the others are solved for again each time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from cegis.attempts.attempt import Context
from cegis.certificates.refutation import Refutation
from cegis.completion.flowpipe.run import extent
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import ZERO
from cegis.kernel.language.formula import Formula, all_of, negate
from cegis.kernel.signals import Hold
from cegis.numerics.equilibria import Newton, guesses_in
from cegis.numerics.evaluate import Array, Margin, Mask, bounds, to_float
from cegis.numerics.rounding import round_near
from cegis.numerics.runs import Fate, simulate
from cegis.numerics.sampling import far_apart, thinned
from cegis.strategies.falsification import traps
from cegis.strategies.falsification.simulated import Counterexample

_TRIED = 3  # Equilibria, for each order of the coordinates.
_STARTS = 32


def resting_starts(context: Context) -> Iterator[Refutation]:
    """Claims that a start is an equilibrium, under some constant disturbance."""
    problem, simulation = context.problem, context.simulation
    region = all_of([initial_set(problem), negate(problem.target)])
    for start, signal in _Equilibria(context, simulation.hull, region).exact():
        yield Refutation.of(problem, "rests", Box.point(start), signal)
        point = np.array([*map(to_float, start.values())])
        yield from traps.rests(problem, point, signal, extent(simulation))


def stalled_runs(context: Context) -> Iterator[Counterexample]:
    """Runs that linger under a disturbance which puts an equilibrium among the simulated runs."""
    problem, simulation = context.problem, context.simulation
    region = all_of([problem.safe, negate(problem.target)])
    starts = thinned(simulation.starts, _STARTS, np.random.default_rng(context.seed))
    for _, signal in _Equilibria(context, simulation.tube, region).exact():
        held = np.tile([*map(to_float, signal[0].values.values())], (len(starts), 1))
        runs = simulate(problem, starts, disturbances=held, deadline=context.deadline)
        for run in np.flatnonzero(runs.fate == Fate.LINGERS)[:1]:
            yield Counterexample(starts[run], signal, lingers=True)


class _Equilibria:
    """Those in a region of a box. A point has the states, and then the disturbances."""

    def __init__(self, context: Context, box: Box, region: Formula) -> None:
        self.problem, self.deadline = context.problem, context.deadline
        self.box = box * self.problem.inner_disturbances
        self.widths = np.ptp(bounds(self.box), axis=0)
        self.margin = Margin(region, self.problem.states)
        guesses = guesses_in(self.box)
        self.newton = Newton(self.problem, self.box, guesses)
        found, settled = self.newton.solve(guesses, self.widths > 0)
        self.points = found[settled & self._inside(found)]

    def _inside(self, points: Array) -> Mask:
        return np.asarray(self.margin(points) >= -1e-9)

    def exact(self) -> Iterator[tuple[dict[str, Fraction], tuple[Hold, ...]]]:
        """A rational point at or near each of a few, and the disturbance that holds it there."""
        if not len(self.points):
            return
        problem, count = self.problem, len(self.problem.states)
        inputs = list(range(count, len(self.box)))
        constant = [axis for axis, rate in enumerate(problem.dynamics) if rate == ZERO]
        moving = [axis for axis in range(count) if axis not in constant]
        # Short parameters are easier to quote. But x' = a - x^2 has a rational a for each x, and
        # seldom a rational x for a given a.
        orders = (*inputs, *constant, *moving), (*moving, *constant, *inputs)
        for order in dict.fromkeys(orders):
            for row in far_apart(self.points / np.maximum(self.widths, 1e-300), _TRIED):
                if values := self._rational(self.points[row], order):
                    start = {name: values[name] for name in problem.states}
                    held = {name: values[name] for name in problem.disturbances.names}
                    yield start, (Hold(Fraction(0), held),) if held else ()

    def _rational(self, point: Array, order: Sequence[int]) -> dict[str, Fraction] | None:
        free, values = self.widths > 0, {}
        for axis in order:
            self.deadline.check()
            low, high = self.box.lows[axis], self.box.highs[axis]
            near = _near(point[axis], self.widths[axis])
            choices = list(dict.fromkeys(min(max(x, low), high) for x in near))
            trials = np.tile(point, (len(choices), 1))
            trials[:, axis], free[axis] = [*map(to_float, choices)], False
            found, settled = self.newton.solve(trials, free)
            good = settled & self._inside(found)
            if not good.any():
                return None
            point, values[self.box.names[axis]] = found[good.argmax()], choices[good.argmax()]
        return values


def _near(value: float, width: float) -> list[Fraction]:
    """Rationals ever closer to the value."""
    decimals = [round_near(value, digits, width) for digits in (1, 2, 3, 4)]
    fractions = [Fraction(value).limit_denominator(10**digits) for digits in (2, 4, 6)]
    return [*decimals, *fractions, round_near(value, 12, width)]
