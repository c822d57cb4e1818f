"""Checking a guidance-barrier certificate."""

from __future__ import annotations

from cegis.checker.obligations import of_condition, premises
from cegis.checker.outcome import Invalid, Undecided
from cegis.checker.proof import prove
from cegis.checker.starts import require_start
from cegis.claims.arrival import timed_conditions
from cegis.claims.barrier import BarrierCertificate
from cegis.deadline import Deadline


def establish_barrier(certificate: BarrierCertificate, deadline: Deadline) -> None:
    for obligation in premises(certificate):
        prove(obligation, certificate.evidence.get(obligation.name), deadline)
    require_start(certificate.regions, deadline)
    levels = certificate.levels
    if levels is None:
        raise Undecided("the certificate has no levels")
    if (
        levels.rate <= 0
        or levels.barrier < 0
        or (levels.barrier and not certificate.conditions.nested)
    ):
        raise Invalid("the levels do not suit the constraint set")
    if levels.time > certificate.reach_time_bound:
        raise Invalid("reach_time_bound is below the time that the levels give")
    for condition in timed_conditions(certificate.rules, levels):
        obligation = of_condition(condition, certificate.regions, certificate.functions)
        prove(obligation, certificate.evidence.get(obligation.name), deadline)
