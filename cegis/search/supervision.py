"""Holds a whole search to its timeout, and to the memory that there is.

A search looks at its deadline between steps. On a small problem each step is short, so it runs in
the calling process, where an alarm interrupts a step that overruns. On a large one a single call
into compiled code can take minutes or abort for want of memory, so it runs in a worker. Either
way, what the search has reported so far stands in for its answer if it is cut short.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from cegis import stopwatch
from cegis.attempts.attempt import Event, Interim, Outcome, Round, Spent
from cegis.attempts.method import Method
from cegis.attempts.options import Options
from cegis.certificates.alarm import enforced
from cegis.deadline import Death
from cegis.kernel.deadline import Deadline, OutOfTime
from cegis.kernel.language.expr import nodes
from cegis.kernel.language.formula import FALSE, atoms
from cegis.problem import Problem
from cegis.result import Result
from cegis.search.explanation import OUT_OF_MEMORY, cut_short, out_of_time

if TYPE_CHECKING:
    from cegis.search.worker import Message

Listener: TypeAlias = Callable[[Round | str], object]
#: It must be picklable.
Search: TypeAlias = Callable[[Options, Deadline, "Record"], Outcome]

_GRACE = 0.5  # Seconds that a search has, after the deadline, to say how far it got.
#: A problem is large from this many states, operations, or coefficients of the chosen degree.
_STATES, _OPERATIONS, _COEFFICIENTS = 12, 2000, 3000


@dataclass
class Record:
    """Collects what attempts report, from the moment that it is made."""

    listener: Listener | None = None
    #: In a worker, this passes each event on to the caller's record.
    relay: Callable[[Event], None] | None = None
    rounds: list[Round] = field(default_factory=list)
    stages: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    interim: Outcome | None = None
    began: float = field(default_factory=stopwatch.now)

    def __call__(self, event: Event) -> None:
        if self.relay is not None:
            self.relay(event)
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


def supervised(search: Search, problem: Problem, options: Options, record: Record) -> Outcome:
    """The search's outcome, or else its last interim one, with the cause of its end."""
    method, deadline = options.method(problem), options.deadline()
    try:
        if _needs_worker(problem, method):
            return _in_worker(search, options, deadline, record)
        with enforced(Deadline(deadline.at + _GRACE)), np.errstate(all="ignore"):
            return search(options, deadline, record)
    except OutOfTime:
        ending = out_of_time(options)
    except MemoryError:
        ending = OUT_OF_MEMORY
    except Death as death:
        ending = str(death)
    last = record.interim or Outcome()
    reason = cut_short(problem, last.reason, ending)
    return Outcome(last.certificate, reason, method.details | dict(last.details))


def _needs_worker(problem: Problem, method: Method) -> bool:
    if isinstance(method.learner, type) or isinstance(method.verifier, type):
        return False  # Another process may not be able to import the caller's class.
    states, degree = len(problem.states), method.degree or method.max_degree or 0
    if states >= _STATES or math.comb(states + degree, degree) >= _COEFFICIENTS:
        return True
    sets = (problem.safe, problem.target, problem.initial or FALSE)
    roots = [*problem.dynamics, *(atom.expr for each in sets for atom in atoms(each))]
    return sum(len(node.args) for node in nodes(roots)) >= _OPERATIONS


def _in_worker(search: Search, options: Options, deadline: Deadline, record: Record) -> Outcome:
    from cegis.search.worker import Worker

    plain = replace(options, options=dict(options.options or {}))  # Not every mapping pickles.
    queue: SimpleQueue[tuple[int, Message]] = SimpleQueue()
    worker = Worker(0, partial(_relayed, search, plain, deadline), deadline, queue)
    limit = Deadline(deadline.at + _GRACE)
    try:
        while limit.remaining:
            try:
                _, message = queue.get(timeout=min(limit.remaining, 1))
            except Empty:
                continue
            if isinstance(message, Exception):
                raise message
            if isinstance(message, Outcome):
                return message
            record(message)
    finally:
        worker.stop()
    raise OutOfTime


def _relayed(
    search: Search, options: Options, deadline: Deadline, report: Callable[[Event], None]
) -> Outcome:
    with np.errstate(all="ignore"):
        return search(options, deadline, Record(relay=report))
