"""The values that known functions give to conditions, at points."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from cegis.kernel.barriers.forms import Condition, Form
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import Expr
from cegis.numerics.evaluate import Array, Evaluator, Mask
from cegis.numerics.samples import Samples
from cegis.problem import Problem


class Readings:
    """Compiles each function and its Lie derivative once, for all the forms that use them."""

    def __init__(self, problem: Problem, functions: Mapping[str, Expr]) -> None:
        self._problem, self._functions = problem, functions
        self._compiled: dict[Expr, Evaluator] = {}

    def of(self, form: Form, points: Array) -> Array:
        total = np.full(len(points), float(form.constant))
        for term in form.terms:
            function = self._functions[term.function]
            if term.lie:
                function = lie_derivative(function, self._problem.field)
            total += self._value(term.weight, points) * self._value(function, points)
        return total

    def slack(self, condition: Condition, points: Array) -> tuple[Array, Mask]:
        """The greatest of the goals at each point, and whether all of them fail there."""
        values = np.array([self.of(goal.form, points) for goal in condition.goals])
        strict = np.array([[goal.strict] for goal in condition.goals])
        holds = np.where(strict, values > 0, values >= 0)
        return values.max(axis=0), ~np.asarray(holds.any(axis=0))

    def violations(
        self, conditions: Iterable[Condition], samples: Samples, most: int
    ) -> dict[str, Array]:
        """For each condition that fails at some samples, the worst of them first."""
        found = {}
        for condition in conditions:
            points = samples[condition.region]
            slack, fails = self.slack(condition, points)
            if fails.any():
                found[condition.name] = points[fails][np.argsort(slack[fails])[:most]]
        return found

    def _value(self, expression: Expr, points: Array) -> Array:
        if expression not in self._compiled:
            self._compiled[expression] = Evaluator([expression], self._problem.variables)
        return self._compiled[expression](points)[:, 0]
