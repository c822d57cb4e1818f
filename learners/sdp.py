"""The `sdp` learner: the paper's plain route, with one semidefinite programme for each degree."""

from __future__ import annotations

from typing import ClassVar

from cegis.backends.protocols import Candidate, Stalled, Task
from cegis.errors import InputError
from cegis.numerics.evaluate import Array
from cegis.numerics.readings import Readings
from cegis.numerics.samples import Samples
from cegis.sos import solvers

from .sampled.learner import counting_finds
from .squares.route import Route


class SdpLearner:
    options: ClassVar[dict[str, str]] = {
        "solver": solvers.HELP,
        "form": "margin (default) maximises a margin; literal is the paper's feasibility problem",
    }
    convex_only = True
    searches_beta = True

    def __init__(self, task: Task) -> None:
        solver = solvers.chosen(task.options.get("solver", solvers.DEFAULT))
        form = task.options.get("form", "margin")
        if form not in ("margin", "literal"):
            raise InputError(f"the option form is margin or literal, not {form!r}.")
        self._route = Route(task, solver, literal=form == "literal")
        self._route.details["form"] = form
        self._task = task
        self._proposed: Candidate | None = None

    def propose(self, samples: Samples) -> Candidate:
        """It learns nothing from counterexamples, so a second call only reports them."""
        if self._proposed is not None:
            broken = self._violations(self._proposed, samples)
            verdict = "break the conditions" if broken else "could not be proved"
            raise Stalled(f"the solver's functions {verdict}", self._route.details, broken)
        self._proposed = counting_finds(self._route.candidate, samples)
        return self._proposed

    def _violations(self, candidate: Candidate, samples: Samples) -> dict[str, Array]:
        conditions = self._task.conditions.rules(candidate.beta).conditions
        readings = Readings(samples.regions.problem, candidate.functions)
        return readings.violations(conditions, samples, most=1)
