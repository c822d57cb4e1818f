"""A stable equilibrium in the target, and what the flow and the sets are like along rays from it.

An ellipsoid is given by its `axes`: it is the image of the unit ball under z -> centre + axes z.
"""

from __future__ import annotations

import numpy as np

from cegis.kernel.rules.ellipsoid import Coordinates
from cegis.numerics.equilibria import equilibria
from cegis.numerics.evaluate import Array, Evaluator, Margin, bounds, midpoint
from cegis.numerics.rounding import round_near
from cegis.numerics.simulation import Simulation

_MOST_STATES = 12


class Equilibrium:
    def __init__(self, simulation: Simulation, centre: Array) -> None:
        problem = self.problem = simulation.problem
        self.centre, self.size = centre, len(centre)
        self._field = Evaluator(problem.dynamics, problem.variables)
        self.safe, self.target = (Margin(s, problem.states) for s in (problem.safe, problem.target))
        extent = np.abs(np.array(bounds(simulation.tube)) - centre).max(axis=0)
        #: How far the runs go from the centre, along each state.
        self.extent = np.where(extent > 1e-9 * extent.max(), extent, extent.max() or 1)
        steps = np.diag(1e-6 * self.extent)
        calm = np.tile(midpoint(problem.disturbances), (self.size, 1))
        changes = self.velocities(steps, calm) - self.velocities(-steps, calm)
        self.jacobian = np.nan_to_num(changes.T / (2 * steps.diagonal()), posinf=0, neginf=0)
        rates = np.linalg.eigvals(self.jacobian)
        #: The rate at which the slowest mode decays, and the size of the fastest.
        self.decay, self.speed = float(-rates.real.max()), float(np.abs(rates).max())

    @classmethod
    def of(cls, simulation: Simulation) -> Equilibrium | None:
        """One that lies near where the runs end, if there is one."""
        problem = simulation.problem
        if len(problem.states) > _MOST_STATES or not all(f.variables for f in problem.dynamics):
            return None
        for centre in equilibria(simulation.problem, simulation.box(1), simulation.runs.end[:8]):
            point = cls(simulation, centre)
            inside = min(point.safe(centre[None])[0], point.target(centre[None])[0]) > 0
            slowest = max(1e-6 * point.speed, 0.01 / (simulation.runs.time.max() or np.inf))
            if inside and point.decay > slowest:
                return point
        return None

    def velocities(self, offsets: Array, disturbances: Array) -> Array:
        """At offsets (..., states) from the centre."""
        inputs = np.broadcast_to(disturbances, (*offsets.shape[:-1], disturbances.shape[-1]))
        return self._field(np.concatenate([self.centre + offsets, inputs], axis=-1))

    def decays(self, axes: Array, points: Array, disturbances: Array) -> Array:
        """The rate at which log |z| falls at points z. It is hugely negative if undefined."""
        moving = self.velocities(points @ axes.T, disturbances) @ np.linalg.inv(axes).T
        rates = -(points * moving).sum(axis=-1) / (points * points).sum(axis=-1)
        return np.asarray(np.nan_to_num(rates, nan=-1e100, posinf=-1e100, neginf=-1e100))

    def linearised(self, axes: Array) -> Array:
        return np.asarray(np.linalg.solve(axes, self.jacobian @ axes))

    def lyapunov_axes(self, rate: float) -> Array:
        """Of an ellipsoid in which the linearisation decays faster than the rate."""
        eye = np.eye(self.size)
        shifted = (self.linearised(np.diag(self.extent)) + rate * eye).T
        form = np.linalg.solve(np.kron(shifted, eye) + np.kron(eye, shifted), -eye.ravel())
        return self.extent[:, None] * axes_of(np.asarray(form).reshape(eye.shape))

    def coordinates(self, axes: Array) -> Coordinates:
        """In short decimals, which move no point by much beside the target's size."""
        matrix, reach = np.linalg.inv(axes), np.linalg.norm(axes, axis=1)
        inner = min(self.depth(self.target, axes, np.random.default_rng(0)), 1)
        fine = inner / np.abs(matrix).max(axis=0)
        centre = [round_near(x, 6, size) for x, size in zip(self.centre, fine, strict=True)]
        rows = [
            [round_near(x, 6, 1 / r) for x, r in zip(row, reach, strict=True)] for row in matrix
        ]
        return Coordinates(self.problem.states, centre, rows)

    def exits(self, margin: Margin, axes: Array, rng: np.random.Generator) -> Array:
        """Points z just inside the set's boundary, with the nearest first."""
        steps = 1e-6 * axes.T / np.abs(axes / self.extent[:, None]).max()
        slopes = margin.values(self.centre + steps) - margin.values(self.centre - steps)
        principal = np.linalg.svd(axes)[2]
        rays = np.vstack([-slopes.T, principal, -principal, rng.normal(size=(40, self.size))])
        rays = unit(rays[np.abs(rays).max(axis=1) > 0])
        low, high = np.full(len(rays), 2.0**-24), np.full(len(rays), 2.0**8)
        for _ in range(3):  # Each pass finds the first of 16 stretches in which a ray leaves.
            radii = np.geomspace(low, high, 17, axis=1)
            inside = margin(self.centre + radii[:, :, None] * (rays @ axes.T)[:, None]) > 0
            inside[:, 0], inside[:, -1] = True, False
            rows, first = np.arange(len(rays)), inside.argmin(axis=1)
            low, high = radii[rows, first - 1], radii[rows, first]
        return np.asarray((rays * low[:, None])[low.argsort()])

    def depth(self, margin: Margin, axes: Array, rng: np.random.Generator) -> float:
        """About the radius of the largest ball of z in the set."""
        return float(np.linalg.norm(self.exits(margin, axes, rng)[0]))


def axes_of(form: Array) -> Array:
    """Of the ellipsoid x' form x <= 1."""
    return np.asarray(np.linalg.inv(np.linalg.cholesky((form + form.T) / 2)).T)


def unit(rows: Array) -> Array:
    return np.asarray(rows / np.linalg.norm(rows, axis=-1, keepdims=True))
