"""Looks for points of a box where some inequalities all fail, with scipy's SLSQP."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Atom, all_of, negate
from cegis.numerics.evaluate import Array, Evaluator, bounds
from cegis.numerics.sampling import sample

_SAMPLES, _STARTS, _STEPS = 200, 4, 40


class Descent:
    """The `goals` are to fail by as much as possible, and the `others` just to fail."""

    def __init__(self, box: Box, goals: Sequence[Atom], others: Sequence[Atom]) -> None:
        self.box, atoms = box, [*goals, *others]
        self._values = Evaluator([atom.expr for atom in atoms], box.names)
        self._is_goal = np.arange(len(atoms)) < len(goals)
        region = all_of(map(negate, others))
        points = sample(region, self.box, _SAMPLES, np.random.default_rng(0))
        values = np.nan_to_num(self._values(points), nan=0, posinf=0, neginf=0)
        self._scale = np.abs(values).max(axis=0, initial=0) + 1e-300
        heights = self._heights(points)
        order = np.argsort(heights, kind="stable")
        self._points = points[order]
        #: The samples where all of them fail, deepest first.
        self.sampled = self._points[heights[order] <= 0]

    def _heights(self, points: Array) -> Array:
        values = np.fmax(self._values(points) / self._scale, -1.0)  # Undefined atoms fail.
        return np.asarray(values[:, self._is_goal].max(axis=1, initial=-1.0))

    def optimised(self) -> Array:
        """Local minima from the best samples, lowest first. Some inequalities may hold there."""
        starts = self._points[: 6 * _STARTS : 6]
        found = np.array([self._minimum(start) for start in starts]).reshape(starts.shape)
        return found[np.argsort(self._heights(found), kind="stable")]

    def _minimum(self, start: Array) -> Array:
        """Minimise s, where each goal is at most s and each other atom at most 0."""
        from scipy.optimize import minimize

        low, high = bounds(self.box)
        width = np.where(high > low, high - low, 1.0)
        slopes = self._values.jacobian(start[None], 1e-7 * width)[1][0] * width
        scale = np.where(self._is_goal, self._scale, np.linalg.norm(slopes, axis=1) + 1e-300)

        def slack(z: Array) -> Any:
            values = self._values(low + width * z[None, :-1])[0] / scale
            return np.nan_to_num(self._is_goal * z[-1] - values)

        def rates(z: Array) -> Any:
            slopes = self._values.jacobian(low + width * z[None, :-1], 1e-7 * width)[1][0]
            return np.nan_to_num(np.c_[-slopes * width / scale[:, None], self._is_goal])

        with np.errstate(all="ignore"):
            found = minimize(
                lambda z: z[-1],
                np.append((start - low) / width, self._heights(start[None])),
                jac=lambda z: np.eye(len(z))[-1],
                method="SLSQP",
                bounds=[*((0, top) for top in (high - low) / width), (-1, None)],
                constraints={"type": "ineq", "fun": slack, "jac": rates},
                options={"maxiter": _STEPS, "ftol": 1e-12},
            )
        point = np.clip(low + width * found.x[:-1], low, high)
        return np.asarray(point if np.isfinite(point).all() else start)
