"""What an `unknown` result says."""

from __future__ import annotations

from collections.abc import Sequence

from cegis.model.problem import Problem
from cegis.search.attempt import Context, Outcome, Round
from cegis.search.options import Options
from cegis.search.premises import unprovable
from cegis.search.wording import at, sentence


def explanation(
    outcomes: Sequence[Outcome], rounds: Sequence[Round], context: Context, options: Options
) -> str:
    """Why the verdict is `unknown`: what failed and where, what simulation saw, and what to try."""
    latest = {
        (o.details.get("learner"), o.details.get("searched")): o.reason
        for o in outcomes
        if o.reason
    }
    lines = [*latest.values()]
    if not context.deadline.remaining:
        lines += [out_of_time(options), *_last_violation(context.problem, rounds)]
    lines += [o.details["simulation"] for o in outcomes if "simulation" in o.details][-1:]
    return "\n".join(map(sentence, [*dict.fromkeys(lines), _advice(rounds, context, options)]))


def out_of_time(options: Options) -> str:
    return f"the time limit of {options.timeout:g} s ran out"


def _last_violation(problem: Problem, rounds: Sequence[Round]) -> list[str]:
    for last in reversed(rounds):
        for name, points in last.violations.items():
            return [
                f"at degree {last.degree} the {name} condition last failed {at(problem, points[0])}"
            ]
    return []


def _advice(rounds: Sequence[Round], context: Context, options: Options) -> str:
    survey = context.survey
    if remedy := unprovable(survey):
        return remedy
    if not survey.runs.arrived.all():
        return "Look at that run with --plot. Try a smaller initial set or a larger target."
    if options.candidate is not None:
        return "Mend the candidate there, or leave it out and let the tool search."
    if options.learner or options.conditions or options.degree or options.max_degree:
        more = "other conditions" + " or a higher degree" * bool(rounds)
        more = more if context.deadline.remaining else "a longer --timeout"
        return f"Try {more}, or give no options and let the tool choose."
    more = "another --seed" if context.deadline.remaining else "a longer --timeout"
    return f"Try {more}, or prove the initial set in smaller parts. --plot shows where it is hard."
