"""A search for levels, if a certificate has none that work. Whatever it finds is proved anew."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from cegis.completion.failure import Fails
from cegis.completion.subdivision import MAX_GUESSES, prove
from cegis.formats.printer import place
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.intervals import Undefined, enclose, ranges_of
from cegis.kernel.barriers.arrival import Levels, arrival_conditions
from cegis.kernel.barriers.forms import Form
from cegis.kernel.barriers.obligations import Barrier, of_condition
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.box import Box

_TOLERANCES = (Fraction(1, 4), Fraction(1, 64), Fraction(1, 2**12), Fraction(1, 2**20))
_TRIAL_GUESSES = 2000
_MAX_TRIALS = 40  # Of one bracket, at one tolerance.
_ZERO, _ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True)
class _Bracket:
    """A level is proved at `good`, and nothing beyond `bad` is hoped for."""

    good: Fraction
    bad: Fraction

    @classmethod
    def find(cls, holds: Callable[[Fraction], bool], best: Fraction, step: Fraction) -> _Bracket:
        """Retreat from the best conceivable value in ever longer steps."""
        bad = good = best
        for k in range(_MAX_TRIALS):
            if holds(good):
                return cls(good, bad)
            bad, good = good, best + step * 4**k
        raise Undecided("no bound on the functions was found, so the time bound is not proved")

    def narrowed(
        self, holds: Callable[[Fraction], bool], enough: Callable[[Fraction], Fraction]
    ) -> _Bracket:
        """Bisect until the gap is at most `enough(good)`."""
        good, bad = self.good, self.bad
        for _ in range(_MAX_TRIALS):
            if abs(bad - good) <= enough(good):
                break
            trial = _short((2 * good + bad) / 3, (good + 2 * bad) / 3)
            good, bad = (trial, bad) if holds(trial) else (good, trial)
        trial = _short(good, bad)  # A bound that was worked out by hand may be attained exactly.
        return _Bracket(trial if trial != good and holds(trial) else good, bad)


def _short(first: Fraction, second: Fraction) -> Fraction:
    """A fraction with a small denominator, between the two."""
    middle, limit = (first + second) / 2, 1
    while 2 * abs(middle.limit_denominator(limit) - middle) > abs(second - first):
        limit *= 2
    return middle.limit_denominator(limit)


class LevelSearch:
    """For a barrier whose other conditions hold. `start` is a tiny box with a start in it."""

    def __init__(self, barrier: Barrier, time: Fraction, start: Box, deadline: Deadline) -> None:
        self.barrier, self.time, self.start, self.deadline = barrier, time, start, deadline
        self.rules = barrier.conditions.rules(barrier.beta)
        self.levels = Levels(_ZERO, _ZERO, _ZERO, _ONE)

    def run(self) -> Levels:
        """Levels whose time is within the bound. Raises Invalid or Undecided."""
        guides = self.rules.guides
        top = max(_ZERO, *self._at_start(guide.barrier for guide in guides))
        barrier = _Bracket(_ZERO, top if self.barrier.conditions.nested else _ZERO)
        first = min(self._at_start(guide.ranking for guide in guides))
        step = top or _ONE
        floor = _Bracket.find(self._test("floor"), first, -step)
        failure: Exception = Undecided("no levels were found that give reach_time_bound")
        for tolerance in _TOLERANCES:
            barrier = barrier.narrowed(self._test("barrier"), tolerance.__mul__)
            self.levels = replace(self.levels, barrier=barrier.good)
            ceiling = _Bracket.find(self._test("ceiling"), floor.good, step)
            floor, ceiling = self._narrowed(floor, ceiling, tolerance)
            try:
                return self._with_rate(barrier.good, floor.good, ceiling.good)
            except (Invalid, Undecided) as error:
                failure = error
            if tolerance < _TOLERANCES[0] and self._hopeless(barrier, floor, ceiling):
                break
        raise failure

    def _narrowed(
        self, floor: _Bracket, ceiling: _Bracket, share: Fraction
    ) -> tuple[_Bracket, _Bracket]:
        top = ceiling.narrowed(self._test("ceiling"), lambda good: share * (good - floor.good))
        if top.good > floor.good:
            floor = floor.narrowed(self._test("floor"), lambda good: share * abs(top.good - good))
        return floor, top

    def _with_rate(self, barrier: Fraction, floor: Fraction, ceiling: Fraction) -> Levels:
        """Prove the least rate that gives the time bound."""
        time = self.time
        if ceiling > floor and time == 0:
            raise Invalid("reach_time_bound is 0, but not every start is shown to have arrived")
        rate = (ceiling - floor) / time if ceiling > floor else Fraction(1, 2**100)
        levels = Levels(barrier, floor, ceiling, rate)
        try:
            self._prove("rate", levels, MAX_GUESSES)
        except Fails as error:
            raise Invalid(
                "reach_time_bound is less than these functions prove: "
                f"they rise too slowly at {place(error.where)}"
            ) from None
        return levels

    def _hopeless(self, barrier: _Bracket, floor: _Bracket, ceiling: _Bracket) -> bool:
        try:
            self._with_rate(barrier.bad, floor.bad, 2 * ceiling.bad - ceiling.good)
        except (Invalid, Undecided):
            return True
        return False

    def _test(self, field: str) -> Callable[[Fraction], bool]:
        def holds(value: Fraction) -> bool:
            name = "level" if field == "barrier" else field
            try:
                self._prove(name, replace(self.levels, **{field: value}), _TRIAL_GUESSES)
            except (Invalid, Undecided):
                return False
            return True

        return holds

    def _prove(self, name: str, levels: Levels, guesses: int) -> None:
        barrier = self.barrier
        for condition in arrival_conditions(self.rules, levels):
            if condition.name.startswith(name):
                obligation = of_condition(condition, barrier.regions, barrier.functions)
                prove(obligation, None, self.deadline, guesses)

    def _at_start(self, forms: Iterable[Form]) -> list[Fraction]:
        expressions = (form.at(self.barrier.functions, {}) for form in forms)
        try:
            with precision():
                return [Fraction(enclose(each, ranges_of(self.start)).high) for each in expressions]
        except (Undefined, OverflowError):
            raise Undecided("the functions are too large to evaluate at a start") from None
