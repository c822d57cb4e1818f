"""Evidence for a certificate, from identities of the shapes that its functions were made for."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from cegis.checker import obligations
from cegis.checker.balls import precision
from cegis.checker.outcome import Undecided
from cegis.claims.arrival import timed_conditions
from cegis.claims.barrier import BarrierCertificate
from cegis.claims.obligation import Obligation
from cegis.search.wide.identities import Budget, Shape, without_sides
from cegis.sos.evidence import Domain
from cegis.sos.pieces import Case
from cegis.sos.programme import NOISE, Programme


def with_evidence(
    certificate: BarrierCertificate, flow: Shape, budget: Budget
) -> BarrierCertificate:
    """Raises Undecided or TooCostly. The other side conditions are left to the checker."""
    assert certificate.levels is not None
    regions, plain = certificate.regions, Shape(order=flow.order)
    tasks = [(obligations.start_inside(regions), plain, True)]
    for each in timed_conditions(certificate.rules, certificate.levels):
        obligation = obligations.of_condition(each, regions, certificate.functions)
        tasks.append((obligation, flow if each.uses_flow else plain, each.region == "start"))
    with precision():
        evidence = {o.name: _Prover(o, shape, s, budget).evidence() for o, shape, s in tasks}
    return replace(certificate, evidence=evidence)


class _Prover:
    def __init__(self, obligation: Obligation, shape: Shape, sides: bool, budget: Budget) -> None:
        self.obligation, self.shape, self.budget = obligation, shape, budget
        self.sides = obligation.name != "wall"

    def evidence(self) -> Any:
        return {"sos": self._close(Case(self.obligation.box).assume(self.obligation.formula))}

    def _close(self, case: Case | None) -> Any:
        if case is None:
            return {}
        choices = case.choices
        if 1 not in choices.values() and (leaf := self._leaf(case)) is not None:
            return leaf
        if not choices:
            raise Undecided(f"no sum of squares shows the {self.obligation.name} condition")
        index = max(choices, key=lambda i: (choices[i] == 1, choices[i]))
        return {"cases": index, "parts": [self._close(part) for part in case.split(index)]}

    def _leaf(self, piece: Case) -> Any:
        programme = Programme(len(piece.box))
        needed = self.shape.nonnegative(Domain.of(piece, self.shape.order), -programme.margin)
        needed = needed if self.sides else without_sides(needed, self.obligation.box)
        programme.require(needed.identity)
        found = self.budget.solve(programme, accuracy=10, floor=NOISE)
        return needed.leaf(found.multipliers[0], found.margin) if found.margin > NOISE else None
