"""Choosing the steps of one run's flowpipe, as the run grows."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cegis.completion.flowpipe import gauges
from cegis.completion.flowpipe.passage import scales
from cegis.completion.flowpipe.stepping import short
from cegis.formats.printer import write_number
from cegis.kernel.arithmetic.arrays import Array
from cegis.kernel.deadline import Deadline
from cegis.kernel.flowpipe import cells
from cegis.kernel.flowpipe.basis import Dynamics, Order
from cegis.kernel.flowpipe.regions import Region
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import TRUE
from cegis.kernel.signals import Hold, values_between
from cegis.numerics.evaluate import Evaluator, bounds, midpoint
from cegis.numerics.simulation import Simulation

_ORDER = Order(1, 10, 0)
_REFUSALS = 30


class Fineness(NamedTuple):
    #: The error that a step may add, as a share of the states' typical sizes.
    accuracy: float
    scales: Array


def extent(simulation: Simulation) -> Array:
    """A typical size for each state."""
    return scales(np.array(bounds(simulation.tube)))


class Tracer:
    def __init__(
        self,
        field: Mapping[str, Expr],
        origin: Box,
        signal: tuple[Hold, ...],
        fineness: Fineness,
        deadline: Deadline,
    ) -> None:
        self.origin, self.signal, self.fineness, self.deadline = origin, signal, fineness, deadline
        metric = np.diag([float(f"{x:.0e}") for x in np.clip(fineness.scales, 1e-40, 1e40) ** -2])
        held = values_between(signal, Fraction(0), None)
        self._dynamics = Dynamics(field, held.names, metric)
        self._cell = cells.started(self._dynamics, cells.origin_of(origin), _ORDER)
        self._anywhere = Region(TRUE, origin.names)
        self.field = Evaluator([*field.values()], origin.names + held.names)
        #: The times and the states between the steps.
        self.times, self.states = [Fraction(0)], [midpoint(origin)]
        self._curve = self.states[0][None]
        speed = np.abs(
            self.field(np.append(self.states[0], midpoint(held))) / fineness.scales
        ).max()
        self._length = 0.05 / speed if 1e-100 < speed < 1e100 else 0.01

    @property
    def end(self) -> Fraction:
        return self.times[-1]

    @np.errstate(all="ignore")
    def advance(self, limit: Fraction | None = None) -> bool:
        """One more step, if one is found. It ends by the limit, and by the signal's next switch."""
        cell, now, metric = self._cell, self.end, self._dynamics.metric
        ends = [end for end in (limit, *(hold.since for hold in self.signal)) if end and end > now]
        state = cell.state.mid[None]
        size = 1 + np.abs(self.states[-1] / self.fineness.scales).max()
        allowed = max(self.fineness.accuracy, 3e-14) * size
        allowed += 0.003 * gauges.error(cell.basis, state, metric)[0]
        for refusals in range(_REFUSALS):
            self.deadline.check()
            if not 1e-15 * float(now) + 1e-100 < self._length < 1e100:
                break
            length = min([short(self._length), *(end - now for end in ends)])
            ranges = values_between(self.signal, now, now + length)
            move = cells.moved(self._dynamics, [cell], [length], ranges, self._anywhere)
            roughness = move.step.added[0] / allowed if move.step.valid[0] else np.inf
            factor = np.clip(0.9 * (roughness + 1e-30) ** (-1 / (_ORDER.time + 1)), 0.2, 3)
            if roughness < 3:
                if length == short(self._length):
                    self._length *= (
                        min(factor, 1) if refusals else max(factor, 1.2 * (roughness < 1))
                    )
                self._cell, self._curve = move.cells[0], move.step.curves[0, :, :, 0]
                self.times.append(now + length)
                self.states.append(self._cell.state.mid[:, 0])
                return True
            self._length = float(length) * (min(factor, 0.3) if refusals else factor)
        return False

    def along(self, shares: Array) -> Array:
        """The states at these shares of the last step."""
        return np.asarray((2 * shares[:, None] - 1) ** np.arange(len(self._curve)) @ self._curve)

    def evidence(self, time: Fraction) -> dict[str, Any]:
        times = [*(each for each in self.times if each < time), time]
        return {
            "metric": self._dynamics.metric.tolist(),
            "order": list(_ORDER),
            "steps": [write_number(step) for step in np.diff(np.array(times))],
        }
