"""From a start that seems to fail to a refutation that the checker accepts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from cegis.certificates.checking import establish
from cegis.certificates.refutation import Failure, Refutation, judged
from cegis.completion.flowpipe.run import Fineness, Tracer
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula, negate
from cegis.kernel.signals import Hold
from cegis.numerics.evaluate import Array, Margin
from cegis.numerics.rounding import round_up
from cegis.problem import Problem

GUESSES = 4000  # A trap that needs a finer subdivision is not worth it.
_GRID = np.linspace(0, 1, 17)


def accepted(claim: Refutation, deadline: Deadline) -> bool:
    try:
        establish(claim.to_dict(), deadline, GUESSES)
    except (Invalid, Undecided):
        return False
    return True


class Run:
    """One validated run, which grows on demand."""

    def __init__(
        self,
        problem: Problem,
        start: Box,
        signal: tuple[Hold, ...],
        fineness: Fineness,
        deadline: Deadline,
    ) -> None:
        self.problem, self.signal = problem, signal
        self.tracer = Tracer(problem.field, start, signal, fineness, deadline)
        self.unsafe = Margin(negate(problem.safe), problem.states)
        self.target = Margin(negate(judged(problem)), problem.states)
        #: Whether it seems to have met the target; and whether it could not be followed further.
        self.arrived = bool(self.target.holds(self.state[None])[0])
        self.stuck = False

    @property
    def state(self) -> Array:
        return self.tracer.states[-1]

    def claim(
        self, failure: Failure, time: Fraction, trap: Formula | None = None, returns: Any = None
    ) -> Refutation:
        signal = tuple(hold for hold in self.signal if hold.since <= time)
        parts = self.tracer.origin, signal, time, self.tracer.evidence(time), trap, returns
        return Refutation.of(self.problem, failure, *parts)

    def advance(self, limit: Fraction | None = None) -> bool:
        self.stuck = not self.tracer.advance(limit)
        return not self.stuck

    def failures(self, steps: int, within: Fraction | None) -> Iterator[Refutation]:
        """Claims that the run leaves or is late, as floats see it in this many more steps."""
        if not self.tracer.end:
            yield self.claim("leaves", Fraction(0))
        for _ in range(steps):
            if self.tracer.end == within and not self.arrived:
                yield self.claim("late", within)
            if self.arrived or self.tracer.end == within or not self.advance(within):
                return
            leaving, arriving = self.entry(self.unsafe), self.entry(self.target)
            self.arrived = arriving is not None
            if leaving and (arriving is None or leaving[0] < arriving[0]):
                self.stuck = True
                yield from (self.claim("leaves", time) for time in self.times(*leaving))
                return

    def along(self, shares: Array) -> Array:
        """The states at these shares of the last step."""
        return self.tracer.along(shares)

    def entry(self, margin: Margin) -> tuple[float, float] | None:
        """The shares of the last step at which the run enters a set, and is deepest in it."""
        deepest = self.peak(margin)
        if not margin(self.along(np.array([deepest])))[0] > 0:
            return None
        first = _zoom(lambda s: int((margin(self.along(s)) > 0).argmax()), deepest)
        return first, deepest

    def peak(self, margin: Margin) -> float:
        return _zoom(lambda shares: int(margin(self.along(shares)).argmax()), 1)

    def times(self, first: float, deepest: float) -> list[Fraction]:
        """Short times soon after the entry, and then surer ones."""
        begin, end = self.tracer.times[-2:]
        a, b = (begin + Fraction(s) * (end - begin) for s in (first, deepest))
        times = [round_up(a, 3), round_up(a, 5), round_up((a + b) / 2, 8), round_up(b, 14)]
        return [min(time, end) for time in dict.fromkeys(times) if time <= times[-1]]


def _zoom(pick: Callable[[Array], int], end: float) -> float:
    """The share that `pick` chooses from ever finer grids on [0, end]."""
    low, high = 0.0, end
    for _ in range(7):
        grid = low + (high - low) * _GRID
        index = pick(grid)
        low, high = grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]
    return float(grid[index])
