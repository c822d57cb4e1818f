"""One fit of a template to a constraint set, kept up to date as samples arrive."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from cegis.backends.protocols import Task
from cegis.claims.forms import Condition, Form
from cegis.model.expr import Expr
from cegis.numerics.evaluate import Array, Mask
from cegis.numerics.hunting import hunt, zeros
from cegis.numerics.samples import Samples
from cegis.numerics.template import Template
from cegis.numerics.tightness import rests

from .hinge import ENOUGH, Descent, Rows, descend, scores_of, separate
from .labels import labels

_RIDGE = 1e-2
_HUNTS = 12
_BATCH = 30  # The worst so many points of a hunt are kept, and a spread of as many others.
_LEAK = 0.25  # A score below this, between samples, calls for another fit.
_FLOOR = 0.02  # Rows shorter than this share of the usual length are not stretched further.
_SPARED = 0.04  # The radius round an equilibrium, in widths of the box.


@dataclass(frozen=True)
class Style:
    #: The weight of the goals that excuse the main one.
    gain: float = 1
    #: Whether the first fit is negative at starts that fail, as well as on the wall.
    failing: bool = False
    #: Whether to ask only for a negative barrier near equilibria, where its flow has no margin.
    #: The candidate is then proved in another form, which asks nothing of the flow there.
    sparing: bool = False
    #: How many of a condition's goals to use. Fewer ask for more, but are easier to fit.
    goals: int = 2


class Fitting:
    def __init__(
        self,
        task: Task,
        template: Template,
        style: Style,
        samples: Samples,
        descend: Descent = descend,
    ) -> None:
        self._descend = descend
        self.task, self.template, self.style, self.samples = task, template, style, samples
        conditions = task.rules.conditions
        self._goals = min(max(len(condition.goals) for condition in conditions), style.goals)
        self._rows = self._blank(0)
        #: For each condition, the row of each sample of its region.
        self._index = {c: np.empty(0, dtype=int) for c in conditions if not task.settles(c)}
        self._typical: dict[Form, float] = {}
        self._rng = np.random.default_rng([task.seed, 3])
        self.coefficients, self._ridge = np.zeros(template.size), _RIDGE
        if not task.conditions.convex:
            self._start()

    def _start(self) -> None:
        """Give each barrier the signs that simulation suggests, and start each clock alike."""
        inside, outside = labels(self.samples, self.style.failing, self.task.deadline)
        forms = dict.fromkeys(f for g in self.task.rules.guides for f in (g.barrier, g.clock))
        parts = [self._normalised(form, inside) for form in forms]
        parts += [self._normalised(-form, outside) for form in forms]
        rows = Rows(*(np.concatenate(each)[None] for each in zip(*parts, strict=True)))
        self.coefficients = self._descend(rows, self.coefficients, _RIDGE, self.task.deadline).c

    def update(self) -> bool:
        """Refit to all samples, and to the violations found near them. True if all are met."""
        for _ in range(_HUNTS):
            self._take_new_samples()
            fit = separate(
                self._rows, self.coefficients, self._ridge, self.task.deadline, self._descend
            )
            self.coefficients, self._ridge = fit.c, fit.ridge
            if not fit.met or not self._leaks():
                break
        return fit.met

    def functions(self) -> dict[str, Expr]:
        """Exact, with no more digits than the margin calls for."""
        size = float(np.abs(self.coefficients).max())
        return self.template.export(self.coefficients, 1e-2 / max(size, 1))

    def violations(self) -> dict[str, Array]:
        """The samples that are not met, the worst first, by condition."""
        scores = self._rows.scores(self.coefficients)
        worst_first = sorted(self._index.items(), key=lambda c: scores[c[1]].min(initial=1))
        found = {}
        for condition, rows in worst_first:
            order = np.argsort(scores[rows])[: min(np.count_nonzero(scores[rows] < ENOUGH), 50)]
            if len(order):
                found[condition.name] = self.samples[condition.region][order]
        return found

    def _take_new_samples(self) -> None:
        parts, count = [self._rows], len(self._rows)
        for condition, rows in self._index.items():
            points = self.samples[condition.region][len(rows) :]
            if len(points):
                parts.append(self._rows_at(condition, points))
                self._index[condition] = np.append(rows, count + np.arange(len(points)))
                count += len(points)
        self._rows = Rows.stacked(parts)

    def _leaks(self) -> bool:
        """Look between the samples, and add the points that fall short if any does so badly."""
        samples, goals, leaks = self.samples, self._rows.goals(self.coefficients), False
        for condition, rows in self._index.items():
            region, score = condition.region, partial(self._scores, condition)
            points, scores = samples[region][: len(rows)], scores_of(goals[:, rows])
            if len(condition.goals) > 1:
                excuse = partial(self._values, condition.goals[1].form)
                drawn = points[: len(samples[region]) - len(samples.counterexamples[region])]
                kinks = zeros(excuse, drawn, len(samples.regions.box), len(drawn) // 3)
                kinks = kinks[samples.margin(region)(kinks) >= 0]
                points, scores = np.vstack([points, kinks]), np.append(scores, score(kinks))
            elif len(self.task.regions.box) <= 2 and region != "transit" and not leaks:
                continue  # On a curve the samples are dense.
            moved, found = hunt(score, samples, region, self._rng, (points, scores))
            points = np.vstack([moved, points[len(rows) :]])
            scores = np.append(found, scores[len(rows) :])
            if (scores < _LEAK).any():
                short = np.flatnonzero(scores < 0.9)
                short = short[np.argsort(scores[short])]
                samples.add(
                    region,
                    points[np.append(short[:_BATCH], short[_BATCH :: 1 + len(short) // _BATCH])],
                )
                leaks = True
        return leaks

    def _values(self, form: Form, points: Array) -> Array:
        matrix, offset = self.template.rows(form, points)
        return matrix @ self.coefficients + offset

    def _scores(self, condition: Condition, points: Array) -> Array:
        return self._rows_at(condition, points).scores(self.coefficients)

    def _blank(self, count: int) -> Rows:
        shape = self._goals, count
        return Rows(np.zeros((*shape, self.template.size)), np.zeros(shape))

    def _rows_at(self, condition: Condition, points: Array) -> Rows:
        rows = self._blank(len(points))
        for index, goal in enumerate(condition.goals[: self._goals]):
            matrix, offset = self._normalised(goal.form, points)
            weight = self.style.gain if index else 1
            if not matrix.any():  # A given function decides this goal.
                weight = 1e9
            rows.matrix[index], rows.offset[index] = weight * matrix, weight * offset
        rising = {term.function for term in condition.goals[0].form.terms if term.lie}
        for guide in self.task.rules.guides if self.style.sparing else ():
            if guide.barrier.terms[0].function in rising:
                near = self._near_rest(points)
                rows.matrix[0, near], rows.offset[0, near] = self._normalised(
                    -guide.barrier, points[near]
                )
        return rows

    def _near_rest(self, points: Array) -> Mask:
        widths = 2 * self.template.basis.radii
        gaps = (points[:, None, : len(widths)] - rests(self.task.regions)) / widths
        return np.asarray((np.linalg.norm(gaps, axis=2) < _SPARED).any(axis=1))

    def _normalised(self, form: Form, points: Array) -> tuple[Array, Array]:
        """Rows of about unit length, so that the speed of the flow does not weigh them."""
        matrix, offset = self.template.rows(form, points)
        lengths = np.sqrt(np.einsum("ij,ij->i", matrix, matrix) + offset**2)
        if form not in self._typical and len(points):
            self._typical[form] = float(np.sort(lengths)[len(lengths) // 2])
        lengths += _FLOOR * self._typical.get(form, 0) + 1e-300
        return matrix / lengths[:, None], offset / lengths
