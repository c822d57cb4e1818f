"""The attempt that proves a problem by flowpipes alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cegis.attempts.attempt import Context, Outcome
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lemmas import flowpipe
from cegis.completion.flowpipe.passage import Passage, Uncovered
from cegis.completion.flowpipe.search import Found, Search
from cegis.completion.points import find_start
from cegis.formats.printer import write_box
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.deadline import Deadline, OutOfTime
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.questions.reach_avoid import COMPOSED
from cegis.numerics.rounding import round_up

_REPORTS = 1.0  # The work between reports of progress.


@dataclass(frozen=True)
class Flowpipes:
    """Follows all of the starts at once, in as many cells as that takes."""

    #: The most work, in the units of `Search.work`: about a second each.
    effort: float = math.inf

    in_process = True

    def run(self, context: Context) -> Outcome:
        problem, simulation = context.problem, context.simulation
        if not (len(simulation.starts) and simulation.runs.arrived.all()):
            return Outcome(reason="flowpipes need simulated runs that all arrive")
        if context.within is not None and simulation.runs.time.max() > 1.05 * context.within:
            return Outcome(reason="flowpipes need simulated runs that all arrive in time")
        context.report("following the runs with flowpipes")
        start, safe, target = map(unfolded, (initial_set(problem), problem.safe, problem.target))
        search = None
        try:
            with context.stage("verifying"):
                find_start(initial_set(problem), problem.states, context.deadline)
                search = Search(
                    Passage(
                        problem.field, problem.disturbances, start, safe, target, context.within
                    )
                )
                found = pursue(search, self.effort, context.deadline, context.report)
        except (Uncovered, Invalid, Undecided) as error:
            return Outcome(reason=str(error), details=progress(search) if search else {})
        except OutOfTime:
            if search is None or not search.share:
                raise
            return Outcome(reason=f"time ran out when {_proved(search)}", details=progress(search))
        bound = round_up(found.latest)
        bound = min(bound, context.within or bound)
        lemmas = flowpipe(problem, found.evidence, found.box)
        certificate = ComposedCertificate.of(problem, lemmas, found.box, bound)
        return Outcome(certificate, details=details(found))


def pursue(
    search: Search, effort: float, deadline: Deadline, report: Callable[[str], None]
) -> Found:
    """Run the search with reports of its progress. Raises Uncovered if it needs more effort."""
    while (found := search.run(deadline, min(search.work + _REPORTS, effort))) is None:
        if search.work >= effort or (search.expected or 0) > 3 * effort:
            raise Uncovered("flowpipes need too many cells")
        if search.share:
            report(_proved(search))
    return found


def progress(search: Search) -> dict[str, Any]:
    """The share of the starts that an unfinished search has proved, and a box round the rest."""
    rest = search.rest
    if not search.share or rest is None:
        return {}
    return {"proved_share": round(search.share, 2), "unproved": write_box(rest)}


def details(found: Found) -> dict[str, Any]:
    return {
        "learner": "collocation",
        "verifier": "balls",
        "conditions": COMPOSED,
        "degree": found.degree,
        "funnels": found.cells,
        "steps": found.steps,
    }


def _proved(search: Search) -> str:
    return f"flowpipes had proved about {search.share:.0%} of the initial set"
