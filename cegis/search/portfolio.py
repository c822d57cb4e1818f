"""Runs attempts until one gives a checked answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from cegis.attempts.attempt import Attempt, Context, Event, Outcome, Spent
from cegis.attempts.gate import run_checked
from cegis.deadline import Death
from cegis.errors import CegisError
from cegis.kernel.deadline import Deadline

if TYPE_CHECKING:
    from cegis.search.worker import Message, Worker

_GRACE = 0.25  # Seconds that a worker has, after the deadline, to say how far it got.


def _run(attempt: Attempt, context: Context, report: Callable[[Event], None]) -> Outcome:
    return run_checked(attempt, replace(context, report=report))


class Portfolio:
    """The first attempts run here if they can, and the rest in up to `jobs` workers.

    A proof wins once every earlier attempt has failed. So the answer does not depend on `jobs` or
    on the machine's load, unless the deadline cuts in.
    """

    def __init__(self, attempts: Iterable[Attempt], context: Context, jobs: int) -> None:
        self.attempts, self.context, self.jobs = attempts, context, jobs
        self.outcomes: dict[int, Outcome] = {}
        self._imports: dict[int, Spent] = {}
        self._faults: list[Exception] = []

    def run(self) -> list[Outcome]:
        """The winner alone, or else the outcome of each attempt that ended."""
        waiting = enumerate(self.attempts)
        for index, attempt in waiting:
            if not attempt.in_process:
                self._in_workers([(index, attempt), *waiting])
                break
            try:
                self._end(index, run_checked(attempt, self.context))
            except Exception as error:
                self._end(index, error)
            if not self._undecided():
                break
        found = self._successes()
        last = found[:1] or sorted(self._imports)[-1:]
        for index in self._imports.keys() & last:
            self.context.report(self._imports[index])
        if self._faults and not found:
            raise self._faults[0]
        return [self.outcomes[index] for index in found[:1] or sorted(self.outcomes)]

    def _successes(self) -> list[int]:
        return sorted(index for index, outcome in self.outcomes.items() if outcome.certificate)

    def _settled(self) -> bool:
        for index in self._successes():
            certificate = self.outcomes[index].certificate
            refuted = certificate is not None and certificate.verdict == "refuted"
            if refuted or all(earlier in self.outcomes for earlier in range(index)):
                return True
        return False

    def _undecided(self) -> bool:
        return not self._successes() and self.context.deadline.remaining > 0

    def _end(self, index: int, ending: Outcome | Exception) -> None:
        """A bug in one attempt is raised only if no other finds the answer."""
        if isinstance(ending, CegisError):
            raise ending
        if isinstance(ending, Death):
            ending = Outcome(reason=str(ending))
        if isinstance(ending, Exception):
            self._faults.append(ending)
            ending = Outcome()
        self.outcomes[index] = ending

    def _in_workers(self, waiting: list[tuple[int, Attempt]]) -> None:
        from cegis.search.worker import Worker

        queue: SimpleQueue[tuple[int, Message]] = SimpleQueue()
        running: dict[int, Worker] = {}
        limit = Deadline.after(self.context.deadline.remaining + _GRACE)
        try:
            while not self._settled() and limit.remaining:
                while waiting and len(running) < self.jobs and self._undecided():
                    index, attempt = waiting.pop(0)
                    job = partial(_run, attempt, replace(self.context, report=print))
                    running[index] = Worker(index, job, self.context.deadline, queue)
                if not running:
                    break
                with suppress(Empty):
                    index, message = queue.get(timeout=min(limit.remaining, 1))
                    if isinstance(message, Outcome | Exception):
                        running.pop(index).stop()
                        self._end(index, message)
                    elif isinstance(message, Spent) and message.stage == "importing":
                        self._imports[index] = message
                    else:
                        self.context.report(message)
        finally:
            for worker in running.values():
                worker.stop()
