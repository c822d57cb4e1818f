"""A constraint set at the samples, as rows that are linear in the coefficients."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cegis.backends.protocols import Task
from cegis.kernel.barriers.forms import Condition, Form
from cegis.numerics.evaluate import Array, Mask
from cegis.numerics.samples import Samples
from cegis.numerics.template import Template
from cegis.numerics.tightness import rests

from .hinge import TOLERANCE, Rows

_FLOOR = 0.02  # Rows shorter than this share of the usual length are not stretched further.
_SPARED = 0.04  # The radius round an equilibrium, in widths of the box.


@dataclass(frozen=True)
class Style:
    #: The weight of the goals that excuse the main one.
    gain: float = 1
    #: Whether the first fit is negative at starts that fail, as well as on the boundary.
    failing: bool = False
    #: Whether to ask only for a negative barrier near equilibria, where its flow has no margin.
    #: The candidate is then proved in another form, which asks nothing of the flow there.
    sparing: bool = False
    #: How many of a condition's goals to use. Fewer ask for more, but are easier to fit.
    goals: int = 2
    #: As for an Objective.
    tolerance: float = TOLERANCE


class SampledConditions:
    """`rows` has a row for each condition and each sample of its region, as of the last refresh."""

    def __init__(self, task: Task, template: Template, style: Style, samples: Samples) -> None:
        self.task, self.template, self.style, self.samples = task, template, style, samples
        conditions = task.rules.conditions
        self._goals = min(max(len(condition.goals) for condition in conditions), style.goals)
        self.rows = self._blank(0)
        #: For each condition, the row of each sample of its region.
        self.index = {c: np.empty(0, dtype=int) for c in conditions if not task.settles(c)}
        self._typical: dict[Form, float] = {}

    def refresh(self) -> None:
        """Add rows for the samples that are new."""
        parts, count = [self.rows], len(self.rows)
        for condition, rows in self.index.items():
            points = self.samples[condition.region][len(rows) :]
            if len(points):
                parts.append(self.at(condition, points))
                self.index[condition] = np.append(rows, count + np.arange(len(points)))
                count += len(points)
        self.rows = Rows.stacked(parts)

    def at(self, condition: Condition, points: Array) -> Rows:
        rows = self._blank(len(points))
        for index, goal in enumerate(condition.goals[: self._goals]):
            matrix, offset = self.normalised(goal.form, points)
            weight = self.style.gain if index else 1
            if all(term.function in self.task.given for term in goal.form.terms):
                weight = 1e9  # The goal is decided.
            np.multiply(weight, matrix, out=rows.matrix[index])
            rows.offset[index] = weight * offset
        rising = {term.function for term in condition.goals[0].form.terms if term.lie}
        for guide in self.task.rules.guides if self.style.sparing else ():
            if guide.barrier.terms[0].function in rising:
                near = self._near_rest(points)
                rows.matrix[0, near], rows.offset[0, near] = self.normalised(
                    -guide.barrier, points[near]
                )
        return rows

    def normalised(self, form: Form, points: Array) -> tuple[Array, Array]:
        """Rows of about unit length, so that the speed of the flow does not weigh them."""
        matrix, offset = self.template.rows(form, points)
        lengths = np.sqrt(np.einsum("ij,ij->i", matrix, matrix) + offset**2)
        if form not in self._typical and len(points):
            self._typical[form] = float(np.sort(lengths)[len(lengths) // 2])
        lengths += _FLOOR * self._typical.get(form, 0) + 1e-300
        matrix /= lengths[:, None]
        return matrix, offset / lengths

    def _blank(self, count: int) -> Rows:
        shape = self._goals, count
        return Rows(np.zeros((*shape, self.template.size)), np.zeros(shape))

    def _near_rest(self, points: Array) -> Mask:
        widths = 2 * self.template.basis.radii
        gaps = (points[:, None, : len(widths)] - rests(self.task.regions)) / widths
        return np.asarray((np.linalg.norm(gaps, axis=2) < _SPARED).any(axis=1))
