"""Each question as reach-avoid: where a run has failed, and where it is no longer judged."""

from __future__ import annotations

from functools import lru_cache

from cegis.kernel.language.formula import FALSE, TRUE, Formula, all_of, any_of, negate
from cegis.kernel.questions import time_up
from cegis.problem import Problem


def released(problem: Problem) -> Formula:
    """Where no more is asked of a run: it has left the domain, or time is up."""
    timed = problem.question in ("safe", "reach-at")
    return any_of([negate(problem.domain), time_up(problem)[1] if timed else FALSE])


def watched(problem: Problem) -> Problem:
    """The plain problem whose runs end where the question's are settled, for better or worse.

    If they all arrive, that answers reach-avoid, `safe` and `reach-at`. Runs that never do may
    still answer a question about all time.
    """
    return problem if problem.plain else _watched(problem, problem.warnings)


@lru_cache(maxsize=8)
def _watched(problem: Problem, _warnings: tuple[str, ...]) -> Problem:
    if problem.question == "reach-avoid":
        return problem.as_reach_avoid()
    over, safe = released(problem), None
    if problem.question == "reach-at":
        safe = all_of([problem.safe, any_of([time_up(problem)[0], problem.target, over])])
    elif problem.domain != TRUE:
        safe = any_of([problem.safe, over])
    return problem.as_reach_avoid(safe=safe, target=over)
