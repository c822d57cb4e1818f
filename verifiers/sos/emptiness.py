"""Shows that a piece has no points: some sum of terms that are non-negative on it is negative."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cegis.kernel.deadline import Deadline
from cegis.kernel.obligations.cases import closes
from cegis.sos import interior
from cegis.sos.evidence import Domain, Requirement
from cegis.sos.pieces import Case
from cegis.sos.programme import LARGE, MEDIUM, NOISE, SMALL, Programme

_TAYLOR_ORDER = 6


def attempts(piece: Case, deadline: Deadline) -> Iterator[tuple[Any, int]]:
    """Ever larger programmes: the evidence of each, or None, and its number of equations."""
    domain = Domain.of(piece, _TAYLOR_ORDER)
    for requirement in _ladder(domain):
        programme = Programme(len(piece.box))
        programme.require(requirement.identity)
        found = interior.solve(programme, deadline, accuracy=10)
        leaf = None
        if found.margin > NOISE:
            leaf = requirement.leaf(found.multipliers[0], found.margin)
        sound = leaf is not None and closes(leaf, piece.box, piece.failed, deadline)
        yield leaf if sound else None, len(requirement.identity.support)


def _ladder(domain: Domain) -> Iterator[Requirement]:
    """The goals are constraints like any other, so several goals get an S-procedure."""
    target = -Programme(len(domain.box)).margin
    degree = max((each.polynomial.degree for each in domain.constraints), default=0)
    size = domain.size(target)
    if size > SMALL and degree > 2 and len(domain.box) > 2:
        lean = domain.nonnegative(target, lean=True)
        if len(lean.identity.support) < min(0.7 * size, LARGE):
            yield lean
    for extra, limit in ((0, LARGE), (2, MEDIUM), (4, SMALL)):
        if degree and domain.size(target, degree + extra) <= limit:
            yield domain.nonnegative(target, degree + extra)
