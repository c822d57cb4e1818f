"""The attempt that proves a problem by a chain of funnels."""

from __future__ import annotations

from dataclasses import dataclass

from cegis.attempts.attempt import Context, Outcome
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lemmas import flowpipe
from cegis.completion.points import find_start
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.funnels.chain import passage
from cegis.kernel.funnels.funnel import Cover
from cegis.kernel.questions.reach_avoid import COMPOSED
from cegis.numerics.rounding import round_up
from cegis.problem import Regions
from cegis.strategies.funnels.cover import find_cover
from cegis.strategies.funnels.growth import Grower, Uncovered
from cegis.strategies.funnels.tracing import extent


@dataclass(frozen=True)
class Funnels:
    """Follows all of the starts at once, in as many pieces as that takes."""

    #: Terms of funnels' steps that may be tried. A second's work is some tens of thousands.
    effort: int = 3_000_000

    in_process = True

    def run(self, context: Context) -> Outcome:
        simulation = context.simulation
        if not (len(simulation.starts) and simulation.runs.arrived.all()):
            return Outcome(reason="funnels need simulated runs that all arrive")
        if context.within is not None and simulation.runs.time.max() > 1.05 * context.within:
            return Outcome(reason="funnels need simulated runs that all arrive in time")
        context.report("following the runs with funnels")
        try:
            with context.stage("verifying"), precision():
                certificate, cover = self._chain(context)
        except (Uncovered, Invalid, Undecided) as error:
            return Outcome(reason=str(error))
        funnels = cover.funnels
        keys = (key for f in funnels for step in f.steps for terms in step.centre for key in terms)
        details = {
            "learner": "collocation",
            "verifier": "balls",
            "conditions": COMPOSED,
            "degree": max((sum(key[1:]) for key in keys), default=0),
            "funnels": len(funnels),
            "steps": sum(len(funnel.steps) for funnel in funnels),
        }
        return Outcome(certificate, details=details)

    def _chain(self, context: Context) -> tuple[ComposedCertificate, Cover]:
        problem, simulation = context.problem, context.simulation
        regions = Regions(problem, simulation.box(room=2))
        find_start(initial_set(problem), problem.states, context.deadline)
        horizon = context.within or round_up(20 * float(simulation.runs.time.max()) or 1)
        grower = Grower(problem, extent(simulation), horizon, self.effort, context.deadline)
        claim = passage(regions.start, regions.inside, regions.target, problem.disturbances)
        cover = find_cover(claim, grower)
        lemmas = flowpipe(problem, cover.to_dict(), regions.box)
        bound = min(round_up(cover.latest), horizon)
        return ComposedCertificate.of(problem, lemmas, regions.box, bound), cover
