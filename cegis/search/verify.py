"""The question that `cegis verify` asks."""

from __future__ import annotations

from cegis.errors import InputError
from cegis.model.problem import Problem
from cegis.search.options import Options
from cegis.search.plan import attempts
from cegis.search.result import Result
from cegis.search.solve import Listener, solve


def verify(problem: Problem, options: Options, listener: Listener | None = None) -> Result:
    require_no_controls(problem)
    if options.within is None and not options.tighten:
        return solve(problem, options, attempts, listener)
    from cegis.design.timing import timed_attempts

    return solve(problem, options, timed_attempts, listener)


def require_no_controls(problem: Problem) -> None:
    if problem.controls:
        raise InputError(
            f"this problem has controls ({', '.join(problem.controls.names)}). Use `cegis control` "
            "to find a feedback law, or write yours into the dynamics."
        )
