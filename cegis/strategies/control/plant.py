"""A problem with controls, in the units in which laws are searched for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula, all_of, closed
from cegis.numerics.evaluate import Array, Evaluator, Margin, bounds
from cegis.numerics.rounding import box_round, round_near
from cegis.numerics.sampling import onto_boundary, sample, uniform
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem


class Gauge:
    """About the distance to a set's boundary, positive inside it, in units of `scale`."""

    def __init__(self, formula: Formula, box: Box, scale: Array) -> None:
        self._margin, slopes = Margin(formula, box.names), []
        probes = uniform(box, 24, np.random.default_rng(0))
        for atom in self._margin.atoms:
            margin = Margin(atom, box.names)
            edge = onto_boundary(margin, box, probes)
            _, gradients = margin.values.jacobian(edge if len(edge) else probes, 1e-6 * scale)
            slopes.append(np.median(np.nan_to_num(np.linalg.norm(gradients * scale, axis=-1))))
        self._slopes = np.where(np.array(slopes) > 0, slopes, 1)

    def __call__(self, points: Array) -> Array:
        return self._margin.of_values(self._margin.values(points) / self._slopes)


@dataclass(frozen=True)
class Plant:
    problem: Problem
    simulation: Simulation
    #: A point well within the target, and how far each state may have to go from there.
    goal: Array
    scale: Array

    @classmethod
    def of(cls, problem: Problem, simulation: Simulation) -> Plant | None:
        """None if no safe point of the target is found."""
        arrived = closed(all_of([problem.safe, problem.target]))
        middle, (low, high) = simulation.starts.mean(axis=0), bounds(simulation.hull)
        reach = float(max(np.max(high - low), np.abs(middle).max())) or 1.0
        for factor in (0, 3, 30, 1000):
            around = box_round(problem.states, middle - factor * reach, middle + factor * reach)
            box = around if factor else simulation.safe_box
            if box and len(goals := sample(arrived, box, 400, np.random.default_rng(0))):
                break
        else:
            return None
        goals = np.vstack([(goals.min(axis=0) + goals.max(axis=0)) / 2, goals])
        depths = Margin(arrived, problem.states)(goals)
        goal = goals[0 if depths[0] > 0.3 * depths.max() else depths.argmax()]
        scale = np.abs(simulation.starts - goal).max(axis=0)
        room = np.ptp(bounds(simulation.safe_box), axis=0) / 2 if simulation.safe_box else np.inf
        least = np.minimum(room, scale.max() or 1) / 2
        plant = cls(problem, simulation, goal, np.maximum(scale, least))
        for error in plant.radius * 10 ** np.arange(1, -3, -0.5):  # It is written into the law.
            pairs = zip(goal, error * plant.scale, strict=True)
            tidy = np.array([round_near(x, 1, size) for x, size in pairs], dtype=float)
            depth, clearance = plant.depth(tidy[None])[0], plant.clearance(tidy[None])[0]
            if depth / plant.radius > 0.9 and clearance > 0:
                return replace(plant, goal=tidy)
        return plant

    @cached_property
    def _field(self) -> Evaluator:
        problem = self.problem
        return Evaluator(problem.dynamics, problem.variables + problem.controls.names)

    @cached_property
    def inputs(self) -> tuple[Array, Array]:
        """The middle of each control's range, and its half-width."""
        low, high = bounds(self.problem.controls)
        return (low + high) / 2, (high - low) / 2

    def velocities(self, states: Array, disturbances: Array, efforts: Array) -> Array:
        """Each argument has a column for each run. An effort of -1 or 1 is a control's bound."""
        middle, half = self.inputs
        controls = middle[:, None] + half[:, None] * np.clip(efforts, -1, 1)
        return self._field.rows(np.concatenate([states, disturbances, controls]))

    @cached_property
    def _window(self) -> Box:
        return box_round(
            self.problem.states, self.goal - 3 * self.scale, self.goal + 3 * self.scale
        )

    @cached_property
    def clearance(self) -> Gauge:
        return Gauge(self.problem.safe, self._window, self.scale)

    @cached_property
    def depth(self) -> Gauge:
        return Gauge(self.problem.target, self._window, self.scale)

    @cached_property
    def radius(self) -> float:
        """Of the target about the goal, as far as it matters."""
        return float(np.clip(self.depth(self.goal[None])[0], 1e-9, 0.3))

    @cached_property
    def pace(self) -> float:
        """The time that a typical velocity takes to cover the scale."""
        rng, starts = np.random.default_rng(0), self.simulation.starts
        efforts = rng.uniform(-1, 1, (len(self.problem.controls), len(starts)))
        noise = uniform(self.problem.disturbances, len(starts), rng)
        rates = self.velocities(starts.T, noise.T, efforts) / self.scale[:, None]
        return 1 / (float(np.median(np.nan_to_num(np.linalg.norm(rates, axis=0)))) or 1)
