"""Conditions at sample points, as linear functions of the unknown functions' coefficients."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from cegis.kernel.barriers.forms import Form, Term
from cegis.kernel.language.expr import Expr
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Array, Evaluator
from cegis.problem import Problem


class Template:
    """The functions of a constraint set, with one vector of coefficients for all unknown ones."""

    def __init__(
        self, problem: Problem, basis: Basis, functions: Sequence[str], given: Mapping[str, Expr]
    ) -> None:
        self.problem, self.basis, self.given = problem, basis, given
        unknowns = [name for name in functions if name not in given]
        size = len(basis)
        self.columns = {name: slice(i * size, (i + 1) * size) for i, name in enumerate(unknowns)}
        self.size = size * len(unknowns)
        self._field = Evaluator(problem.dynamics, problem.variables)
        self._compiled: dict[Form, tuple[list[Term], Evaluator]] = {}

    def rows(self, form: Form, points: Array) -> tuple[Array, Array]:
        """(A, b): at the points, which have every variable, the form is A @ coefficients + b."""
        if form not in self._compiled:
            free = [term for term in form.terms if term.function not in self.given]
            known = Form(tuple(t for t in form.terms if t not in free), form.constant)
            fixed = [known.at(self.given, self.problem.field), *(term.weight for term in free)]
            self._compiled[form] = free, Evaluator(fixed, self.problem.variables)
        free, evaluate = self._compiled[form]
        values, basis = evaluate(points), self.basis
        blocks = []
        for index, term in enumerate(free, 1):
            block = basis.lie(points, self._field(points)) if term.lie else basis.values(points)
            block *= values[:, index, None]
            blocks.append(block)
        if len(blocks) == 1 and len(self.columns) == 1:
            return blocks[0], values[:, 0]
        matrix = np.zeros((len(points), self.size), order="F")  # As the blocks are.
        for term, block in zip(free, blocks, strict=True):
            matrix[:, self.columns[term.function]] += block
        return matrix, values[:, 0]

    def export(self, coefficients: Array, accuracy: float = 1e-9) -> dict[str, Expr]:
        found = {n: self.basis.export(coefficients[at], accuracy) for n, at in self.columns.items()}
        return {**self.given, **found}
