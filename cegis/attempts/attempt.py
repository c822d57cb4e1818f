"""One try at a problem: the unit that the portfolio schedules, in this process or in a worker."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, Protocol, TypeAlias

from cegis import stopwatch
from cegis.certificates.certificate import Certificate
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.numerics.evaluate import Array
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem

Stage: TypeAlias = Literal["simulating", "learning", "verifying", "checking", "importing"]


@dataclass(frozen=True)
class Round:
    """One turn of the loop, as a progress callback sees it."""

    learner: str
    conditions: str
    degree: int
    box: Box
    #: Empty if the learner gave up before it had any.
    functions: Mapping[str, Expr]
    #: For each condition that failed, points where it did: a row each, the states first.
    violations: Mapping[str, Array]
    #: How many samples there were when the learner proposed.
    samples: int | None = None
    #: As the learner gave them. They compare only between rounds of one learner.
    loss: float | None = None
    margin: float | None = None
    #: How many new counterexamples the "learner" found by itself, and how many the "verifier" did.
    counterexamples: Mapping[str, int] = field(default_factory=dict)
    #: For learning and verifying together.
    seconds: float | None = None
    #: Why the candidate was not accepted, or why there is none.
    reason: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """An entry of `history` in `--json`. It counts the violations, and has no functions."""
        return {
            "learner": self.learner,
            "conditions": self.conditions,
            "degree": self.degree,
            "proposed": bool(self.functions),
            "samples": self.samples,
            "loss": self.loss,
            "margin": self.margin,
            "failed": {name: len(points) for name, points in self.violations.items()},
            "counterexamples": dict(self.counterexamples),
            "seconds": None if self.seconds is None else round(self.seconds, 4),
            "reason": self.reason,
        }


@dataclass(frozen=True)
class Spent:
    """Time that went into one stage."""

    stage: Stage
    seconds: float


@dataclass(frozen=True)
class Outcome:
    """A certificate, which the portfolio then checks, or the reason why there is none."""

    certificate: Certificate | None = None
    reason: str = ""
    #: Fields of the result, as JSON values: learner, verifier, conditions, degree and others.
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Interim:
    """A checked outcome that its attempt hopes to better. It stands if the deadline cuts in."""

    outcome: Outcome


class Progress(str):
    """Says how much is proved so far. Unlike other text, `-v` keeps it on the screen."""


Event: TypeAlias = Round | Spent | Interim | str


@dataclass(frozen=True)
class Context:
    """What every attempt at one problem shares."""

    problem: Problem
    simulation: Simulation
    seed: int
    deadline: Deadline
    #: If set, runs must arrive by this time.
    within: Fraction | None = None
    #: Takes events as they happen; a string says what has just begun.
    report: Callable[[Event], None] = lambda event: None
    #: Whether the question is for which starts the property holds, so a proof may bring its own.
    any_starts: bool = False
    #: Whether a run may go on for ever without arriving, so that it fails only by leaving.
    lasting: bool = False

    @property
    def latest(self) -> float:
        """A run that takes longer than this is late."""
        return math.inf if self.within is None else float(self.within)

    @contextmanager
    def stage(self, stage: Stage) -> Iterator[None]:
        began = stopwatch.now()
        try:
            yield
        finally:
            self.report(Spent(stage, stopwatch.now() - began))


class Attempt(Protocol):
    """A picklable plan. It limits its effort by counting work, never by the clock, so that a seed
    always gives the same certificate. Only the run's deadline cuts it short, with OutOfTime.
    """

    @property
    def in_process(self) -> bool:
        """Whether it watches the deadline and cannot crash, and so needs no worker."""

    def run(self, context: Context) -> Outcome: ...
