"""The attempt that proves or refutes a problem with affine dynamics, by support functions."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cegis.attempts.attempt import Context, Outcome
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lemmas import Lemmas, derived, union, write_sets
from cegis.certificates.refutation import Refutation
from cegis.formats.printer import write_box
from cegis.kernel.arithmetic.arrays import Balls
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Invalid
from cegis.kernel.language.formula import disjuncts, negate
from cegis.kernel.linear.affine import affine
from cegis.kernel.linear.passage import arrival, throughout
from cegis.kernel.linear.support import ends
from cegis.kernel.linear.system import System
from cegis.kernel.questions.reach_avoid import COMPOSED
from cegis.kernel.signals import values_between
from cegis.numerics.evaluate import Array
from cegis.numerics.rounding import box_round, round_up
from cegis.problem import Problem
from cegis.strategies.linear.sweep import Sweep, duration
from cegis.strategies.linear.worst import Extreme, Extremes

#: How far a run may stray between two samples, as a share of the range of its direction.
_TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
_SUSPECTS = 8  # Runs that seem to fail, after which a hopeless sweep is given up.
_DETAILS = {"learner": "support functions", "verifier": "balls"}


def applies(problem: Problem) -> bool:
    return all(affine(rate) is not None for rate in problem.dynamics)


@dataclass(frozen=True)
class _Passage:
    """The steps that take the runs from some starts to the target, and bounds on their states."""

    steps: list[list[int]]
    lows: Array
    highs: Array


@dataclass(frozen=True)
class Linear:
    """Each part of a union of starts is followed by itself."""

    #: For each part. A unit is about a millisecond's work.
    effort: float = 6000

    in_process = True

    def run(self, context: Context) -> Outcome:
        context.report("bounding the runs with support functions")
        try:
            with context.stage("verifying"), precision():
                return self._decide(context)
        except Invalid as error:
            return Outcome(reason=f"support functions did not decide it: {error}")

    def _decide(self, context: Context) -> Outcome:
        problem = context.problem
        system, parts = System(problem, context.deadline), disjuncts(initial_set(problem))
        passages, failure = [], None
        for part in parts:
            try:
                found = _follow(Sweep(context, system, part, self.effort))
            except Invalid as error:
                failure = error
                continue
            if isinstance(found, Refutation):
                return Outcome(found, details=_DETAILS)
            passages.append(found)
        if failure is not None:
            raise failure
        lows = np.min([each.lows for each in passages], axis=0)
        highs = np.max([each.highs for each in passages], axis=0)
        room = (highs - lows) / 20 + np.minimum(np.ptp([lows, highs]), 1) / 1000 + abs(highs) / 1e6
        box = box_round(problem.states, lows - room, highs + room)
        proofs: list[Lemmas] = [
            derived(
                "linear",
                **write_sets(problem, start=part),
                box=write_box(box),
                evidence={"steps": each.steps},
            )
            for part, each in zip(parts, passages, strict=True)
        ]
        latest = round_up(max(duration(each.steps) for each in passages))
        lemmas = union(*proofs) if len(proofs) > 1 else proofs[0]
        proof = ComposedCertificate.of(problem, lemmas, box, min(latest, context.within or latest))
        steps = sum(count for each in passages for _, count in each.steps)
        return Outcome(proof, details=_DETAILS | {"conditions": COMPOSED, "steps": steps})


def _follow(sweep: Sweep) -> _Passage | Refutation:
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


def _passage(sweep: Sweep, steps: list[list[int]], ranges: Array) -> _Passage:
    """A state that was not followed has the kernel's crude bound, with room to spare."""
    crude = 2 * sweep.system.bound(sweep.starts.size, sweep.inputs.size, duration(steps))[:-1]
    lows, highs = -crude, crude
    for k, direction in enumerate(sweep.directions):
        if direction.op == "var":
            axis = sweep.context.problem.states.index(direction.value)
            lows[axis], highs[axis] = ranges[:, k].min(), ranges[:, k].max()
    if not (crude < 1e100).all():
        raise Invalid("the bounds on the runs overflow")
    return _Passage(steps, lows, highs)
