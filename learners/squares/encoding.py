"""Conditions as SOS constraints: an identity for each piece of the region and each field."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from cegis.kernel.barriers.forms import Condition, Form
from cegis.kernel.barriers.regions import RegionName
from cegis.kernel.language.expr import Expr
from cegis.sos.evidence import Requirement
from cegis.sos.pieces import Case
from cegis.sos.polynomial import Polynomial, full_basis
from cegis.sos.programme import LARGE, MEDIUM, Programme, Solution, nonnegative

from .setting import Setting

#: The most pairs of equations, over all identities, that a programme may have. Each takes a float.
_MEMORY = 2 * LARGE**2


class TooLarge(Exception):
    """The programme would not fit in memory, or would take hours."""

    REASON = "the programme is too large for the memory, which leaves feasibility open"


@dataclass(frozen=True)
class _Imposed:
    condition: Condition
    margin: Polynomial
    exponent: int
    pieces: dict[Case, tuple[Requirement, int]]


class Encoding:
    """A programme whose unknowns include the coefficients of a task's functions.

    A bound on its size leaves the functions no scale of their own. So constants and given
    functions are multiplied by an unknown `unit`, by which the result is divided.
    """

    def __init__(
        self,
        setting: Setting,
        lift: int = 0,
        fixed_margin: float | None = None,
        unit: float | None = None,
        given: Mapping[str, Expr] | None = None,
    ) -> None:
        """As in the paper, multipliers have the functions' degree, plus `lift`, if affordable."""
        self.setting, self.lift, task = setting, lift, setting.task
        if len(setting.basis) > LARGE:
            raise TooLarge
        self.given = task.given if given is None else given
        self.programme = Programme(len(setting.box), fixed_margin)
        basis = full_basis(len(setting.box), task.degree, range(len(task.regions.box)))
        free = (name for name in task.conditions.functions if name not in self.given)
        self.unknowns = {name: self.programme.unknown(basis) for name in free}
        self._unit = None if unit is None else Polynomial.constant(len(setting.box), unit)
        self._imposed: list[_Imposed] = []
        self._cost = 0

    @property
    def unit(self) -> Polynomial:
        if self._unit is None:
            self._unit = self.programme.number()
            self.programme.require(nonnegative(self._unit - self.programme.margin))
        return self._unit

    def function(self, name: str) -> Polynomial:
        if name in self.unknowns:
            return self.unknowns[name]
        return self.unit * self.setting.known(self.given[name])

    def forms(self, form: Form) -> Iterator[Polynomial]:
        """The form, for each field if it depends on the flow."""
        flows = any(term.lie for term in form.terms)
        for field in self.setting.fields if flows else [[]]:
            parts = [self.unit * float(form.constant)] if form.constant else []
            for term in form.terms:
                function = self.function(term.function)
                value = function.lie(field) if term.lie else function
                parts.append(value * self.setting.known(term.weight))
            yield reduce(add, parts)

    def exponent(self, form: Form) -> int:
        """A form is scaled by this power of 2. Rates of one function are measured in its speed."""
        alone = len({term.function for term in form.terms}) == 1
        timed = alone and any(term.lie for term in form.terms)
        return -round(math.log2(self.setting.speed)) if timed else 0

    def impose(
        self, condition: Condition, margin: Polynomial, gain: Polynomial | None = None
    ) -> None:
        """Ask that the first goal, plus a non-negative gain times the second, have this margin."""
        form = condition.goals[0].form
        exponent = self.exponent(form)
        for each in self.forms(form):
            if gain is not None and len(condition.goals) > 1:
                each += next(self.forms(condition.goals[1].form)) * gain
            pieces = self.require(condition.region, each * 2.0**exponent - margin)
        exact = not self.setting.flow.remainders and len(self.setting.fields) == 1
        if len(condition.goals) == 1 and (exact or not condition.uses_flow):
            self._imposed.append(_Imposed(condition, margin, exponent, pieces))

    def require(
        self, region: RegionName, target: Polynomial
    ) -> dict[Case, tuple[Requirement, int]]:
        """Ask for target >= 0 on a region. Returns each piece's identity, and its index."""
        setting, found = self.setting, {}
        for piece in setting.cover(region).pieces:
            setting.task.deadline.check()
            domain, local = setting.domain(piece), target.zoomed(setting.box, piece.box)
            degree = setting.task.degree + 2 + self.lift
            while degree > 0 and domain.size(local, degree) > _affordable(setting):
                degree -= 2
            lean = domain.size(local) > MEDIUM and len(local.axes) > 4 and local.degree > 2
            if domain.size(local) > (20 if lean else 1) * LARGE:
                raise TooLarge
            requirement = domain.nonnegative(local, degree, lean)
            self._spend(len(requirement.identity.support))
            found[piece] = requirement, self.programme.require(requirement.identity)
        return found

    def leave_room(self) -> None:
        """Let the Gram matrices' traces add up to less than 1."""
        self.programme.require(nonnegative(self.programme.number()))

    def _spend(self, equations: int) -> None:
        self._cost += equations**2
        if self._cost > _MEMORY:
            raise TooLarge

    def functions(self, solution: Solution, accuracy: float) -> dict[str, Expr]:
        """Exact functions, whose coefficients are off by at most `accuracy` before scaling."""
        unit, found = self._unit_value(solution), dict(self.given)
        for name, unknown in self.unknowns.items():
            values = solution.of(unknown).coefficients
            share = accuracy / max(float(abs(values).max()), accuracy)
            found[name] = self.setting.basis.export(values / unit, share)
        return found

    def _unit_value(self, solution: Solution) -> float:
        return 1.0 if self._unit is None else _number(self._unit, solution)

    def evidence(self, solution: Solution) -> dict[str, Any]:
        """For each condition whose identities speak of the true dynamics."""
        unit, problem = self._unit_value(solution), self.setting.task.regions.problem
        found = {}
        for each in self._imposed:
            names = problem.variables if each.condition.uses_flow else problem.states
            margin, weight = _number(each.margin, solution), unit * 2.0**each.exponent
            leaves = {
                piece: requirement.leaf(solution.multipliers[index], margin, weight, len(names))
                for piece, (requirement, index) in each.pieces.items()
            }
            cover = self.setting.cover(each.condition.region)
            found[each.condition.name] = cover.evidence(leaves.__getitem__)
        return found


def _affordable(setting: Setting) -> int:
    return MEDIUM if len(setting.task.regions.box) <= 3 else MEDIUM // 6


def _number(constant: Polynomial, solution: Solution) -> float:
    return float(np.sum(solution.of(constant).coefficients))
