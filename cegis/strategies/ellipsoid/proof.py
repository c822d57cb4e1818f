"""Evidence for a certificate, from identities of the shapes that its functions were made for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from cegis.certificates.barrier import BarrierCertificate
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.barriers import obligations
from cegis.kernel.barriers.arrival import timed_conditions
from cegis.kernel.barriers.obligations import start_inside
from cegis.kernel.errors import Undecided
from cegis.kernel.language.formula import Atom, Formula, closed, conjuncts, disjuncts, negate
from cegis.kernel.obligations.obligation import Obligation
from cegis.problem import Regions
from cegis.sos.evidence import Domain
from cegis.sos.pieces import Case
from cegis.sos.polynomial import full_basis
from cegis.sos.programme import NOISE, Programme
from cegis.strategies.ellipsoid.identities import Budget, Shape, without_sides


def with_evidence(
    certificate: BarrierCertificate, barrier: Shape, ranking: Shape, budget: Budget
) -> BarrierCertificate:
    """Raises Undecided or TooCostly. Side conditions other than the start's are the checker's."""
    assert certificate.levels is not None
    regions, evidence = certificate.regions, {}
    tasks = [(start_inside(regions), barrier.plain)]
    conditions = timed_conditions(certificate.rules, certificate.levels)
    for each in sorted(conditions, key=lambda each: each.name != "progress"):  # Likeliest to fail.
        timed = any(term.function == "w" for term in each.goals[0].form.terms)
        shape = ranking if timed else barrier
        obligation = obligations.of_condition(each, regions, certificate.functions)
        tasks.append((obligation, shape if each.uses_flow else shape.plain))
    with precision():
        for obligation, shape in tasks:
            root = Case(obligation.box).assume(obligation.formula)
            prover = _Prover(obligation, regions, shape, budget)
            evidence[obligation.name] = {"sos": prover.close(root)}
    return replace(certificate, evidence=evidence)


@dataclass(frozen=True)
class _Prover:
    """Unlike the sos verifier, it tries one identity for each case, and so has a known cost."""

    obligation: Obligation
    regions: Regions
    shape: Shape
    budget: Budget

    def close(self, case: Case | None) -> Any:
        """The evidence that the case has no points."""
        if case is None:
            return {}
        choices = case.choices
        boundaries = [
            i for i in choices if case.failed[i] == self.regions.inside or choices[i] == 1
        ]
        if not boundaries and (leaf := self._leaf(case)) is not None:
            return leaf
        # The search made no use of obstacles elsewhere, so there is no point in splitting those.
        splits = boundaries or [i for i in choices if case.failed[i] not in self._obstacles]
        if not splits:
            raise Undecided(f"no sum of squares shows its {self.obligation.name} condition")
        index = splits[0]
        parts = None if boundaries else self._shared_leaves(case, index)
        return {"cases": index, "parts": parts or [*map(self.close, case.split(index))]}

    @property
    def _obstacles(self) -> tuple[Formula, ...]:
        return disjuncts(negate(closed(self.regions.inside)))

    def _leaf(self, piece: Case) -> Any:
        programme = Programme(len(piece.box))
        needed = self.shape.nonnegative(Domain.of(piece, self.shape.order), -programme.margin)
        if self.obligation.region == self.regions.exit:
            needed = without_sides(needed, self.obligation.box)
        programme.require(needed.identity)
        found = self.budget.solve(programme, accuracy=10)
        return needed.leaf(found.multipliers[0], found.margin) if found.margin > NOISE else None

    def _shared_leaves(self, case: Case, index: int) -> list[Any] | None:
        """The leaves of a split, such as that of a target box, from one large identity.

        It shows that some quadratic is negative on the case. A small one for each part shows that
        it is positive where the part fails. A leaf is the sum of the two.
        """
        programme, parts = Programme(len(case.box)), conjuncts(case.failed[index])
        if not all(isinstance(part, Atom) for part in parts):
            return None
        between = programme.unknown(full_basis(len(case.box), 2))
        whole = Domain.of(case, self.shape.order)
        needs = [self.shape.nonnegative(whole, -between - programme.margin)]
        for part in parts:
            piece = Case(case.box, (*case.failed, part), {len(case.failed): part})
            domain = Domain.of(piece, self.shape.order)
            needed = self.shape.plain.nonnegative(domain, between - programme.margin)
            needs.append(without_sides(needed, case.box))
        for needed in needs:
            programme.require(needed.identity)
        found = self.budget.solve(programme, accuracy=10)
        if found.margin <= NOISE:
            return None
        pairs = zip(needs, found.multipliers, strict=True)
        shared, *leaves = (needed.leaf(multipliers, found.margin) for needed, multipliers in pairs)
        return [leaf | {"terms": shared["terms"] + leaf["terms"]} for leaf in leaves]
