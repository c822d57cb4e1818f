"""One fit of a template to a constraint set, kept up to date as samples arrive."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import partial
from typing import ClassVar

import numpy as np

from cegis.backends.protocols import Task
from cegis.kernel.barriers.forms import Condition, Form
from cegis.kernel.language.expr import Expr
from cegis.numerics.evaluate import Array
from cegis.numerics.samples import Samples
from cegis.numerics.template import Template
from cegis.numerics.violations.search import local_search, worst_points, zeros

from .conditions import SampledConditions, Style
from .hinge import ENOUGH, Fit, Minimiser, Objective, Rows
from .labels import labels
from .rescaling import in_frame, rescaled

_RIDGE = 1e-2
_BATCH = 30  # The worst so many points of a search are kept, and a spread of others.
_NEAR_FAILURE = 0.25  # A score below this, between samples, calls for another fit.


class Fitting(ABC):
    #: The most searches for counterexamples before a candidate is proposed.
    searches: ClassVar[int]

    def __init__(
        self, task: Task, template: Template, style: Style, samples: Samples, minimise: Minimiser
    ) -> None:
        self.task, self.template, self.style, self.samples = task, template, style, samples
        self.conditions = SampledConditions(task, template, style, samples)
        self.coefficients = np.zeros(template.size)
        self._minimise, self._rng = minimise, np.random.default_rng([task.seed, 3])
        self._loss, self._scores = 0.0, np.empty(0)
        self._start()

    @abstractmethod
    def _start(self) -> None:
        """Prepare for the first fit."""

    @abstractmethod
    def _refit(self) -> tuple[Fit, Array]:
        """Set the coefficients. Returns the fit, and the score of each row."""

    @abstractmethod
    def _falsify(self) -> bool:
        """Look between the samples, and add the points that fall short if any does so badly."""

    def update(self) -> bool:
        """Refit to all samples, and to the counterexamples found near them. True if all are met."""
        for _ in range(self.searches):
            self.conditions.refresh()
            fit, self._scores = self._refit()
            self._loss = fit.loss
            if not fit.met or self.task.textbook or not self._falsify():
                break
        return fit.met

    def functions(self) -> dict[str, Expr]:
        """Exact, with no more digits than the margin calls for."""
        size = float(np.abs(self.coefficients).max())
        return self.template.export(self.coefficients, 1e-2 / max(size, 1))

    def details(self) -> dict[str, float]:
        """The loss without its ridge, and the least score of coefficients of unit length."""
        scores = self.conditions.rows.scores(self.coefficients)
        size = np.linalg.norm(self.coefficients) or 1
        return {"loss": self._loss, "margin": float(scores.min() / size) if len(scores) else 0.0}

    def violations(self) -> dict[str, Array]:
        """The samples that are not met, the worst first, by condition."""
        scores, index = self._scores, self.conditions.index
        found = {}
        for condition, rows in sorted(index.items(), key=lambda c: scores[c[1]].min(initial=1)):
            order = np.argsort(scores[rows])[: min(np.count_nonzero(scores[rows] < ENOUGH), 50)]
            if len(order):
                found[condition.name] = self.samples[condition.region][order]
        return found

    def _score(self, condition: Condition, points: Array) -> Array:
        return self.conditions.at(condition, points).scores(self.coefficients)

    def _keep(self, condition: Condition, points: Array, scores: Array, below: float) -> bool:
        """If one of the points nearly fails, make samples of those that score `below`."""
        if not (scores < _NEAR_FAILURE).any():
            return False
        short = np.flatnonzero(scores < below)
        short = short[np.argsort(scores[short])]
        chosen = np.append(short[:_BATCH], short[_BATCH :: 1 + len(short) // (2 * _BATCH)])
        self.samples.add(condition.region, points[chosen])
        return True


class LocalFitting(Fitting):
    """For conditions with several goals. It finds a minimum near what simulation suggests."""

    searches = 12
    _LEAST_RIDGE = 1e-13

    def _start(self) -> None:
        """Give each barrier the signs that simulation suggests, and each ranking function too."""
        arrive = self.task.conditions.arrives
        inside, outside = labels(self.samples, self.style.failing, arrive, self.task.deadline)
        forms = dict.fromkeys(f for g in self.task.rules.guides for f in (g.barrier, g.ranking))
        parts = [self.conditions.normalised(form, inside) for form in forms]
        parts += [self.conditions.normalised(-form, outside) for form in forms]
        objective, self._ridge = Objective(Rows.joined(parts), _RIDGE, _RIDGE), _RIDGE
        self.coefficients = self._minimise(objective, self.coefficients, self.task.deadline).c

    def _refit(self) -> tuple[Fit, Array]:
        rows, tolerance = self.conditions.rows, self.style.tolerance
        objective = Objective(rows, self._ridge, self._LEAST_RIDGE, tolerance=tolerance)
        fit = self._minimise(objective, self.coefficients, self.task.deadline)
        self.coefficients, self._ridge = fit.c, fit.ridge
        return fit, objective.rows.scores(fit.c)

    def _falsify(self) -> bool:
        """In the plane, points on v = 0 show most failures, and only the boundary is searched."""
        samples, index = self.samples, self.conditions.index
        kinks = {condition: self._kinks(condition) for condition in index}
        planar = len(samples.regions.box) <= 2
        if planar and sum(self._keep(condition, *kinks[condition], 0.9) for condition in index):
            return True
        failed = False
        for condition, rows in index.items():
            region, (points, scores) = condition.region, kinks[condition]
            if planar and region != "exit":
                continue
            known = samples[region][: len(rows)], self._scores[rows]
            known = np.vstack([known[0], points]), np.append(known[1], scores)
            moved, found = worst_points(
                partial(self._score, condition), samples, region, self._rng, known
            )
            points, scores = np.vstack([moved, points]), np.append(found, scores)
            failed |= self._keep(condition, points, scores, 0.9)
        return failed

    def _kinks(self, condition: Condition) -> tuple[Array, Array]:
        """Points where the excuse for the main goal just ends, and their scores."""
        samples, region = self.samples, condition.region
        drawn = samples[region][: len(samples[region]) - len(samples.counterexamples[region])]
        if len(condition.goals) == 1:
            return drawn[:0], np.empty(0)
        excuse, states = partial(self._values, condition.goals[1].form), len(samples.regions.box)
        kinks = zeros(excuse, drawn, states, len(drawn) // 2, self._rng.random())
        kinks = kinks[samples.margin(region)(kinks) >= 0]
        return kinks, self._score(condition, kinks)

    def _values(self, form: Form, points: Array) -> Array:
        matrix, offset = self.template.rows(form, points)
        return matrix @ self.coefficients + offset


class ConvexFitting(Fitting):
    """For conditions with one goal each. Scores are measured in the frame of `rescaling`."""

    searches = 25
    _RESCALINGS = 12
    _LEAST_RIDGE = 1e-6  # Below this, a new frame does more than a lower ridge.
    _LARGEST = 1e13  # Of the coefficients, for a margin of 1. Beyond it, rounding decides.
    _REACHES = 0.04, 0.02, 0.01, 0.004, 0.002

    def _start(self) -> None:
        self._frame, self._y = np.eye(self.template.size), self.coefficients
        self._framed: Rows | None = None

    def _refit(self) -> tuple[Fit, Array]:
        """It gives up once the loss has stalled in two frames running."""
        rows, stalls = self.conditions.rows, 0
        for _ in range(self._RESCALINGS):
            if self._framed is not None:
                self._frame, self._y = rescaled(rows, self._framed, self._frame, self._y)
            self._framed = in_frame(rows, self._frame)
            objective = Objective(self._framed, _RIDGE, self._LEAST_RIDGE, self._frame)
            fit = self._minimise(objective, self._y, self.task.deadline)
            self._y, self.coefficients = fit.c, self._frame @ fit.c
            stalls = stalls + 1 if fit.stalled else 0
            if fit.met or stalls == 2 or not np.linalg.norm(self.coefficients) < self._LARGEST:
                break
        return fit, objective.rows.scores(fit.c)

    def _falsify(self) -> bool:
        """Many samples are nearly tight, and the failures between them are narrow."""
        failed, members = False, len(self.template.basis)
        for condition, rows in self.conditions.index.items():
            if not len(rows):
                continue
            tightest = np.argsort(self._scores[rows])[: 60 + members]
            starts = np.append(tightest, self._rng.integers(len(rows), size=len(tightest) // 2))
            score, region = partial(self._score, condition), condition.region
            known = (
                self.samples[region][starts],
                self.conditions.rows.scores(self.coefficients)[rows[starts]],
            )
            points, _ = local_search(
                score, self.samples, region, self._rng, known, self._REACHES, 4
            )
            scores = in_frame(self.conditions.at(condition, points), self._frame).scores(self._y)
            failed |= self._keep(condition, points, scores, ENOUGH)
        return failed
