"""Growing one funnel for a cell of starts, as finely and as far as is useful."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from cegis.formats.printer import place
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import derivative
from cegis.numerics.evaluate import Array
from cegis.problem import Problem
from cegis.strategies.funnels.cells import Lookout, Prospect, Sets
from cegis.strategies.funnels.collocation import is_kinked
from cegis.strategies.funnels.tracing import Fineness, Tracer

_STEPS = 1500  # The most steps of one funnel.
_MONOMIALS = 130  # The most monomials of the start in a centre.


class Uncovered(Exception):
    """The search gave up. The message says where."""


@dataclass
class Grower:
    problem: Problem
    extent: Array
    #: No funnel goes on beyond this time.
    horizon: Fraction
    #: The effort that is left, in the units of `Tracer.work`.
    budget: int
    deadline: Deadline
    accuracy: float = 2e-4

    def grow(self, sets: Sets, cell: Box, share: float) -> Prospect:
        """`share` is the cell's size over that of all the starts.

        If a funnel fails by errors that its own tolerance allowed, that is lowered from then on.
        """
        while True:
            tracer = Tracer(self.problem, cell, self._fineness(cell, share), self.deadline)
            found = self._extend(Lookout(tracer, sets), cell)
            self.budget -= tracer.work
            if found.time or found.promising or not tracer.steps or self.accuracy < 1e-7:
                return found
            if np.median(tracer.roughness) > 30:
                return found
            self.accuracy /= 20

    def _extend(self, lookout: Lookout, cell: Box) -> Prospect:
        """Add steps until the cell has arrived, or until more of them would not help."""
        tracer, sets = lookout.tracer, lookout.sets
        probes, outlook, bold, ripe = sets.probes(cell), None, None, math.inf
        while self._may_go_on(tracer) and tracer.advance(sets.claim.disturbances, self.horizon):
            outlook = lookout.outlook(probes, sets.care(cuts=0), outlook)
            if (outlook.lost & probes.starts).any():
                raise Uncovered(f"a run from near {place(cell)} seems to leave the safe set")
            bold = lookout.outlook(probes, 1, bold)  # With no reserve: the checker will judge.
            fresh = bold.there[bold.times > float(tracer.tube.slices[-1].begin)]
            if fresh.all(axis=1).any() and (time := lookout.arrival(cell, bold)):
                return Prospect(lookout, outlook, time)
            safe = outlook.through[-1] > 0
            if not safe[probes.starts | ~probes.starts.any()].any():
                break
            if outlook.promising:  # Smaller cells would do, but one time for all is cheaper.
                ripe = min(ripe, len(tracer.steps))
                hopeless = not fresh[-1].any() or (not safe.all() and fresh[-1][safe].all())
                if hopeless or len(tracer.steps) > 2 * ripe + 4:
                    break
        return Prospect(lookout, outlook)

    def _may_go_on(self, tracer: Tracer) -> bool:
        within_limits = len(tracer.steps) < _STEPS and tracer.work < self.budget
        narrow = bool((tracer.errors < self.extent / 2).all())
        return within_limits and narrow and tracer.end < self.horizon

    def _fineness(self, cell: Box, share: float) -> Fineness:
        free, share = sum(radius > 0 for radius in cell.radii), max(share, 0.01)
        degrees = range(2, self._useful_degree + 1)
        degree = max((k for k in degrees if math.comb(free + k, k) <= _MONOMIALS), default=1)
        # An affine centre has so few terms that accuracy is cheap.
        accuracy = self.accuracy * share**0.5 / (100 if self._useful_degree == 1 else 1)
        stages = 4 if accuracy > 3e-5 else 5 if degree > 1 else 7
        return Fineness(degree, stages, accuracy, self.extent * share / 100, sway=0.02)

    @cached_property
    def _useful_degree(self) -> int:
        """Runs are affine in the start if the flow is, and not smooth in it if that has kinks."""
        if is_kinked(self.problem):
            return 2
        states = self.problem.states
        slopes = (derivative(rate, name) for rate in self.problem.dynamics for name in states)
        return 1 if all(slope.variables.isdisjoint(states) for slope in slopes) else 6
