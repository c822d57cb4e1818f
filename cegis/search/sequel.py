"""A problem that asks two questions, as FOSSIL's RAR does. It holds if both do."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from cegis.attempts.options import Options
from cegis.problem import Problem
from cegis.result import Result
from cegis.search.supervision import Listener

Verb: TypeAlias = Callable[[Problem, Options, Listener | None], Result]


def in_turn(
    verb: Verb, verify: Verb, problem: Problem, options: Options, listener: Listener | None
) -> Result:
    """Answer the first question with `verb`, then verify the sequel under any law that it found.

    The two share one timeout. The result is that of the first question that is not proved.
    """
    assert problem.sequel is not None
    first = verb(problem.with_sequel(None), options, listener)
    if not first:
        return first
    sequel = problem.sequel.with_warnings(problem.warnings)
    if problem.controls:
        sequel = sequel.closed_loop(getattr(first.certificate, "controller"))  # noqa: B009
    # These describe a proof of reaching, and mean nothing for the sequel.
    rest = replace(options, conditions=None, beta=None, candidate=None, within=None, tighten=False)
    second = verify(sequel, rest, listener)
    seconds = first.seconds + second.seconds
    if second:
        note = f"The second question, {sequel.name}, is proved too: no run leaves the final set."
        return replace(_noted(first, note), seconds=seconds, sequel=second)
    if problem.controls and second.certificate:  # Another law may do.
        reason = "The law that was found reaches the target, but some run leaves the final set."
        return Result(first.problem, None, seconds, f"{reason} Try another --seed.")
    note = f"This is the second question. The first, {problem.name}, is proved."
    return replace(_noted(second, note), seconds=seconds)


def _noted(result: Result, note: str) -> Result:
    return replace(
        result, details={**result.details, "notes": [*result.details.get("notes", ()), note]}
    )
