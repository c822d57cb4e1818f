"""The `sos` learner: SOS constraints where they are cheap, and samples for the rest, in cvxpy."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from cegis.claims.forms import Condition, Form
from cegis.model.expr import Expr
from cegis.model.formula import atoms
from cegis.numerics.evaluate import Array, Evaluator
from cegis.numerics.rows import Template
from cegis.numerics.samples import Samples
from cegis.search.protocols import Candidate, Stalled, Task
from cegis.search.tightness import tight_conditions
from cegis.sos import solvers
from cegis.sos.conic import Conic
from cegis.sos.encoding import Encoding
from cegis.sos.programme import Solution
from cegis.sos.route import Route
from cegis.sos.setting import Setting

from .fit import FitLearner

#: The most equations, over all pieces of a region, for which SOS counts as cheap in cvxpy.
_CHEAP = 1500
#: After so many rounds of counterexamples, every condition becomes an SOS constraint.
_LEAKS = 4
#: The weight of a goal that excuses the main one, at a point where the last functions met it.
_GAIN = 10.0
_LEAST_MARGIN = 1e-8


class SosLearner:
    options: ClassVar[dict[str, str]] = {"solver": solvers.HELP}
    searches_beta = True

    def __init__(self, task: Task) -> None:
        solvers.library("cvxpy")
        self.task, self.setting = task, Setting(task, with_flow=False)
        self.template = Template(
            task.regions.problem, self.setting.basis, task.conditions.functions, task.given
        )
        solver = solvers.chosen(task.options.get("solver", solvers.DEFAULT))
        self.solver = solver if solver in solvers.cvxpy_solvers() else "clarabel"
        self.conditions = [each for each in task.rules.conditions if not task.settles(each)]
        excuses = sum(len(each.goals) - 1 for each in self.conditions)
        self._whole = Route(task, solver) if excuses <= 1 else None
        self._rough = FitLearner(task) if excuses else None
        self._last: Mapping[str, Expr] | None = None
        self._rounds = 0

    def propose(self, samples: Samples) -> Candidate:
        task = self.task
        self._rounds += 1
        # Samples can neither find beta nor meet a condition that has no margin.
        needed = task.conditions.beta and task.beta is None
        needed = needed or tight_conditions(task.rules, task.regions)
        if self._whole and (needed or self._rounds > _LEAKS):
            route, self._whole = self._whole, None
            try:
                return route.candidate()
            except Stalled:
                if needed:
                    raise
        if needed:
            raise Stalled("the solver's functions could not be proved to meet the conditions")
        try:
            return self._mixed(samples)
        except Stalled:
            if self._rough or not self._whole:
                raise
        route, self._whole = self._whole, None  # Its margin may be too small for samples to show.
        return route.candidate()

    def _mixed(self, samples: Samples) -> Candidate:
        """The problem is convex once it is fixed where each goal is excused.

        That is taken from the last functions, or else from a quick fit to the samples alone.
        """
        for fresh in (True,) if self._last is None or not self._rough else (False, True):
            if fresh and self._rough:
                self._last = self._rough.propose(samples).functions
            encoding, solution = self._solve(samples)
            details = {"solver": self.solver, "solver_status": str(solution.status)}
            if solution.margin > _LEAST_MARGIN:
                self._last = encoding.functions(solution, 1e-3 * solution.margin)
                return Candidate(self._last, details=details | {"margin": solution.margin})
        raise Stalled(solvers.explain(solution, self.solver), details)

    def _solve(self, samples: Samples) -> tuple[Encoding, Solution]:
        encoding = Encoding(self.setting, lift=-2 if len(self.setting.box) > 2 else 0)
        rows = []
        for condition in self.conditions:
            margin = encoding.programme.margin
            if self._is_cheap(condition):
                encoding.impose(condition, margin)
            else:
                rows.append(self._rows(condition, samples[condition.region]))
        matrix = np.vstack([np.zeros((0, self.template.size + 1)), *rows])
        unknowns = [*encoding.unknowns.values(), *([encoding.unit] if matrix[:, -1].any() else [])]
        columns = np.concatenate([each.weights.indices for each in unknowns]) - 1
        encoding.leave_room()

        def run() -> Solution:
            model = solvers.CvxpyModel(Conic(encoding.programme))
            coefficients: Any = model.u[columns]
            model.constraints.append(model.cvxpy.norm(coefficients) <= 1)
            if len(matrix):
                model.constraints.append(matrix[:, : len(columns)] @ coefficients >= model.u[0])
            return model.solve(self.solver)

        solution = solvers.guarded(run)
        return encoding, solution

    def _is_cheap(self, condition: Condition) -> bool:
        """A condition on the flow has a higher degree, and disturbances as further variables."""
        task = self.task
        known = [
            *task.given.values(),
            *(atom.expr for atom in atoms(task.regions[condition.region])),
        ]
        if condition.uses_flow or len(condition.goals) > 1 or not all(e.polynomial for e in known):
            return False
        size = math.comb(len(task.regions.box) + task.degree, task.degree)
        return size * len(self.setting.cover(condition.region).pieces) <= _CHEAP

    def _rows(self, condition: Condition, points: Array) -> Array:
        """The last column is the constant."""
        problem = self.task.regions.problem
        rows = self._normalised(condition.goals[0].form, points)
        for goal in condition.goals[1:]:
            assert self._last is not None
            value = Evaluator([goal.form.at(self._last, problem.field)], problem.variables)
            rows += _GAIN * (value(points) > 0) * self._normalised(goal.form, points)
        return rows

    def _normalised(self, form: Form, points: Array) -> Array:
        rows = np.column_stack(self.template.rows(form, points))
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        return np.asarray(rows / (lengths + 0.02 * np.median(lengths) + 1e-300))
