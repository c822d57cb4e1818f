"""A cvxpy programme with SOS constraints for the cheap conditions, and samples for the rest."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from cegis.backends.protocols import Candidate, Stalled, Task
from cegis.kernel.barriers.forms import Condition
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import atoms
from cegis.numerics.evaluate import Array
from cegis.numerics.readings import Readings
from cegis.numerics.samples import Samples
from cegis.numerics.template import Template
from cegis.numerics.violations.search import worst_points
from cegis.sos import solvers
from cegis.sos.conic import Conic
from cegis.sos.programme import Solution

from .encoding import Encoding, TooLarge
from .setting import Setting

#: Limits on what counts as cheap: the equations of one piece, and of all pieces of a region.
_CHEAP_PIECE, _CHEAP_REGION = 100, 1000
#: The weight of a goal that excuses the main one, at a point where the guess meets it.
_GAIN = 10.0
_LEAST_MARGIN = 1e-8
_PASSES = 8
#: Shares of the margin. A point below the first causes a pass with those below the second.
_NEAR_FAILURE, _SHORT = 0.1, 0.9


class MixedFit:
    """Maximises the least margin, over coefficients of norm at most 1."""

    def __init__(self, task: Task, solver: str) -> None:
        self.task, self.solver, self.setting = task, solver, Setting(task, with_flow=False)
        problem, names = task.regions.problem, task.conditions.functions
        self.template = Template(problem, self.setting.basis, names, task.given)
        conditions = [each for each in task.rules.conditions if not task.settles(each)]
        self.squared = [each for each in conditions if self._is_cheap(each)]
        self.sampled = [each for each in conditions if each not in self.squared]

    def _is_cheap(self, condition: Condition) -> bool:
        """A condition on the flow has a higher degree, and disturbances as further variables."""
        task = self.task
        sets = (atom.expr for atom in atoms(task.regions[condition.region]))
        polynomial = all(each.polynomial for each in (*task.given.values(), *sets))
        size = math.comb(len(task.regions.box) + task.degree, task.degree)
        if condition.uses_flow or len(condition.goals) > 1 or not polynomial or size > _CHEAP_PIECE:
            return False
        return size * len(self.setting.cover(condition.region).pieces) <= _CHEAP_REGION

    def candidate(self, samples: Samples, guess: Mapping[str, Expr]) -> Candidate:
        """The guess fixes where each goal is excused, which makes the problem convex.

        The solver sees the samples that the guess nearly breaks, and then the worst points of its
        own last answer, among the samples and, unless the loop is the textbook's, between them.
        """
        try:
            encoding = Encoding(self.setting, lift=-2)
        except TooLarge:
            raise Stalled(TooLarge.REASON) from None
        for condition in self.squared:
            encoding.impose(condition, encoding.programme.margin)
        readings = Readings(self.task.regions.problem, guess)
        parts = [_Sampled(each, self.template, samples, readings) for each in self.sampled]
        constant = any(part.rows[:, -1].any() for part in parts)
        unknowns = [*encoding.unknowns.values(), *([encoding.unit] if constant else [])]
        columns = np.concatenate([each.weights.indices for each in unknowns])
        encoding.leave_room()
        conic = Conic(encoding.programme)
        rng = None if self.task.textbook else np.random.default_rng(self.task.seed)
        rows = [part.first for part in parts]
        for _ in range(_PASSES):
            self.task.deadline.check()
            solution = solvers.guarded(partial(self._solve, conic, columns - 1, rows))
            details = {"solver": self.solver, "solver_status": str(solution.status)}
            if solution.values is None or solution.margin < _LEAST_MARGIN:
                raise Stalled(solvers.explain(solution, self.solver), details)
            weights = np.append(solution.values[columns], [] if constant else [0]) / solution.margin
            worst = [found for part in parts if len(found := part.worst(weights, rng))]
            if not worst:
                break
            rows += worst
        functions = encoding.functions(solution, 1e-3 * solution.margin)
        return Candidate(functions, details=details | {"margin": solution.margin})

    def _solve(self, conic: Conic, columns: Array, rows: list[Array]) -> Solution:
        model = solvers.CvxpyModel(conic)
        model.constraints.append(model.cvxpy.norm(model.u[columns]) <= 1)
        if sum(map(len, rows)):
            matrix = np.vstack(rows)[:, : len(columns)]
            model.constraints.append(matrix @ model.u[columns] >= model.u[0])
        return model.solve(self.solver)


class _Sampled:
    """One condition at points, as rows of about unit length with the constant last."""

    def __init__(
        self, condition: Condition, template: Template, samples: Samples, guess: Readings
    ) -> None:
        self.condition, self.template = condition, template
        self.samples, self.guess = samples, guess
        self._typical: dict[int, float] = {}
        self.rows, scores = self._at(samples[condition.region])
        self.first = self.rows[np.argsort(scores, kind="stable")[: 4 * template.size + 20]]

    def _at(self, points: Array) -> tuple[Array, Array]:
        """The rows, and their values for the guess."""
        total, scores = np.zeros((len(points), self.template.size + 1)), np.zeros(len(points))
        for index, goal in enumerate(self.condition.goals if len(points) else ()):
            rows = np.column_stack(self.template.rows(goal.form, points))
            lengths, values = np.linalg.norm(rows, axis=1), self.guess.of(goal.form, points)
            floor = 0.02 * self._typical.setdefault(index, float(np.median(lengths))) + 1e-300
            weights = (_GAIN * (values > 0) if index else 1.0) / (lengths + floor)
            total += weights[:, None] * rows
            scores += weights * values
        return total, scores

    def worst(self, weights: Array, rng: np.random.Generator | None) -> Array:
        """Rows that fall short, if any is near to failing. The weights make the margin 1.

        With `rng` it looks between the samples too.
        """
        if not len(self.rows):
            return self.rows
        scores, region = self.rows @ weights, self.condition.region
        known = self.samples[region][: len(scores)], scores
        points, found = known[0][:0], scores[:0]
        if rng is not None:
            points, found = worst_points(
                lambda p: self._at(p)[0] @ weights, self.samples, region, rng, known
            )
        if min(scores.min(), found.min(initial=1)) > _NEAR_FAILURE:
            return self.rows[:0]
        self.samples.add(region, points[found < _SHORT])
        lowest = np.argsort(scores, kind="stable")[: 2 * self.template.size]
        between = self._at(points[found < _SHORT])[0]
        return np.vstack([self.rows[lowest[scores[lowest] < _SHORT]], between])
