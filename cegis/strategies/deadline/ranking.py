"""A ranking function for a proved region: Lw >= 1 and w <= 0 there, so -w bounds arrival."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from cegis.attempts.attempt import Context, Round
from cegis.backends.protocols import Candidate, Verifier
from cegis.certificates.barrier import BarrierCertificate
from cegis.kernel.barriers.arrival import Levels
from cegis.kernel.barriers.conditions import RANKED
from cegis.kernel.barriers.regions import RegionName
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Atom, all_of
from cegis.loop.certify import Certifier, Rejected
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Array
from cegis.numerics.penalties import cheapest
from cegis.numerics.rounding import round_up
from cegis.numerics.sampled_programme import Constraint, add_counterexamples, met
from cegis.numerics.samples import Samples
from cegis.numerics.sampling import sample
from cegis.problem import Regions

_RIDGE, _PRICE = 1e-8, 5
_ROUNDS = 14
#: The conditions that w has a part in, and their regions.
_MENDABLE: dict[str, RegionName] = {"floor": "start", "ceiling": "transit", "progress": "transit"}


class Rankings:
    """Minimises the time bound for a fixed v, which is a linear programme in w and the bound.

    Times are in units of `unit`, the slowest simulated run. The bound is the last unknown.
    """

    def __init__(
        self, regions: Regions, v: Expr, unit: float, verifier: Verifier, context: Context
    ) -> None:
        self.v, self.unit, self.context = v, unit, context
        problem, box = regions.problem, regions.box
        self._certifier = Certifier(
            Samples(regions, context.simulation, context.seed), verifier, context
        )
        within = problem.with_sets(safe=all_of([problem.safe, Atom(v, strict=True)]))
        self.samples = Samples(replace(regions, problem=within), context.simulation, context.seed)
        self._rng = np.random.default_rng([context.seed, 8])
        self.samples.add("transit", sample(self.samples.regions.transit, box, 1200, self._rng))

    def prove(self, degree: int, below: float) -> BarrierCertificate | None:
        """A certificate whose bound is less than `below`, if a w of this degree gives one."""
        context, samples = self.context, self.samples
        basis = Basis(samples.regions.box, degree)
        constraints = self._constraints(basis)
        cost = np.append(np.zeros(len(basis)), 1)
        for _ in range(_ROUNDS):
            with context.stage("learning"):
                demands = [constraint.demand(samples) for constraint in constraints]
                c = cheapest(demands, np.full(len(cost), _RIDGE), context.deadline, cost)
                if c[-1] * self.unit >= below or not met(constraints, c, samples):
                    break
                if add_counterexamples(constraints, c, samples, self._rng):
                    continue
            with context.stage("verifying"):
                verdict = self._certify(basis, c)
            if isinstance(verdict, BarrierCertificate):
                return verdict
            if not verdict.violations:
                break
            if not _MENDABLE.keys() >= verdict.violations.keys():
                break
            for name, points in verdict.violations.items():
                samples.add(_MENDABLE[name], points)
        return None

    def _constraints(self, basis: Basis) -> list[Constraint]:
        def rows(block: Array, bound: float) -> Array:
            return np.column_stack([block, np.full(len(block), bound)])

        def rates(points: Array) -> Array:
            return rows(self.unit * basis.lie(points, self.samples.velocities(points)), 0)

        return [
            Constraint("transit", rates, 1, 0.04, _PRICE),
            Constraint("transit", lambda points: rows(-basis.values(points), 0), 0, 0.01, _PRICE),
            Constraint("start", lambda points: rows(basis.values(points), 1), 0, 0.01, _PRICE),
        ]

    def _certify(self, basis: Basis, c: Array) -> BarrierCertificate | Rejected:
        accuracy = 1e-6 / max(float(np.abs(c).max()), 1)
        functions = {"v": self.v, "w": basis.export(self.unit * c[:-1], accuracy)}
        bound = round_up(max(c[-1], 0) * self.unit)
        levels = Levels(Fraction(0), -bound, Fraction(0), Fraction(1))
        verdict = self._certifier.certify(RANKED, Candidate(functions), levels)
        found = verdict.violations if isinstance(verdict, Rejected) else {}
        turn = Round("clock", RANKED.name, basis.degree, basis.box, functions, found)
        self.context.report(replace(turn, reason=getattr(verdict, "reason", None)))
        return verdict
