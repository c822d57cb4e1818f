"""How large an SOS identity may be, and what it costs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from cegis.deadline import Deadline
from cegis.model.box import Box
from cegis.sos import interior
from cegis.sos.emptiness import SMALL
from cegis.sos.evidence import Domain, Requirement
from cegis.sos.polynomial import Polynomial
from cegis.sos.programme import Identity, Programme, Solution, nonnegative

_MOST_EQUATIONS = 3000
#: With more states than this, a quadratic's walls do without the sides of the box.
_FEW_STATES = 5


class TooCostly(Exception):
    """A programme would cost more than is left."""


@dataclass(frozen=True)
class Shape:
    """The choices that make an identity. A proof repeats those that the search made."""

    #: The least degree.
    degree: int = 0
    #: An identity that would have more equations than this gets lean bases.
    dense: int = SMALL
    #: The order of the Taylor models of what is not polynomial.
    order: int = 4

    def is_lean(self, domain: Domain, target: Polynomial) -> bool:
        return domain.size(target, self.degree) > self.dense

    def nonnegative(self, domain: Domain, target: Polynomial) -> Requirement:
        return domain.nonnegative(target, self.degree, self.is_lean(domain, target))


def without_sides(requirement: Requirement, whole: Box) -> Requirement:
    """A quadratic identity without multipliers for the sides of the working box.

    An ellipsoid needs none to stay off a wall, and n of them for each of 2n walls are slow.
    """
    domain, identity = requirement.domain, requirement.identity
    if len(whole) <= _FEW_STATES or identity.squares[0].basis.max(initial=0) > 1:
        return requirement
    sides = {name for name, _, _ in set(whole) & set(domain.box)}
    kept = tuple(each for each in requirement.inequalities if each.factor not in sides)
    signs, zeros = ([c.polynomial for c in group] for group in (kept, domain.equations))
    identity = nonnegative(identity.target, signs, zeros)
    return replace(requirement, inequalities=kept, identity=identity)


class Budget:
    """Solves programmes while their estimated cost, which no clock enters, stays within a limit."""

    def __init__(self, effort: float, deadline: Deadline) -> None:
        self.left, self.deadline = effort, deadline

    def solve(
        self, programme: Programme, accuracy: float, floor: float, share: float = 1.0
    ) -> Solution:
        """Raises TooCostly if it would take more than this share of what is left."""
        cost = sum(map(_cost, programme.identities))
        if cost > share * self.left:
            raise TooCostly
        self.left -= cost
        return interior.solve(programme, self.deadline, accuracy, floor)


def _cost(identity: Identity) -> float:
    """Some twenty steps, each with a factorisation and a few calls for each block."""
    blocks, members = len(identity.squares), len(identity.squares[0].basis)
    if members**2 > 40 * _MOST_EQUATIONS or len(identity.support) > _MOST_EQUATIONS:
        return math.inf
    size = len(identity.support) / 1000
    return 0.3 * size**3 + size**2 + 0.006 * (blocks + 1)
