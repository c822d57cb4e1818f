"""Phrases that several messages share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from cegis.model.problem import Problem
from cegis.numerics.simulate import Fate
from cegis.numerics.survey import Survey

if TYPE_CHECKING:
    from cegis.search.attempt import Context, Round
    from cegis.search.options import Options


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith((".", "?")))


def at(problem: Problem, point: Iterable[float]) -> str:
    pairs = zip(problem.variables, point, strict=False)
    return "at " + ", ".join(f"{name} = {value + 0.0:.6g}" for name, value in pairs)


def simulation(survey: Survey) -> str:
    """What the simulated runs suggest."""
    runs, problem = survey.runs, survey.problem
    if not len(runs.fate):
        return "No point of the initial set was found to simulate."
    count = f"Of {len(runs.fate)} simulated runs"
    for fate, words in _FAILURES.items():
        if (failed := runs.fate == fate).any():
            run = failed.argmax()
            return (
                f"{count}, {failed.sum()} {words}: one starts {at(problem, runs.starts[run])} "
                f"and is {at(problem, runs.end[run])} at t = {runs.time[run]:.4g}. "
                "The property may well be false."
            )
    return f"{count}, all arrive by t = {runs.time.max():.4g}, so the property may well hold."


def last_violation(problem: Problem, rounds: Sequence[Round]) -> list[str]:
    for last in reversed(rounds):
        for name, points in last.violations.items():
            return [
                f"at degree {last.degree} the {name} condition last failed {at(problem, points[0])}"
            ]
    return []


def advice(context: Context, options: Options) -> str:
    """What to try after `unknown`."""
    survey = context.survey
    if not (survey.bounded and len(survey.starts)):
        return "Add bounds on every state to the initial set, as tight as you can."
    if not survey.runs.arrived.all():
        return "Look at that run with --plot. Try a smaller initial set or a larger target."
    if options.candidate is not None:
        return "Mend the candidate there, or leave it out and let the tool search."
    if options.learner or options.conditions or options.degree or options.max_degree:
        return (
            "Try a higher degree or other conditions, or give no options and let the tool choose."
        )
    more = "another --seed" if context.deadline.remaining else "a longer --timeout"
    return f"Try {more}, or prove the initial set in smaller parts. --plot shows where it is hard."


_FAILURES = {
    Fate.LEFT: "leave the safe set",
    Fate.UNDEFINED: "reach a point where the dynamics are undefined",
    Fate.LINGERS: "stay safe but do not arrive",
}
