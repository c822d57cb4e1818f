"""A cvxpy programme with SOS constraints for the cheap conditions, and samples for the rest."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from cegis.claims.forms import Condition
from cegis.model.expr import Expr
from cegis.model.formula import atoms
from cegis.numerics.evaluate import Array, Mask
from cegis.numerics.readings import Readings
from cegis.numerics.rows import Template
from cegis.numerics.samples import Samples
from cegis.search.protocols import Candidate, Stalled, Task
from cegis.sos import solvers
from cegis.sos.conic import Conic
from cegis.sos.encoding import Encoding
from cegis.sos.programme import Solution
from cegis.sos.setting import Setting

#: Limits on what counts as cheap: the equations of one piece, and of all pieces of a region.
_CHEAP_PIECE, _CHEAP_REGION = 100, 1000
#: The weight of a goal that excuses the main one, at a point where the guess meets it.
_GAIN = 10.0
_LEAST_MARGIN = 1e-8
_PASSES = 6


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

        The solver sees only the samples that the guess nearly breaks, and then any that it broke.
        """
        encoding = Encoding(self.setting, lift=-2)
        for condition in self.squared:
            encoding.impose(condition, encoding.programme.margin)
        readings = Readings(self.task.regions.problem, guess)
        parts = [self._rows(each, samples[each.region], readings) for each in self.sampled]
        rows = np.vstack([np.zeros((0, self.template.size + 1)), *(part[0] for part in parts)])
        active = np.concatenate([np.zeros(0, dtype=bool), *(part[1] for part in parts)])
        unknowns = [*encoding.unknowns.values(), *([encoding.unit] if rows[:, -1].any() else [])]
        columns = np.concatenate([each.weights.indices for each in unknowns])
        rows = rows[:, : len(columns)]
        encoding.leave_room()
        conic = Conic(encoding.programme)
        for _ in range(_PASSES):
            self.task.deadline.check()
            solution = solvers.guarded(partial(self._solve, conic, columns - 1, rows[active]))
            details = {"solver": self.solver, "solver_status": str(solution.status)}
            if solution.values is None or solution.margin < _LEAST_MARGIN:
                raise Stalled(solvers.explain(solution, self.solver), details)
            values = rows @ solution.values[columns]
            if values.min(initial=np.inf) > solution.margin / 2:
                break
            active |= _lowest(np.where(active, np.inf, values), len(columns))
        functions = encoding.functions(solution, 1e-3 * solution.margin)
        return Candidate(functions, details=details | {"margin": solution.margin})

    def _solve(self, conic: Conic, columns: Array, rows: Array) -> Solution:
        model = solvers.CvxpyModel(conic)
        model.constraints.append(model.cvxpy.norm(model.u[columns]) <= 1)
        if len(rows):
            model.constraints.append(rows @ model.u[columns] >= model.u[0])
        return model.solve(self.solver)

    def _rows(self, condition: Condition, points: Array, guess: Readings) -> tuple[Array, Mask]:
        """Rows of about unit length with the constant last, and those to begin with."""
        total, scores = np.zeros((len(points), self.template.size + 1)), np.zeros(len(points))
        for index, goal in enumerate(condition.goals if len(points) else ()):
            rows = np.column_stack(self.template.rows(goal.form, points))
            lengths, values = np.linalg.norm(rows, axis=1), guess.of(goal.form, points)
            weights = _GAIN * (values > 0) if index else 1.0
            weights /= lengths + 0.02 * np.median(lengths) + 1e-300
            total += weights[:, None] * rows
            scores += weights * values
        return total, _lowest(scores, 2 * self.template.size + 20)


def _lowest(values: Array, count: int) -> Mask:
    chosen = np.zeros(len(values), dtype=bool)
    chosen[np.argsort(values, kind="stable")[:count]] = True
    return chosen
