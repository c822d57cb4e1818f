"""The figures of one round of the loop."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from cegis import stopwatch
from cegis.attempts.attempt import Round
from cegis.backends.protocols import Task
from cegis.kernel.language.expr import Expr
from cegis.numerics.evaluate import Array
from cegis.numerics.samples import Samples


class Meter:
    """Made as a round begins. Samples added before `learned` are the learner's finds."""

    def __init__(self, learner: str, task: Task, samples: Samples) -> None:
        self._learner, self._task, self._samples = learner, task, samples
        self._began, self._known = stopwatch.now(), samples.added
        self._details: Mapping[str, Any] = {}
        self._size: int | None = None
        self._found = 0

    def learned(self, details: Mapping[str, Any]) -> None:
        """The learner has proposed or stalled, with these details."""
        self._details, self._size = details, self._samples.size
        said = _number(details.get("found"))
        self._found = self._samples.added - self._known if said is None else int(said)
        self._known = self._samples.added

    def round(
        self, functions: Mapping[str, Expr], violations: Mapping[str, Array], reason: str | None
    ) -> Round:
        task = self._task
        return Round(
            self._learner,
            task.conditions.name,
            task.degree,
            task.regions.box,
            functions,
            violations,
            samples=self._size,
            loss=_number(self._details.get("loss")),
            margin=_number(self._details.get("margin")),
            counterexamples={"learner": self._found, "verifier": self._samples.added - self._known},
            seconds=stopwatch.now() - self._began,
            reason=reason,
        )


def _number(value: object) -> float | None:
    """A learner may be anybody's, and its details anything."""
    return float(value) if isinstance(value, Real) and math.isfinite(value) else None
