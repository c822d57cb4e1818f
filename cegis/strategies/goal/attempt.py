"""The attempt that learns an ellipsoid round an equilibrium, and carries the starts into it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cegis.attempts.attempt import Context, Outcome
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lemmas import derived, sequence
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Invalid
from cegis.kernel.language.box import Box
from cegis.kernel.obligations.inclusion import inclusion
from cegis.kernel.questions.reach_avoid import COMPOSED
from cegis.numerics.rounding import round_up
from cegis.strategies.flowpipe.attempt import Flowpipes
from cegis.strategies.goal.basin import Basin, Prover
from cegis.strategies.goal.equilibrium import Equilibrium
from cegis.strategies.goal.learner import Learner
from cegis.strategies.goal.verifier import Unproved, Verifier

_DETAILS = {"learner": "lyapunov", "verifier": "quadratics", "conditions": COMPOSED, "degree": 2}
#: An ellipsoid is of no use if the runs take this share of their time to get into it.
_LATE = 0.85
_CELLS = 1500  # For showing that the starts lie in the ellipsoid.


@dataclass(frozen=True)
class Goal:
    point: Equilibrium
    #: The most work for the flowpipes, as in `Flowpipes`.
    effort: float = math.inf

    in_process = True

    def run(self, context: Context) -> Outcome:
        """If there is no ellipsoid worth having, the flowpipes go all the way to the target."""
        try:
            basin, farthest = self.basin(context)
        except (Unproved, np.linalg.LinAlgError):
            return Flowpipes(self.effort).run(context)
        if farthest < basin.shells[0].outer and (whole := _alone(basin, context)):
            return Outcome(whole, details=_DETAILS)
        outcome = Flowpipes(self.effort, basin.region).run(context)
        if not isinstance(first := outcome.certificate, ComposedCertificate):
            return outcome
        lemmas, box = sequence(first.lemmas, basin.lemmas()), _round_both(first.box, basin.box)
        bound = round_up(first.reach_time_bound + basin.time)
        certificate = ComposedCertificate.of(context.problem, lemmas, box, bound)
        return Outcome(certificate, details={**outcome.details, **_DETAILS})

    def basin(self, context: Context) -> tuple[Basin, float]:
        """With the radius that would hold the sampled starts."""
        context.report("learning an ellipsoid round the equilibrium")
        with context.stage("learning"):
            learner = Learner(self.point, context.simulation, context.seed, context.deadline)
            found = learner.fit()
        if found is None or found.entry > _LATE * context.simulation.runs.time.max():
            raise Unproved
        context.report("proving that runs fall inwards all over the ellipsoid")
        with context.stage("verifying"):
            return Prover(learner, found.axes).prove(found.farthest), found.farthest


def _alone(basin: Basin, context: Context) -> ComposedCertificate | None:
    """The proof, if the ellipsoid is shown to hold all of the starts."""
    problem, verifier = context.problem, Verifier(context.deadline)
    with context.stage("verifying"), suppress(Unproved, Invalid):
        claims = inclusion("weaker_start", initial_set(problem), basin.region, problem.states)
        evidence = {claim.name: verifier.evidence(claim, _CELLS) for claim in claims}
        lemmas = derived("weakening", basin.lemmas(), start={"set": "initial"}, evidence=evidence)
        return ComposedCertificate.of(problem, lemmas, basin.box, round_up(basin.time))
    return None


def _round_both(a: Box, b: Box) -> Box:
    return Box(a.names, tuple(map(min, a.lows, b.lows)), tuple(map(max, a.highs, b.highs)))
