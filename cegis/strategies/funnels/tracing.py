"""Growing a funnel: floats propose each step, and the checker's own tube accepts it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cegis.kernel.arithmetic.intervals import Undefined
from cegis.kernel.deadline import Deadline
from cegis.kernel.funnels.funnel import Funnel, Step, Terms
from cegis.kernel.funnels.tube import Trial, Tube
from cegis.kernel.language.box import Box
from cegis.numerics.evaluate import Array, bounds, midpoint
from cegis.numerics.rounding import round_down
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem
from cegis.strategies.funnels.collocation import Collocation

_SHORTENINGS = 30
_REFUSALS = 6


@dataclass(frozen=True)
class Fineness:
    """How closely a funnel's centre follows the runs."""

    degree: int  # In the start.
    stages: int  # The degree in the time.
    #: The error of a step, as a share of the runs' spread plus `floor`.
    accuracy: float
    floor: Array
    #: How much a step may raise the errors, as a share, since the Jacobian changes during it.
    sway: float = 0.04


def extent(simulation: Simulation) -> Array:
    """A typical size for each state."""
    low, high = bounds(simulation.tube)
    width = np.maximum(high - low, 1e-4 * np.maximum(np.abs(low), np.abs(high)))
    return np.asarray(np.where(width > 0, width, width.max() or 1))


class Tracer:
    def __init__(self, problem: Problem, box: Box, fineness: Fineness, deadline: Deadline) -> None:
        self.fineness, self.deadline = fineness, deadline
        self.flow = Collocation(problem, box, fineness.degree, fineness.stages)
        self.tube = Tube(problem.field, box)
        self.steps: list[Step] = []
        self.curves: list[Array] = []
        self.state, self.errors = self.flow.first, np.zeros(len(box))
        #: The terms of all the steps that were tried, as a measure of effort.
        self.work = 0
        #: For each step, the error that it added over the error that it was allowed.
        self.roughness: list[float] = []
        self._length, self._growth = math.inf, np.ones(len(box))
        self._added = np.zeros(len(box))

    @property
    def end(self) -> Fraction:
        return self.tube.end

    def funnel(self, until: Fraction) -> Funnel:
        count = sum(piece.begin < until for piece in self.tube.slices)
        return Funnel(self.tube.box, tuple(self.steps[:count]))

    def states(self, index: int, shares: Array, monomials: Array) -> Array:
        """The centre (times, starts, states) at these shares of a step."""
        curve = self.curves[index]
        powers = (2 * shares[:, None] - 1) ** np.arange(len(curve))
        return monomials @ (powers @ curve.reshape(len(curve), -1)).reshape(-1, *curve.shape[1:])

    def advance(self, disturbances: Box, limit: Fraction | None = None) -> bool:
        """Add a step that ends by `limit`. False if none can be proved."""
        inputs = midpoint(disturbances)
        size = np.abs(self.state[1:]).sum(axis=0) + self.fineness.floor
        tolerance = np.maximum(self.fineness.accuracy * size, 1e-13 * np.abs(self.state[0]))
        if self.fineness.degree:  # Far below what the spread and the disturbances add is waste.
            tolerance = np.maximum(tolerance, self._added / 100)
        if not self.steps:
            speed = np.abs(self.flow.field(np.append(self.state[0], inputs)))
            self._length = 1 / (np.nan_to_num(speed / size).max() or 1)
        refusals = 0
        for _ in range(_SHORTENINGS):
            self.deadline.check()
            if not 1e-9 * float(self.end) + 1e-100 < self._length < 1e100:
                break
            until = round_down(self.end + Fraction(self._length), 2, self._length)
            until = until if limit is None else min(until, limit)
            length = float(until - self.end)
            try:
                with np.errstate(all="ignore"):
                    curve = self.flow.step(
                        self.state, length, inputs, tolerance, self.fineness.sway
                    )
            except np.linalg.LinAlgError:
                curve = None
            if curve is None or curve.strain > 1.15:
                self._length = length * (max(0.85 / curve.strain, 0.05) if curve else 0.3)
            elif self._prove(until, curve.coefficients, tolerance, size, disturbances):
                wanted = length / max(curve.strain / 0.9, 1 if refusals else 0.3)
                self._length = max(wanted, self._length) if until == limit else wanted
                return True
            else:
                self._length, refusals = length / 2, refusals + 1
                if refusals > _REFUSALS and self.fineness.degree:
                    break
        return False

    def _prove(
        self, until: Fraction, curve: Array, tolerance: Array, size: Array, disturbances: Box
    ) -> bool:
        columns = zip(np.moveaxis(curve, 2, 0), tolerance, strict=True)
        centre = tuple(self._terms(column, allowed / 5) for column, allowed in columns)
        radii = 1.06 * self._growth * self.errors + 4 * tolerance
        cutoff = float(f"{min((tolerance / size).min(), 0.01) / 10:.1g}")
        for _ in range(3):
            self.work += 120 + sum(map(len, centre))
            step = Step(until, centre, tuple(float(f"{radius:.3g}") for radius in radii), cutoff)
            try:
                trial = self.tube.trial(step, disturbances)
            except Undefined:
                return False
            needed = np.array([float(each) for each in trial.needed])
            if not (needed < 1e100).all() or self._surprising(trial, tolerance):
                return False
            if trial.fits:
                self.tube.accept(trial)
                self.steps.append(step)
                self.curves.append(curve)
                self._growth = np.clip(needed / (self.errors + tolerance), 1, 1.3)
                self._added = np.array([float(each) for each in trial.added])
                self.roughness.append(float((self._added / tolerance).max()))
                self.state, self.errors = curve.sum(axis=0), needed
                return True
            radii = 1.05 * needed + 0.5 * np.maximum(needed - radii, 0) + tolerance
        return False

    def _surprising(self, trial: Trial, tolerance: Array) -> bool:
        """A single run has no spread to blame, so floats have stepped over some narrow feature."""
        added = np.array([float(each) for each in trial.added])
        return not self.fineness.degree and bool((added > 300 * tolerance + self.errors).any())

    def _terms(self, coefficients: Array, allowed: float) -> Terms:
        """Without the smallest terms, and with the others cut short, within `allowed` in all."""
        sizes = np.abs(coefficients).ravel()
        order = np.argsort(sizes)
        kept = np.sort(order[np.cumsum(sizes[order]) > allowed])
        digits = 1 - math.floor(math.log10(allowed / (len(kept) or 1)))
        powers, rows = np.divmod(kept, coefficients.shape[1])
        keys = np.column_stack([powers, self.flow.exponents[rows]]).tolist()
        values = coefficients.ravel()[kept].tolist()
        return {tuple(key): round(c, digits) for key, c in zip(keys, values, strict=True)}
