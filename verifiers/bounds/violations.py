"""From the points where bounds fail to a well-spread batch of counterexamples."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from cegis.completion.guesses import twins
from cegis.kernel.language.formula import FALSE, negate
from cegis.kernel.obligations.frame import Frame
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.violations.confirmation import Confirmer

BATCH = 96


class Violations:
    """Takes points in the unit cube of the frame's box."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._low, self._high = bounds(frame.box)
        self._found: list[Array] = []
        self._unchecked: list[Array] = []

    def __bool__(self) -> bool:
        return bool(self._found)

    @cached_property
    def _confirmer(self) -> Confirmer:
        obligation = self._frame.obligation
        if twins(obligation.goal):  # It fails only on a surface, onto which points must be moved.
            obligation = replace(obligation, region=negate(obligation.formula), goal=FALSE)
        return Confirmer(obligation)

    def placed(self, shares: Array) -> Array:
        """In the user's units. A point on a face lands exactly on it."""
        points = self._low * (1 - shares) + self._high * shares
        return np.clip(points, self._low, self._high)

    def _shares(self, points: Array) -> Array:
        return (points - self._low) / np.where(self._high > self._low, self._high - self._low, 1)

    def consider(self, shares: Array) -> None:
        if self._found:
            self._unchecked.append(shares)
        elif len(confirmed := self._confirmed(shares, 48)):
            self._found.append(confirmed)
            self._unchecked.append(shares)

    def _confirmed(self, shares: Array, limit: int) -> Array:
        return self._confirmer.confirmed(self.placed(shares[:: 1 + len(shares) // limit]))

    def points(self) -> Array:
        return np.vstack([*self._found, self._confirmed(np.vstack(self._unchecked), 1000)])

    def with_neighbours(self, points: Array) -> Array:
        """If the points are few, also the violations that lie round them, at many scales."""
        if len(points) >= BATCH:
            return points
        rng = np.random.default_rng(0)
        near = self._shares(points)[np.arange(3 * BATCH) % len(points)]
        near += rng.normal(size=near.shape) * 10 ** rng.uniform(-3, -1, (len(near), 1))
        return np.vstack([points, self._confirmed(near, 1000)])

    def spread(self, points: Array) -> Array:
        """The worst point in each cell of a grid, which is as fine as the batch's size allows."""
        obligation = self._frame.obligation
        if len(points) > BATCH:
            points = points[np.argsort(Margin(obligation.goal, obligation.box.names)(points))]
        shares = self._shares(points)
        mixer = np.sqrt(np.arange(len(self._low)) + np.pi)  # Gives each grid cell its own number.
        for cells in 2.0 ** np.array([30, 10, 8, 7, 6, 5, 4, 3.5, 3, 2.5, 2, 1.5, 1]):
            chosen = np.unique(np.floor(shares * cells) @ mixer, return_index=True)[1]
            if len(chosen) <= BATCH:
                break
        return points[np.sort(chosen)[:BATCH]]
