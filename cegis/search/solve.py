"""One run from a problem to a result."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from cegis import stopwatch
from cegis.deadline import OutOfTime
from cegis.model.problem import Problem
from cegis.numerics.survey import survey
from cegis.search.attempt import Attempt, Context, Event, Interim, Outcome, Round, Spent
from cegis.search.explanation import explanation, out_of_time
from cegis.search.method import Method
from cegis.search.options import Options
from cegis.search.portfolio import Portfolio
from cegis.search.premises import check_starts
from cegis.search.result import Result
from cegis.search.wording import sentence

Plan: TypeAlias = Callable[[Context, Options, Method], Iterable[Attempt]]
Listener: TypeAlias = Callable[[Round | str], object]


@dataclass
class Record:
    """Collects what attempts report, from the moment that it is made."""

    listener: Listener | None = None
    rounds: list[Round] = field(default_factory=list)
    stages: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    interim: Outcome | None = None
    began: float = field(default_factory=stopwatch.now)

    def __call__(self, event: Event) -> None:
        if isinstance(event, Spent):
            self.stages[event.stage] += event.seconds
            return
        if isinstance(event, Interim):
            self.interim = event.outcome
            return
        if isinstance(event, Round):
            self.rounds.append(event)
        if self.listener is not None:
            self.listener(event)

    def result(self, problem: Problem, outcome: Outcome) -> Result:
        stages = {stage: round(seconds, 4) for stage, seconds in self.stages.items()}
        seconds = stopwatch.now() - self.began - self.stages.get("importing", 0)
        reason = None if outcome.certificate else outcome.reason
        details = {**outcome.details, "stages": stages}
        return Result(problem, outcome.certificate, seconds, reason, details, tuple(self.rounds))


class _Raised(BaseException):
    """Carries a callback's exception past the portfolio, which would take it for an attempt's."""


@contextmanager
def listening(callback: Callable[[Round], object] | None) -> Iterator[Listener]:
    """A listener that hands each round to the callback. If that raises, the run ends with it."""

    def listener(event: Round | str) -> None:
        if callback is not None and isinstance(event, Round):
            try:
                callback(event)
            except Exception as error:
                raise _Raised(error) from None

    try:
        yield listener
    except _Raised as raised:
        raise raised.args[0] from None


def solve(
    problem: Problem, options: Options, plan: Plan, listener: Listener | None = None
) -> Result:
    """Simulate, then run the plan's attempts until one gives a checked answer."""
    method, within = options.method(problem), options.time_limit(problem)
    deadline = options.deadline()
    record = Record(listener)
    record("simulating")
    try:
        with np.errstate(all="ignore"):
            seen = survey(problem, options.seed, deadline)
            check_starts(seen, deadline)
            record(Spent("simulating", stopwatch.now() - record.began))
            context = Context(problem, seen, options.seed, deadline, within, record)
            outcomes = Portfolio(plan(context, options, method), context, options.workers).run()
    except OutOfTime:
        reason = sentence(out_of_time(options))
        return record.result(problem, Outcome(None, reason, method.details))
    for found in filter(None, [*outcomes, record.interim]):
        if found.certificate:
            return record.result(problem, found)
    details = method.details
    for outcome in outcomes:
        details |= outcome.details
    if record.rounds and not deadline.remaining:
        details |= {"searched": record.rounds[-1].conditions, "degree": record.rounds[-1].degree}
    reason = explanation(outcomes, record.rounds, context, options)
    return record.result(problem, Outcome(None, reason, details))
