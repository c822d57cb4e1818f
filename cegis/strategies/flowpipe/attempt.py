"""The attempt that proves a problem by flowpipes alone."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cegis.attempts.attempt import Context, Outcome, Progress
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lemmas import flowpipe
from cegis.completion.flowpipe.passage import Passage, Uncovered
from cegis.completion.flowpipe.search import Found, Search
from cegis.completion.points import find_start
from cegis.formats.printer import show_number, write_box
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.deadline import Deadline, OutOfTime
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.formula import Formula
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.questions.reach_avoid import COMPOSED
from cegis.numerics.rounding import round_up

_REPORTS = 1.0  # The work between reports of progress.


@dataclass(frozen=True)
class Flowpipes:
    """Follows all of the starts at once, in as many cells as that takes."""

    #: The most work, in the units of `Search.work`: about a second each.
    effort: float = math.inf
    #: A set to reach in place of the target. The certificate is then the first part of a proof.
    goal: Formula | None = None

    in_process = True

    def run(self, context: Context) -> Outcome:
        problem, simulation = context.problem, context.simulation
        if not (len(simulation.starts) and simulation.runs.arrived.all()):
            return Outcome(reason="flowpipes need simulated runs that all arrive")
        if context.within is not None and simulation.runs.time.max() > 1.05 * context.within:
            return Outcome(reason="flowpipes need simulated runs that all arrive in time")
        context.report("following the runs with flowpipes")
        sets = {} if self.goal is None else {"goal": self.goal}
        goal = sets.get("goal", problem.target)
        start, safe, target = map(unfolded, (initial_set(problem), problem.safe, goal))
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
            return _unfinished(search, str(error))
        except OutOfTime:
            if search is None or not search.share:
                raise
            return _unfinished(search, "")
        bound = round_up(found.latest)
        bound = min(bound, context.within or bound)
        lemmas = flowpipe(problem, found.evidence, found.box, **sets)
        certificate = ComposedCertificate.of(problem, lemmas, found.box, bound)
        return Outcome(certificate, details=details(found))


def pursue(
    search: Search, effort: float, deadline: Deadline, report: Callable[[str], None]
) -> Found:
    """Run the search with reports of its progress. Raises Uncovered if it needs more effort.

    Once the end is in sight, it may take three times the effort, so that its work is not lost.
    """
    said, told = "", False
    while (found := search.run(deadline, search.work + min(_REPORTS, effort))) is None:
        most = 3 * effort if search.expected else effort
        if max(search.work, search.expected or 0) >= most:
            raise Uncovered("flowpipes need too many cells")
        if not told and (told := _has_compiled()):
            report("compiled the flowpipes' inner loop, which is done once on a machine")
        if search.share and _proved(search) != said:
            report(said := Progress(_proved(search)))
    return found


def _has_compiled() -> bool:
    module = sys.modules.get("cegis.kernel.arithmetic.compiled")
    return bool(module and module.times.stats.cache_misses)


def progress(search: Search) -> dict[str, Any]:
    """The share of the starts that an unfinished search has proved, and a box round the rest."""
    rest = search.rest
    if not search.share or rest is None:
        return {}
    return {"proved_share": min(round(search.share, 2), 0.99), "unproved": write_box(rest)}


def details(found: Found) -> dict[str, Any]:
    return {
        "learner": "collocation",
        "verifier": "balls",
        "conditions": COMPOSED,
        "degree": found.degree,
        "funnels": found.cells,
        "steps": found.steps,
    }


def _unfinished(search: Search | None, reason: str) -> Outcome:
    if search is None or not search.share or (rest := search.rest) is None:
        return Outcome(reason=reason)
    ends = ((x, show_number(low), show_number(high)) for x, low, high in rest)
    ranges = (f"{x} = {low}" if low == high else f"{low} <= {x} <= {high}" for x, low, high in ends)
    account = f"{_proved(search)}, and the rest lies in {' and '.join(ranges)}"
    reason = f"{reason}: {account}" if reason else account
    return Outcome(reason=reason, details={"learner": "collocation", **progress(search)})


def _proved(search: Search) -> str:
    return f"about {min(search.share, 0.99):.0%} of the initial set is proved by flowpipes"
