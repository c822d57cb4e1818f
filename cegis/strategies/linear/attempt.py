"""The attempt that proves or refutes a problem with affine dynamics, by support functions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cegis.attempts.attempt import Context, Outcome
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lemmas import Lemmas, derived, union, write_sets
from cegis.certificates.refutation import Refutation
from cegis.formats.printer import write_box
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Invalid
from cegis.kernel.language.formula import Formula, disjuncts
from cegis.kernel.linear.affine import affine
from cegis.kernel.linear.system import System
from cegis.kernel.questions.reach_avoid import COMPOSED
from cegis.numerics.rounding import box_round, round_up
from cegis.problem import Problem
from cegis.strategies.linear.following import Passage, follow
from cegis.strategies.linear.sweep import Sweep, duration

_CUTS = 8  # The most that one part of the starts is cut.
_DETAILS = {"learner": "support functions", "verifier": "balls"}


def applies(problem: Problem) -> bool:
    return all(affine(rate) is not None for rate in problem.dynamics)


@dataclass(frozen=True)
class Linear:
    """Each part of a union of starts is followed by itself."""

    #: For each part. A unit is a few milliseconds' work.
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
        problem, system = context.problem, System(context.problem, context.deadline)
        proofs, passages, failure = [], [], None
        for part in disjuncts(initial_set(problem)):
            cover = _Cover(context, system, self.effort)
            try:
                found = cover.of(part)
            except Invalid as error:
                failure = error  # Another part may yet have a run that fails.
                continue
            if isinstance(found, Refutation):
                return Outcome(found, details=_DETAILS)
            proofs.append(found)
            passages += cover.passages
        if failure is not None:
            raise failure
        lows = np.min([each.lows for each in passages], axis=0)
        highs = np.max([each.highs for each in passages], axis=0)
        room = (highs - lows) / 20 + min(np.ptp([lows, highs]) or 1, 1) / 1000 + abs(highs) / 1e6
        box = box_round(problem.states, lows - room, highs + room)
        lemmas = tuple(
            {**each, "box": write_box(box)} if each["rule"] == "linear" else each
            for each in (union(*proofs) if len(proofs) > 1 else proofs[0])
        )
        latest = round_up(max(duration(each.steps) for each in passages))
        proof = ComposedCertificate.of(problem, lemmas, box, min(latest, context.within or latest))
        steps = sum(count for each in passages for _, count in each.steps)
        return Outcome(proof, details=_DETAILS | {"conditions": COMPOSED, "steps": steps})


class _Cover:
    """Halves the starts where that may help: a box fits a smaller set better, and its runs stay
    closer together. It gives up as soon as one part defeats it."""

    def __init__(self, context: Context, system: System, effort: float) -> None:
        self.context, self.system, self.effort = context, system, effort
        self.passages: list[Passage] = []
        self._reserve = effort * 2 / 3  # No cut is made with less effort left.

    def of(self, start: Formula, cuts: int = 0) -> Lemmas | Refutation:
        """Raises Invalid."""
        problem, sweep = self.context.problem, Sweep(self.context, self.system, start, self.effort)
        sets = write_sets(problem, start=start)
        try:
            found = follow(sweep)
        except Invalid:
            likely = self.context.simulation.runs.arrived.any()
            if not (likely and cuts < _CUTS and sweep.effort > self._reserve and sweep.halves):
                raise
            found = None
        self.effort = sweep.effort
        if isinstance(found, Passage):
            self.passages.append(found)
            return derived("linear", **sets, evidence={"steps": found.steps})
        proofs = []
        for half in () if found else sweep.halves:
            if isinstance(proof := self.of(half, cuts + 1), Refutation):
                return proof
            proofs.append(proof)
        return found or derived("weakening", union(*proofs), **sets)
