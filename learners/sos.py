"""The `sos` learner: SOS constraints where they are cheap, or where samples are not enough."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

from cegis.backends.protocols import Candidate, Stalled, Task
from cegis.kernel.language.expr import Expr
from cegis.numerics.samples import Samples
from cegis.numerics.tightness import tight_conditions
from cegis.sos import solvers

from .fit import FitLearner
from .sampled.learner import counting_finds
from .squares.mixed import MixedFit
from .squares.route import Route

solvers.library("cvxpy")

#: Below this margin the mixed programme is mostly noise, and squares alone are quicker.
_THIN = 1e-5


class SosLearner:
    options: ClassVar[dict[str, str]] = {
        "solver": solvers.HELP,
        "leaks": "rounds with samples before every condition becomes an SOS constraint (default 4)",
    }
    searches_beta = True

    def __init__(self, task: Task) -> None:
        solver = solvers.chosen(task.options.get("solver", solvers.DEFAULT))
        self._rounds_left: float = task.count("leaks", default=4, most=1000)
        problem = task.regions.problem
        if len(problem.states) > 2 and not all(rate.polynomial for rate in problem.dynamics):
            self._rounds_left = math.inf  # The approximations would make the squares too large.
        self._convex = task.conditions.convex
        excuses = sum(len(condition.goals) - 1 for condition in task.rules.conditions)
        self._whole = Route(task, solver) if excuses <= 1 else None
        # Samples can neither find beta nor meet a condition that has no margin.
        searching = task.conditions.beta is not None and task.beta is None
        self._sampling = not searching and not tight_conditions(task.rules, task.regions)
        if self._sampling:
            own = solver in (solvers.DEFAULT, "qics")  # These two cannot take a cvxpy model.
            self._mixed = MixedFit(task, "clarabel" if own else solver)
            self._rough = FitLearner(task)
        self._last: Mapping[str, Expr] | None = None

    def propose(self, samples: Samples) -> Candidate:
        return counting_finds(self._propose, samples)

    def _propose(self, samples: Samples) -> Candidate:
        if not self._sampling:
            return self._by_squares_alone(samples)
        self._rounds_left -= 1
        if self._rounds_left < 0:
            with suppress(Stalled):
                return self._by_squares_alone(samples)
        try:
            candidate = self._with_samples(samples)
        except Stalled:
            if self._convex and self._whole:  # Its margin may be too small for samples to show.
                return self._by_squares_alone(samples)
            raise
        self._last = candidate.functions
        return candidate

    def _with_samples(self, samples: Samples) -> Candidate:
        """From the last functions, or else from a quick fit to the samples alone."""
        if self._last is not None:
            with suppress(Stalled):
                return self._mixed.candidate(samples, self._last)
        rough = self._rough.propose(samples)
        if self._convex and self._whole and rough.details["margin"] < _THIN:
            raise Stalled("the margin at the samples is too thin")
        return self._mixed.candidate(samples, rough.functions)

    def _by_squares_alone(self, samples: Samples) -> Candidate:
        route, self._whole = self._whole, None
        if route is None:
            raise Stalled("the solver's functions could not be proved to meet the conditions")
        return route.candidate(samples)
