"""A function that meets `local`, and is positive on as many good starts as it can be."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from cegis.kernel.deadline import Deadline
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Formula
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Array, Margin
from cegis.numerics.penalties import Demand, cheapest
from cegis.numerics.sampled_programme import Constraint, add_counterexamples
from cegis.numerics.samples import Samples
from cegis.numerics.sampling import extreme, thinned, uniform
from cegis.strategies.region.estimate import succeeds

_MARGIN = 0.05  # v aims for 1 on the good starts.
_GAIN = 40  # Where v < 0 it may fall this fast, by its own size, as a run crosses half the box.
_RISE = 0.15  # Where v > 0 it must rise this fast: a margin that keeps up with its size.
_HOPE = 0.2  # The worth of a start that is far from being won. It pulls v out of shape.
_RIDGE = 5e-8
#: The flow's price rises slowly, so that the region settles on the true set before it is pinned.
_PRICES = (0.002, 0.02, 0.3)
_PLUGS, _CREEPS = 2, 7
_INERTIA = 1e-5


class Labels:
    """What simulation says: uniform good starts, and which samples of K are doomed."""

    def __init__(self, samples: Samples, deadline: Deadline) -> None:
        self._samples, self._deadline = samples, deadline
        problem, box = samples.regions.problem, samples.regions.box
        rng = np.random.default_rng([samples.seed, 6])
        points = uniform(box, 1200 * min(len(box), 4), rng)
        good = points[succeeds(problem, points, box, deadline)][:1000]
        runs = samples.simulation.runs  # Where the set is thin, few uniform points hit it.
        paths = thinned(runs.points[runs.arrived[runs.owner]], max(400 - len(good), 0), rng)
        self.good = np.vstack([good, paths])
        samples.add("transit", paths[samples.margin("transit")(paths) >= 0])
        samples.add("transit", points[samples.margin("transit")(points) >= 0][: 600 * len(box)])
        self._doomed = np.zeros(0, dtype=bool)

    def split(self) -> tuple[Array, Array]:
        """The samples whose runs succeed, and the others."""
        points, regions = self._samples["transit"], self._samples.regions
        if len(fresh := points[len(self._doomed) :, : len(regions.box)]):
            good = succeeds(regions.problem, fresh, regions.box, self._deadline)
            self._doomed = np.append(self._doomed, ~good)
        return points[~self._doomed], points[self._doomed]


class Growth:
    """Maximises the sum of min(v, 1) over the good starts, which is a concave stand-in for volume.

    The flow condition asks for Lv + gain * max(-v, 0) > 0. Holding fixed where v is negative makes
    that linear, and can only make it stricter, so each step is a linear programme.
    """

    def __init__(self, samples: Samples, degree: int, cover: bool, deadline: Deadline) -> None:
        """With `cover`, v should be positive on the initial set."""
        self._samples, self._labels, self._deadline = samples, Labels(samples, deadline), deadline
        self.basis = basis = Basis(samples.regions.box, degree)
        self._rng = np.random.default_rng([samples.seed, 7])
        self._slow = 0.05 * float(np.median(self._speeds(samples.velocities(samples["transit"]))))
        self._good = basis.values(self._labels.good)
        self._flow = Constraint("transit", self._best_rows, 0, _MARGIN, 1, self._edge)
        self._signs = [Constraint("exit", lambda points: -basis.values(points), 0, _MARGIN, 1)]
        self._signs += [Constraint("start", basis.values, 0, 4 * _MARGIN, 0.05)] * cover
        self.c, self._inertia = np.zeros(len(basis)), 0.0
        self._rise, self._hope = _RISE, _HOPE
        self._solve(self._flow_rows, 0)
        self._spread(_PRICES)

    def restart(self, proved: Formula) -> None:
        """Begin again from a proved region, if v holds little more than that.

        Asked for far more than its degree allows, v collapses. From within it grows step by step.
        """
        inside = Margin(proved, self.basis.box.names)(self._labels.good) > 0
        if inside.any() and self.share(0) < 1.2 * inside.mean() < 1:
            signed = np.where(inside[:, None], self._good, -self._good)
            ridge = np.full(len(self.c), _INERTIA)
            self.c = cheapest([Demand(signed, 1, 1 / len(signed))], ridge, self._deadline)
            self._rise = self._hope = 0.0  # So that the proved region is a solution to begin from.
            self._spread((0.3,) * _CREEPS)

    def _spread(self, prices: Sequence[float]) -> None:
        for price in prices:
            self._solve(self._flow_rows, price)
            self._add_counterexamples()

    def settle(self) -> None:
        """Refit with the new samples, moving less each time, and caring less for volume."""
        for _ in range(_PLUGS):
            self._inertia = min(3 * self._inertia or _INERTIA, 1e-3)
            self._solve(self._best_rows, 1)
            if not self._add_counterexamples():
                break

    def share(self, level: float) -> float:
        """Of the good starts, where v is above the level."""
        return float(np.mean(self._good @ self.c > level)) if len(self._good) else 0.0

    def lowest_start(self) -> float:
        return float((self.basis.values(self._samples["start"]) @ self.c).min())

    def function(self) -> Expr:
        return self.basis.export(self.c, 1e-5 / max(float(np.abs(self.c).max()), 1))

    def _add_counterexamples(self) -> int:
        add_counterexamples(self._signs[1:], self.c, self._samples, self._rng)
        return add_counterexamples([self._signs[0], self._flow], self.c, self._samples, self._rng)

    def _solve(self, flow_rows: Callable[[Array], Array], price: float) -> None:
        hopeful, doomed = self._labels.split()
        worth = np.where(self._good @ self.c < -0.5, self._hope, 1) / max(len(self._good), 1)
        worth /= 5 if self._inertia else 1
        hard = [Demand(-self.basis.values(doomed), _MARGIN, 1 if price else 0.01)]
        hard += [constraint.demand(self._samples) for constraint in self._signs]
        hard += [Demand(flow_rows(hopeful), _MARGIN, price)] if price else []
        ridge, pull = np.full(len(self.c), _RIDGE + self._inertia), -self._inertia * self.c
        self.c = cheapest([Demand(self._good, 1, worth + 1e-9), *hard], ridge, self._deadline, pull)

    def _edge(self) -> Array:
        """Points where v is just above 0. Between samples, a run may slip out there."""
        basis, regions = self.basis, self._samples.regions
        points = extreme(regions.box * regions.problem.disturbances, 1500, self._rng)
        states = points[:, : len(regions.box)]
        for _ in range(5):
            axes = (np.broadcast_to(axis, states.shape) for axis in np.diag(basis.radii))
            slopes = np.column_stack([basis.lie(states, axis) @ self.c for axis in axes])
            steps = (basis.values(states) @ self.c - 1e-4) / ((slopes**2).sum(axis=1) + 1e-300)
            states -= np.clip(steps[:, None] * slopes, -0.2, 0.2) * basis.radii
        return points

    def _speeds(self, velocities: Array) -> Array:
        return np.asarray(np.linalg.norm(velocities / self.basis.radii, axis=1))

    def _flow_rows(self, points: Array) -> Array:
        """Rates are taken along the path, so that slow places count as much as fast ones."""
        velocities, values = self._samples.velocities(points), self.basis.values(points)
        rows = self.basis.lie(points, velocities) / (self._speeds(velocities) + self._slow)[:, None]
        negative = values @ self.c < 0
        rows[~negative] -= self._rise * values[~negative]
        rows[negative] = (rows[negative] - _GAIN * values[negative]) / (_GAIN / 4)
        return np.asarray(rows)

    def _best_rows(self, points: Array) -> Array:
        """Or else just v < 0, where that has more to spare. It pins the region's boundary."""
        rows, below = self._flow_rows(points), -self.basis.values(points)
        return np.where((below @ self.c > np.maximum(rows @ self.c, 0))[:, None], below, rows)
