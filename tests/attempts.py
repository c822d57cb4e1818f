"""Attempts that misbehave. They are in a module of their own so that a worker can import them."""

import os
import signal
import time
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from cegis.attempts.attempt import Interim, Outcome
from cegis.attempts.gate import checked
from cegis.attempts.method import Method
from cegis.strategies.barrier.attempt import Loop


class InWorker:
    in_process = False


@dataclass
class Proves(InWorker):
    degree: int = 2
    #: Wait until this file exists, and make this one afterwards.
    after: Path | None = None
    then: Path | None = None

    def run(self, context):
        while self.after and not self.after.exists():
            time.sleep(0.05)
        outcome = Loop(Method(degree=self.degree)).run(context)
        if self.then:
            self.then.touch()
        return outcome


class Forges(InWorker):
    def run(self, context):
        honest = Proves().run(context).certificate
        return Outcome(replace(honest, reach_time_bound=Fraction(1, 100)))


@dataclass
class Hangs(InWorker):
    pid_file: Path

    def run(self, context):
        self.pid_file.write_text(str(os.getpid()))
        time.sleep(1000)


@dataclass
class Dies(InWorker):
    number: int

    def run(self, context):
        print("noise from a solver", flush=True)
        signal.raise_signal(self.number)


@dataclass
class Raises(InWorker):
    error: Exception

    def run(self, context):
        raise self.error


@dataclass
class Here:
    """Runs in the search's own process, and so takes that with it."""

    attempt: object
    in_process = True

    def run(self, context):
        return self.attempt.run(context)


@dataclass
class Improves:
    """Reports a checked proof, and goes on to another attempt."""

    attempt: object

    def run(self, context):
        context.report(Interim(checked(Proves().run(context), context)))
        return self.attempt.run(context)


def only(attempt, *_):
    return [attempt]
