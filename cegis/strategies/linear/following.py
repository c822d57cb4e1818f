"""Follows the runs from one set of starts, to their arrival or to one that fails."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cegis.certificates.refutation import Refutation
from cegis.kernel.arithmetic.arrays import Balls
from cegis.kernel.errors import Invalid
from cegis.kernel.language.formula import negate
from cegis.kernel.linear.passage import arrival, throughout
from cegis.kernel.linear.support import ends
from cegis.kernel.signals import values_between
from cegis.numerics.evaluate import Array
from cegis.strategies.linear.sweep import Sweep, duration
from cegis.strategies.linear.worst import Extreme, Extremes

#: How far a run may stray between two samples, as a share of the range of its direction.
_TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
_SUSPECTS = 8  # Runs that seem to fail, after which a hopeless sweep is given up.


@dataclass(frozen=True)
class Passage:
    """The steps that take the runs from some starts to the target, and bounds on their states."""

    steps: list[list[int]]
    lows: Array
    highs: Array


def follow(sweep: Sweep) -> Passage | Refutation:
    """With ever shorter steps, while those may help. Raises Invalid."""
    setbacks = 0  # Sweeps that failed by more than their own inaccuracy.
    for tolerance in _TOLERANCES:
        extremes, steps, ranges = Extremes(sweep), [], []
        suspects: list[Extreme] = []
        safe, hopeful, arrived, missed = True, True, False, np.zeros(len(sweep.names))
        for piece in sweep.pieces(tolerance):
            extremes.add(piece)
            steps.append([piece.level, piece.count])
            each, arrived = piece.stretch.ranges, piece.arrived
            ranges += [each[:, 0].min(axis=0), each[:, 1].max(axis=0)]
            missed += piece.stretch.missed.sum(axis=0)
            if not throughout(sweep.safe, each):
                safe, values = False, piece.stretch.values
                sharp = Balls(values.mid, np.maximum(values.rad - 2 * missed, 0))
                hopeful = hopeful and throughout(sweep.safe, ends(sharp).swapaxes(0, 1))
                suspects += filter(None, [extremes.worst(piece)])
            if len(suspects) >= _SUSPECTS and not hopeful:
                break
        if safe and arrived:
            return _passage(sweep, steps, np.array(ranges))
        for run in [*sorted(suspects, key=lambda run: run.margin)[:1], *suspects[:1]]:
            if (found := extremes.refutation(run)) is not None and _stands(sweep, found):
                return found
        setbacks += not (hopeful and (arrived or suspects))
        if setbacks > 1 + bool(suspects):
            break
    if sweep.effort <= 0:
        raise Invalid("they would take too many steps")
    if safe:
        raise Invalid("no time was found at which all runs are in the target")
    raise Invalid("their bounds on the runs reach outside the safe set")


def _stands(sweep: Sweep, run: Refutation) -> bool:
    """Whether the kernel will accept it."""
    problem, steps = run.problem, run.lemmas[0]["evidence"]["steps"]
    sets = run.origin.formula(), negate(problem.target), negate(problem.safe)
    sweep.effort -= 2 * len(steps)
    with suppress(Invalid):
        arrival(
            sweep.system, *sets, values_between(run.signal, Fraction(0), None), steps, run.signal
        )
        return True
    return False


def _passage(sweep: Sweep, steps: list[list[int]], ranges: Array) -> Passage:
    """A state that was not followed has the kernel's crude bound, with room to spare."""
    crude = 2 * sweep.system.bound(sweep.starts.size, sweep.inputs.size, duration(steps))[:-1]
    lows, highs = -crude, crude
    for k, direction in enumerate(sweep.directions):
        if direction.op == "var":
            axis = sweep.context.problem.states.index(direction.value)
            lows[axis], highs[axis] = ranges[:, k].min(), ranges[:, k].max()
    if not (crude < 1e100).all():
        raise Invalid("the bounds on the runs overflow")
    return Passage(steps, lows, highs)
