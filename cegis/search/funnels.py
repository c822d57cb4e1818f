"""The attempt that proves a problem by a chain of funnels."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cegis.checker.balls import precision
from cegis.checker.outcome import Undecided
from cegis.claims.chain import FUNNELS, ChainCertificate, passage, start_function
from cegis.claims.regions import Regions
from cegis.model.box import Box
from cegis.numerics.rounding import round_up
from cegis.search.attempt import Context, Outcome
from cegis.search.runs.cover import CoverSearch, Uncovered
from cegis.search.runs.exact import exact_points
from cegis.search.runs.tracing import extent


@dataclass(frozen=True)
class Funnels:
    """Follows all of the starts at once, in as many pieces as that takes."""

    #: Terms of funnels' steps that may be tried. A second's work is some tens of thousands.
    effort: int = 3_000_000

    @property
    def in_process(self) -> bool:
        return True

    def run(self, context: Context) -> Outcome:
        survey = context.survey
        if not (len(survey.starts) and survey.runs.arrived.all()):
            return Outcome(reason="funnels need simulated runs that all arrive")
        context.report("following the runs with funnels")
        try:
            with context.stage("verifying"), precision():
                certificate = self._chain(context)
        except (Uncovered, Undecided) as error:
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
        regions, scale = Regions(problem, survey.box(room=2)), extent(survey)
        start = _some_start(regions, context)
        horizon = round_up(20 * float(np.max(survey.runs.time)) or 1)
        horizon = horizon if context.within is None else Fraction(context.within)
        search = CoverSearch(
            problem, passage(regions), scale, horizon, self.effort, context.deadline
        )
        cover = search.run()
        functions = {"v": start_function(regions.start)}
        bound = min(round_up(cover.latest), horizon)
        return ChainCertificate(problem, regions.box, functions, bound, start, cover)


def _some_start(regions: Regions, context: Context) -> Box:
    names, scale = regions.problem.states, extent(context.survey)
    for point in context.survey.starts[::-1][:20]:
        for start in exact_points(regions.start, names, point, scale):
            return start
    raise Uncovered("no point is shown to lie in the initial set")
