"""Which sublevel sets of a function are worth a proof, as rays from the equilibrium see them."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import TRUE, Formula, all_of
from cegis.kernel.stability.equilibria import moving
from cegis.numerics.evaluate import Array, Evaluator, Margin
from cegis.numerics.rounding import box_round, round_down
from cegis.strategies.lyapunov.equilibrium import Equilibrium, some_inputs

_RADII = np.geomspace(1e-3, 30, 200)  # As shares of the extent.
_NEAR = 20  # So many of them count as near the equilibrium.
_RAYS = 160


class Sublevels:
    def __init__(self, equilibrium: Equilibrium, v: Expr) -> None:
        problem, size = equilibrium.problem, len(equilibrium.box)
        rays = np.random.default_rng(0).normal(size=(_RAYS, size))
        rays = np.vstack([np.eye(size), -np.eye(size), rays])
        rays *= equilibrium.extent / np.linalg.norm(rays, axis=1, keepdims=True)
        self.equilibrium, self.v = equilibrium, Evaluator([v], equilibrium.names)
        self.points = equilibrium.centre + rays[:, None] * _RADII[:, None]
        flat, inputs = self.points.reshape(-1, size), some_inputs(problem, 7)
        self.rows = np.hstack([flat, np.resize(inputs, (len(flat), inputs.shape[1]))])
        self.floor = float(self.v(equilibrium.centre[None])[0, 0])
        #: For each ray and radius: how far v is above the floor, and how fast it changes.
        self.heights = self.v(flat).reshape(len(rays), -1) - self.floor
        rate = Evaluator([lie_derivative(v, moving(problem))], problem.variables)
        self.rates = rate(self.rows).reshape(len(rays), -1)

    def fault(self, everywhere: bool = False) -> str:
        """What plainly keeps v from being a Lyapunov function, near the equilibrium or at all."""
        for words, bad in (
            ("is not above its value at the equilibrium", ~(self.heights > 0)),
            ("rises along the flow", self.rates > 0),
            ("must fall strictly along the flow, and does not", ~(self.rates < 0)),
        ):
            seen = bad if everywhere else bad[:, :_NEAR]
            if len(rays := np.flatnonzero(seen.sum(axis=1) > 2)):
                point = self.points[rays[0], np.flatnonzero(seen[rays[0]])[2]]
                pairs = zip(self.equilibrium.names, point, strict=True)
                place = ", ".join(f"{name} = {x:.4g}" for name, x in pairs)
                return f"the function v {words} at {place}"
        return ""

    def choices(self, starts: Array, inside: Formula | None) -> Iterator[tuple[Fraction, Box]]:
        """Falling levels, each with a box. The first holds the starts if it can."""
        problem = self.equilibrium.problem
        kept = Margin(all_of([problem.safe, inside or TRUE]), problem.states)
        good = (self.rates < 0) & (kept(self.rows) > 0).reshape(self.rates.shape)
        good[:, -1] = False
        heights = np.fmax.accumulate(self.heights, axis=1)
        most = heights[np.arange(len(good)), (good.argmin(axis=1) - 1).clip(0)].min()
        wanted = np.nanmax(self.v(starts[:, : len(self.equilibrium.box)]), initial=-np.inf)
        first = min(0.98 * most, 1.2 * (wanted - self.floor) if wanted > self.floor else np.inf)
        for height in (
            first * np.array([1, 0.85, 0.5, 0.1, 0.01, 1e-4]) if 0 < first < np.inf else ()
        ):
            edge = self.points[np.arange(len(good)), (heights > height).argmax(axis=1)]
            low, high = edge.min(axis=0), edge.max(axis=0)
            box = box_round(
                self.equilibrium.names, low - (high - low) / 20, high + (high - low) / 20
            )
            yield round_down(self.floor + height, 3, height), box
