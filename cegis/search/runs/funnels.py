"""The attempt that proves a problem by a chain of funnels."""

from __future__ import annotations

from dataclasses import dataclass

from cegis.checker.balls import precision
from cegis.checker.outcome import Invalid, Undecided
from cegis.checker.starts import require_start
from cegis.claims.chain import FUNNELS, ChainCertificate, passage, start_function
from cegis.claims.regions import Regions
from cegis.numerics.rounding import round_up
from cegis.search.attempt import Context, Outcome
from cegis.search.runs.cover import find_cover
from cegis.search.runs.growth import Grower, Uncovered
from cegis.search.runs.tracing import extent


@dataclass(frozen=True)
class Funnels:
    """Follows all of the starts at once, in as many pieces as that takes."""

    #: Terms of funnels' steps that may be tried. A second's work is some tens of thousands.
    effort: int = 3_000_000

    in_process = True

    def run(self, context: Context) -> Outcome:
        survey = context.survey
        if not (len(survey.starts) and survey.runs.arrived.all()):
            return Outcome(reason="funnels need simulated runs that all arrive")
        if context.within is not None and survey.runs.time.max() > 1.05 * context.within:
            return Outcome(reason="funnels need simulated runs that all arrive in time")
        context.report("following the runs with funnels")
        try:
            with context.stage("verifying"), precision():
                certificate = self._chain(context)
        except (Uncovered, Invalid, Undecided) as error:
            return Outcome(reason=str(error))
        funnels = certificate.cover.funnels
        keys = (key for f in funnels for step in f.steps for terms in step.centre for key in terms)
        details = {
            "learner": "collocation",
            "verifier": "balls",
            "conditions": FUNNELS,
            "degree": max((sum(key[1:]) for key in keys), default=0),
            "funnels": len(funnels),
            "steps": sum(len(funnel.steps) for funnel in funnels),
        }
        return Outcome(certificate, details=details)

    def _chain(self, context: Context) -> ChainCertificate:
        problem, survey = context.problem, context.survey
        regions = Regions(problem, survey.box(room=2))
        require_start(regions, context.deadline)
        horizon = context.within or round_up(20 * float(survey.runs.time.max()) or 1)
        grower = Grower(problem, extent(survey), horizon, self.effort, context.deadline)
        cover = find_cover(passage(regions), grower)
        functions = {"v": start_function(regions.start)}
        bound = min(round_up(cover.latest), horizon)
        return ChainCertificate(problem, regions.box, functions, bound, cover)
