"""A learner's task in floating-point polynomials, in the unit coordinates of the working box."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cegis.backends.protocols import Task
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.polynomials import Expander
from cegis.kernel.barriers.regions import RegionName
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import negate
from cegis.numerics.basis import Basis
from cegis.sos.evidence import Domain
from cegis.sos.pieces import Case, Cover
from cegis.sos.polynomial import Polynomial

from .approximation import Approximator, PolynomialFlow


class Setting:
    """What every programme for one task shares. Its variables are those of `box`."""

    def __init__(self, task: Task, with_flow: bool = True) -> None:
        self.task, self.basis = task, Basis(task.regions.box, task.degree)
        self._order = task.degree + 3 if len(task.regions.box) <= 3 else 3
        self.flow = PolynomialFlow(task.regions.box, (), {})
        if with_flow:
            self.flow = PolynomialFlow.of(task.regions, self._order, task.deadline)
        self.box = self.flow.box
        self._covers: dict[RegionName, Cover] = {}
        self._domains: dict[Case, Domain] = {}

    def known(self, expression: Expr) -> Polynomial:
        """An expression in the states, or an approximation of it."""
        approximator = Approximator(self.task.regions, self._order, self.task.deadline)
        return Polynomial.of_exact(Expander(self.box)(approximator.fitted(expression)[0]))

    @cached_property
    def fields(self) -> list[list[Polynomial]]:
        """The velocities of the unit coordinates, at each corner of the disturbances."""
        radii = self.task.regions.box.radii
        return [
            [self.known(rate / radius) for rate, radius in zip(field, radii, strict=True)]
            for field in self.flow.fields
        ]

    @cached_property
    def speed(self) -> float:
        """The scale of the velocities, so that nothing need depend on the unit of time."""
        return float(np.mean([np.linalg.norm(rate.coefficients) for rate in self.fields[0]])) or 1.0

    def cover(self, region: RegionName) -> Cover:
        if region not in self._covers:
            with precision():
                outside = negate(self.task.regions[region])
                self._covers[region] = Cover(outside, self.box, goals=1)
        return self._covers[region]

    def domain(self, piece: Case) -> Domain:
        if piece not in self._domains:
            self._domains[piece] = Domain.of(piece, max(4, self.task.degree))
        return self._domains[piece]
