"""A learner that tries one fit after another, until one meets the samples."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

from cegis.backends.protocols import Candidate, Stalled, Task
from cegis.numerics.basis import Basis
from cegis.numerics.samples import Samples
from cegis.numerics.template import Template
from cegis.numerics.tightness import rests, tight_conditions

from .conditions import Style
from .fitting import ConvexFitting, Fitting, LocalFitting
from .hinge import Minimiser

#: A fit that is not convex depends on its start, so it has several.
_STARTS = (
    Style(2),
    Style(10, failing=True, goals=3),
    Style(4, failing=True),
    Style(30, failing=True, goals=3),
)
#: An invariant may hold an equilibrium, so its flow needs the excuse that v is positive.
_INVARIANT_STARTS = tuple(replace(style, goals=3) for style in _STARTS)
#: For a single start at a high degree, which has freedom to spare. A low gain is nearly convex, so
#: it takes fewer steps, and leaves fewer failures between the samples.
_QUICK, _HIGH_DEGREE = Style(0.6, tolerance=0.1), 6


def _local_styles(task: Task, starts: int) -> list[Style]:
    return [_QUICK] if starts == 1 and task.degree >= _HIGH_DEGREE else [*_STARTS[:starts]]


def _convex_styles(task: Task) -> list[Style]:
    plain = [] if tight_conditions(task.rules, task.regions) else [Style()]
    return plain + [Style(sparing=True)] * bool(len(rests(task.regions)))


def counting_finds(propose: Callable[[Samples], Candidate], samples: Samples) -> Candidate:
    """The proposal, with `found` in its details: the counterexamples that it added by itself."""
    known = samples.added
    try:
        candidate = propose(samples)
    except Stalled as stall:
        stall.details = {**stall.details, "found": samples.added - known}
        raise
    return replace(candidate, details={**candidate.details, "found": samples.added - known})


class SampledLearner(ABC):
    options: ClassVar[dict[str, str]] = {
        "starts": f"fits to try before the degree is raised, 1 to {len(_STARTS)} (default 2)"
    }

    def __init__(self, task: Task) -> None:
        self.task = task
        basis = Basis(task.regions.box, task.degree)
        self.template = Template(task.regions.problem, basis, task.conditions.functions, task.given)
        starts = task.count("starts", default=2, most=len(_STARTS))
        self._styles = (
            _convex_styles(task) if task.conditions.convex else _local_styles(task, starts)
        )
        if not (task.conditions.arrives or task.conditions.convex):
            self._styles = [*_INVARIANT_STARTS[:starts]]
        self._fitting: Fitting | None = None

    @abstractmethod
    def minimiser(self) -> Minimiser:
        """What minimises the loss for one fit. It may keep a state from call to call."""

    def details(self) -> dict[str, Any]:
        """What a result says of the model."""
        return {}

    def failure(self) -> str:
        """What it means that no fit meets the samples."""
        return f"no polynomial of degree {self.task.degree} fits the samples"

    def propose(self, samples: Samples) -> Candidate:
        return counting_finds(self._propose, samples)

    def _propose(self, samples: Samples) -> Candidate:
        kind = ConvexFitting if self.task.conditions.convex else LocalFitting
        while True:
            if self._fitting is None:
                style = self._styles.pop(0)
                self._fitting = kind(self.task, self.template, style, samples, self.minimiser())
            met = self._fitting.update()
            details = self.details() | self._fitting.details()
            if met:
                return Candidate(self._fitting.functions(), details=details)
            if not self._styles:
                raise Stalled(self.failure(), details, self._fitting.violations())
            self._fitting = None
