"""A function that meets `local`, and is positive on as many good starts as it can be."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cegis.deadline import Deadline
from cegis.design.estimate import succeeds
from cegis.design.penalties import Demand, cheapest
from cegis.design.programme import Need, met, plug_leaks
from cegis.model.expr import Expr
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Array
from cegis.numerics.samples import Samples
from cegis.numerics.sampling import uniform

_MARGIN = 0.02  # v aims for 1 on the good starts.
_GAIN = 40  # Where v < 0 it may fall this fast, by its own size, as a run crosses half the box.
_RIDGE = 2e-8
#: The flow's price rises slowly, so that the region settles on the true set before it is pinned.
_PRICES = (0.001, 0.01, 0.1, 1)
_PLUGS = 8


class Labels:
    """Uniform points of the working box, told apart by simulation."""

    def __init__(self, samples: Samples, deadline: Deadline) -> None:
        problem, box = samples.regions.problem, samples.regions.box
        points = uniform(box, 1200 * min(len(box), 4), np.random.default_rng([samples.seed, 6]))
        good, moving = (
            succeeds(problem, points, box, deadline),
            samples.margin("transit")(points) >= 0,
        )
        self.good, self.bad = points[good][:1000], points[moving & ~good][:1000]
        samples.add("transit", points[moving & good][:1000])


class Growth:
    """Maximises the sum of min(v, 1) over the good starts, which is a concave stand-in for volume.

    The flow condition asks for Lv + gain * max(-v, 0) > 0. Holding fixed where v is negative makes
    that linear, and can only make it stricter, so each step is a linear programme.
    """

    def __init__(
        self, samples: Samples, labels: Labels, degree: int, cover: bool, deadline: Deadline
    ) -> None:
        """With `cover`, v must be positive on the initial set."""
        self.samples, self.deadline = samples, deadline
        self.basis = basis = Basis(samples.regions.box, degree)
        self._rng = np.random.default_rng([samples.seed, 7])
        self._slow = 0.05 * float(np.median(self._speeds(samples.velocities(samples["transit"]))))
        self._good, self._bad = basis.values(labels.good), -basis.values(labels.bad)
        self._flow = Need("transit", self._flow_rows, 0, _MARGIN, 1)
        self._signs = [Need("exit", lambda points: -basis.values(points), 0, _MARGIN, 1)]
        self._signs += [Need("start", basis.values, 0, _MARGIN, 0.05)] * cover
        self.c = np.zeros(len(basis))
        self._solve([], price_of_bad=10 / len(self._good))
        for price in _PRICES:
            self._solve([replace(self._flow, price=price)])
            plug_leaks([*self._signs, self._flow], self.c, samples, self._rng)

    def settle(self) -> bool:
        """Refit until no leak is found. False if the samples cannot be met."""
        needs = [self._signs[0], self._flow]
        for _ in range(_PLUGS):
            self._solve([self._flow])
            if not plug_leaks([*self._signs, self._flow], self.c, self.samples, self._rng):
                return met(needs, self.c, self.samples)
        return True

    def function(self) -> Expr:
        return self.basis.export(self.c, 1e-5 / max(float(np.abs(self.c).max()), 1))

    def _solve(self, flow: list[Need], price_of_bad: float = 1) -> None:
        # A start that is far from being won would only pull the boundary out of shape.
        worth = np.where(self._good @ self.c < -0.5, 0.2, 1) / len(self._good)
        demands = [Demand(self._good, 1, worth), Demand(self._bad, _MARGIN, price_of_bad)]
        demands += [need.demand(self.samples) for need in (*self._signs, *flow)]
        self.c = cheapest(demands, np.full(len(self.c), _RIDGE), self.deadline)

    def _speeds(self, velocities: Array) -> Array:
        return np.asarray(np.linalg.norm(velocities / self.basis.radii, axis=1))

    def _flow_rows(self, points: Array) -> Array:
        """Rates are taken along the path, so that slow places count as much as fast ones."""
        velocities, values = self.samples.velocities(points), self.basis.values(points)
        rows = self.basis.lie(points, velocities) / (self._speeds(velocities) + self._slow)[:, None]
        negative = values @ self.c < 0
        rows[negative] = (rows[negative] - _GAIN * values[negative]) / (_GAIN / 4)
        return np.asarray(rows)
