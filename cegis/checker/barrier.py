"""Checking a guidance-barrier certificate."""

from __future__ import annotations

from collections.abc import Iterable

from cegis.checker.levels import LevelSearch
from cegis.checker.obligations import of_condition, premises
from cegis.checker.outcome import Invalid, Undecided
from cegis.checker.proof import prove
from cegis.checker.starts import require_start, start_inside
from cegis.claims.arrival import Levels, timed_conditions
from cegis.claims.barrier import BarrierCertificate
from cegis.claims.forms import Condition
from cegis.deadline import Deadline


def establish_barrier(certificate: BarrierCertificate, deadline: Deadline) -> None:
    """Return only if every run arrives safely, by the certificate's time bound."""
    if certificate.reach_time_bound < 0:
        raise Invalid("reach_time_bound is negative")
    try:
        obligations = premises(certificate)
    except Undecided:  # The start set has no known bounds. It may plainly cross the box's faces.
        prove(start_inside(certificate.regions, certificate.box), None, deadline)
        raise
    for obligation in obligations:
        prove(obligation, certificate.evidence.get(obligation.name), deadline)
    start = require_start(certificate.regions, deadline)

    rejection = None
    if certificate.levels is not None:
        try:
            return _prove_timed(certificate, certificate.levels, deadline)
        except Invalid as error:  # Levels are only hints, and others may do.
            rejection = error
    _prove_all(certificate, certificate.rules.conditions, deadline)
    try:
        levels = LevelSearch(certificate, start, deadline).run()
    except Undecided as error:
        raise rejection or error from None
    _prove_timed(certificate, levels, deadline)


def _prove_timed(certificate: BarrierCertificate, levels: Levels, deadline: Deadline) -> None:
    if levels.rate <= 0 or levels.barrier < 0:
        raise Invalid("in the levels, the rate must be positive and the barrier not negative")
    if levels.barrier > 0 and not certificate.conditions.nested:
        raise Invalid(f"{certificate.conditions.name} keeps runs above the barrier level 0 only")
    if levels.time > certificate.reach_time_bound:
        raise Invalid("reach_time_bound is less than (ceiling - floor) / rate")
    _prove_all(certificate, timed_conditions(certificate.rules, levels), deadline)


def _prove_all(
    certificate: BarrierCertificate, conditions: Iterable[Condition], deadline: Deadline
) -> None:
    for condition in conditions:
        obligation = of_condition(condition, certificate.regions, certificate.functions)
        prove(obligation, certificate.evidence.get(obligation.name), deadline)
