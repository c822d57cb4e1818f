"""Proving that the runs in a tube lie in a set."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction

from flint import arb

from cegis.kernel.arithmetic import intervals
from cegis.kernel.arithmetic.balls import ball
from cegis.kernel.arithmetic.hull import as_box
from cegis.kernel.arithmetic.intervals import Undefined
from cegis.kernel.deadline import Deadline
from cegis.kernel.funnels import models
from cegis.kernel.funnels.models import Model, prime
from cegis.kernel.funnels.tube import TIME, Slice, Tube
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import var
from cegis.kernel.language.formula import FALSE, TRUE, Atom, Formula, map_atoms

_CUTOFF = 1e-5
_SPANS = 120  # The most stretches of time to look at in one step.


def remainder(formula: Formula, names: Sequence[str], states: list[Model]) -> Formula:
    """The formula without the atoms that are decided for all values of the models."""
    ranges = (intervals.of_ball(models.bounds(state)) for state in states)
    box = as_box(dict(zip(names, ranges, strict=True)))
    if box is None:
        return formula
    known = dict(zip(map(var, names), states, strict=True))

    def decide(atom: Atom) -> Formula:
        try:
            values = models.bounds(models.evaluate(atom.expr, known, _CUTOFF))
        except Undefined:
            return atom
        return TRUE if values > 0 else FALSE if values < 0 else atom

    return map_atoms(intervals.simplify(formula, box), decide)


class Watch:
    """Questions about one set and one tube. False means only that no proof was found.

    A cell is a part of the tube's box: the question is about the runs that start there.
    """

    def __init__(self, tube: Tube, formula: Formula, deadline: Deadline) -> None:
        self.tube, self.formula, self.deadline = tube, formula, deadline
        self._open: dict[int, Formula] = {}

    def at(self, cell: Box, time: Fraction) -> bool:
        """Whether the runs are in the set at this time."""
        if time == 0:
            return intervals.simplify(self.formula, cell) == TRUE
        if not 0 < time <= self.tube.end:
            return False
        piece = self.tube.slices[bisect_left(self.tube.slices, time, key=lambda each: each.end)]
        states = self._from(cell, _during(piece, piece.states, time, time))
        return self._remainder(self.formula, states) == TRUE

    def until(self, cell: Box, time: Fraction) -> bool:
        """Whether the runs are in the set all over [0, time]."""
        if not 0 < time <= self.tube.end:
            return self.at(cell, time)
        for index, piece in reversed(list(enumerate(self.tube.slices))):
            if piece.begin < time:
                if index not in self._open:
                    self._open[index] = self._remainder(self.formula, piece.states)
                rest = self._open[index]
                if rest != TRUE and not self._throughout(rest, piece, cell, min(piece.end, time)):
                    return False
        return True

    def _throughout(self, formula: Formula, piece: Slice, cell: Box, end: Fraction) -> bool:
        states = self._from(cell, piece.states)
        pending = [(formula, piece.begin, end)]
        for _ in range(_SPANS):
            formula, begin, end = pending.pop()
            rest = self._remainder(formula, _during(piece, states, begin, end))
            if rest != TRUE:
                middle = (begin + end) / 2
                if self._remainder(rest, _during(piece, states, middle, middle)) != TRUE:
                    return False
                pending += [(rest, begin, middle), (rest, middle, end)]
            if not pending:
                return True
        return False

    def _remainder(self, formula: Formula, states: list[Model]) -> Formula:
        self.deadline.check()
        return remainder(formula, self.tube.box.names, states)

    def _from(self, cell: Box, states: list[Model]) -> list[Model]:
        for axis, ((_, *whole), (_, *part)) in enumerate(zip(self.tube.box, cell, strict=True)):
            if part != whole:
                zoom = _zoom(*whole, *part)
                states = [models.substituted(state, prime(1 + axis), *zoom) for state in states]
        return states


def _during(piece: Slice, states: list[Model], begin: Fraction, end: Fraction) -> list[Model]:
    zoom = _zoom(piece.begin, piece.end, begin, end)
    return [models.substituted(state, TIME, *zoom) for state in states]


def _zoom(low: Fraction, high: Fraction, first: Fraction, last: Fraction) -> tuple[arb, arb]:
    """The centre and radius of [first, last], when [low, high] is scaled to [-1, 1]."""
    assert low <= first <= last <= high
    return ball((first + last - low - high) / (high - low)), ball((last - first) / (high - low))
