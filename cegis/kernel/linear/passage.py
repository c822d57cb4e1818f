"""Replays the steps of a linear lemma, and decides its sets on the ranges that they give."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from cegis.kernel.arithmetic.arrays import Array, Balls
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import TRUE, Formula
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.linear.affine import UNIT, along, matrix
from cegis.kernel.linear.starts import Starts
from cegis.kernel.linear.support import Stretch, ends, integral
from cegis.kernel.linear.system import LEVELS, System
from cegis.kernel.signals import Hold, values_between

LONGEST = 64  # Steps in one entry of the evidence.


@np.errstate(all="ignore")
def arrival(
    system: System,
    start: Formula,
    within: Formula,
    goal: Formula,
    disturbances: Box,
    evidence: Any,
    signal: tuple[Hold, ...] = (),
) -> Fraction:
    """T, if the theorem's conditions hold."""
    with read.inside("the evidence"):
        steps = read.listed(_entry)(evidence)
    states = system.states
    time = sum((count * Fraction(2) ** level for level, count in steps), Fraction(0))
    if not time:
        raise Invalid("the linear rule needs at least one step")
    starts, inputs = Starts.round(unfolded(start), states), Balls.round(disturbances)
    bound = system.bound(starts.size, inputs.size, time)
    crude = _box(states, -bound[:-1], bound[:-1])
    directions: dict[Expr, Expr] = {}
    within, goal = (along(simplify(unfolded(each), crude), directions) for each in (within, goal))
    every = Stretch.first(matrix(list(directions), [*states, UNIT]), starts, bound)
    left, one = time, every.gathered
    for level, count in steps:
        system.deadline.check()
        every = every.then(system, starts, inputs, bound, level, count)
        if not throughout(within, every.ranges):
            raise Invalid("the runs are not shown to keep to the stated set")
        later, left = left, left - count * Fraction(2) ** level
        if signal:  # The support function meets the signal from its end backwards.
            held = Balls.round(values_between(signal, left, later))
            rates = (every.rows @ system.b @ held[:, None])[..., 0]
            one = integral(one[-1:], rates, level, every.missed)
    last = starts.seen_along(every.rows[-1:]) + one[-1:] if signal else every.values[-1:]
    if not throughout(goal, ends(last).swapaxes(0, 1)):
        raise Invalid("the runs are not shown to end in the stated set")
    return time


def throughout(formula: Formula, ranges: Array) -> bool:
    """Whether a formula from `along` holds on each of these boxes: pairs of lows and highs."""
    lows, highs = ranges[:, 0].min(axis=0), ranges[:, 1].max(axis=0)
    rest = simplify(formula, _box(map(str, range(len(lows))), lows, highs))
    if rest == TRUE or len(ranges) == 1:
        return rest == TRUE
    return all(throughout(rest, half) for half in np.array_split(ranges, 2))


def _box(names: Iterable[str], lows: Array, highs: Array) -> Box:
    if not np.isfinite([lows, highs]).all():
        raise Invalid("the bounds on the runs overflow")
    return Box(tuple(names), tuple(map(Fraction, lows)), tuple(map(Fraction, highs)))


def _entry(value: Any) -> tuple[int, int]:
    level, count = read.listed(lambda each: each, 2)(value)
    return read.integer(level, -LEVELS, LEVELS), read.integer(count, 1, LONGEST)
