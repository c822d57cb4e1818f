"""The `fit` learner: a polynomial template, fitted to samples by convex steps."""

from __future__ import annotations

from typing import ClassVar

from cegis.backends.protocols import Candidate, Stalled, Task
from cegis.numerics.basis import Basis
from cegis.numerics.samples import Samples
from cegis.numerics.template import Template
from cegis.numerics.tightness import rests, tight_conditions

from .fitting import Fitting, Style

#: A fit that is not convex depends on its start, so it has several.
_STARTS = (
    Style(2),
    Style(10, failing=True, goals=3),
    Style(4, failing=True),
    Style(30, failing=True, goals=3),
)


def _convex_styles(task: Task) -> list[Style]:
    plain = [] if tight_conditions(task.rules, task.regions) else [Style()]
    return plain + [Style(sparing=True)] * bool(len(rests(task.regions)))


class FitLearner:
    options: ClassVar[dict[str, str]] = {
        "starts": f"fits to try before the degree is raised, 1 to {len(_STARTS)} (default 2)"
    }

    def __init__(self, task: Task) -> None:
        self.task = task
        basis = Basis(task.regions.box, task.degree)
        self.template = Template(task.regions.problem, basis, task.conditions.functions, task.given)
        starts = task.count("starts", default=2, most=len(_STARTS))
        self._styles = _convex_styles(task) if task.conditions.convex else [*_STARTS[:starts]]
        self._fitting: Fitting | None = None

    def fitting(self, style: Style, samples: Samples) -> Fitting:
        return Fitting(self.task, self.template, style, samples)

    def propose(self, samples: Samples) -> Candidate:
        while True:
            if self._fitting is None:
                self._fitting = self.fitting(self._styles.pop(0), samples)
            if self._fitting.update():
                return Candidate(self._fitting.functions())
            if not self._styles:
                reason = f"no polynomial of degree {self.task.degree} fits the samples"
                raise Stalled(reason, violations=self._fitting.violations())
            self._fitting = None
