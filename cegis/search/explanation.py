"""What an `unknown` result says."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cegis.attempts.attempt import Context, Outcome, Round
from cegis.attempts.causes import Cause, expense, fault, impression, size
from cegis.attempts.options import Options
from cegis.attempts.premises import obstacle_to_proof
from cegis.attempts.wording import at, sentence, the_condition
from cegis.problem import Problem

OUT_OF_MEMORY = "the search ran out of memory"
_MORE_TIME = "Try a longer --timeout."


def explanation(
    outcomes: Sequence[Outcome], rounds: Sequence[Round], context: Context, options: Options
) -> str:
    """The likely cause, what simulation saw, one thing to try, and then how each method ended.

    If the problem shows no cause, or the caller chose the method, those endings lead.
    """
    latest = {
        (o.details.get("learner"), o.details.get("searched")): o.reason
        for o in outcomes
        if o.reason
    }
    endings = [*latest.values()]
    if not context.deadline.remaining:
        endings = [out_of_time(options), *endings, *_last_violation(context.problem, rounds)]
    seen = [o.details["simulation"] for o in outcomes if "simulation" in o.details]
    runs = context.simulation.runs
    fates, lasting = runs.fate.astype(float), context.problem.question != "reach-avoid"
    seen = seen[-1:] or [
        impression(context.problem, runs.starts, fates, runs.time, context.latest, lasting)
    ]
    cause = _cause(context, options, finished=bool(outcomes and context.deadline.remaining))
    if cause is None:
        return paragraph([*endings, *seen, _remedy(rounds, context, options)])
    return paragraph([cause.what, *seen, cause.remedy, *endings])


def _cause(context: Context, options: Options, finished: bool) -> Cause | None:
    simulation = context.simulation
    if context.problem.question == "stable" and not simulation.bounded:
        return None
    if cause := obstacle_to_proof(simulation):
        return cause
    if _chose_method(options):
        return None if simulation.runs.arrived.all() else fault(simulation, context.problem)
    if cause := fault(simulation, context.problem):
        return cause
    if (cause := expense(simulation)) and not finished and options.timeout < Options.timeout:
        return cause._replace(remedy=_MORE_TIME)
    return cause


def cut_short(problem: Problem, so_far: str, ending: str) -> str:
    """For a search that could not give its own account: what it last said, and how it ended."""
    if so_far:
        return paragraph([*so_far.splitlines(), ending])
    if cause := size(problem):
        return paragraph([cause.what, cause.remedy, ending])
    return paragraph([ending])


def paragraph(lines: Iterable[str]) -> str:
    return "\n".join(dict.fromkeys(map(sentence, filter(None, lines))))


def out_of_time(options: Options) -> str:
    return f"the time limit of {options.timeout:g} s ran out"


def _last_violation(problem: Problem, rounds: Sequence[Round]) -> list[str]:
    for last in reversed(rounds):
        for name, points in last.violations.items():
            place = at(problem, points[0])
            return [f"at degree {last.degree} {the_condition(name)} last failed {place}"]
    return []


def _chose_method(options: Options) -> bool:
    names = options.learner, options.verifier, options.solver, options.conditions
    counts = options.degree, options.max_degree, options.samples
    return options.candidate is not None or options.textbook or any((*names, *counts))


def _remedy(rounds: Sequence[Round], context: Context, options: Options) -> str:
    if not context.deadline.remaining:
        return _MORE_TIME
    if options.candidate is not None:
        return "Mend the candidate there, or leave it out and let the tool search."
    if _chose_method(options):
        if rounds and (options.degree or options.max_degree):
            return "Try a higher degree."
        return "Try it with no options, so that the tool chooses the method."
    return "Try the initial set in smaller parts."
