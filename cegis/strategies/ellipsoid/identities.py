"""How large an SOS identity may be, and what it costs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.sos import interior
from cegis.sos.evidence import Domain, Requirement
from cegis.sos.polynomial import Exponents, Polynomial
from cegis.sos.programme import NOISE, SMALL, Identity, Programme, Solution

#: An identity of this size takes some 400 MB to solve.
_MOST_EQUATIONS = 3000
_MOST_SQUARES = 200
#: With more variables than this, the small identities do without the sides of the box.
_FEW_VARIABLES = 5


class TooCostly(Exception):
    """A programme would cost more than is left."""


@dataclass(frozen=True, eq=False)
class Shape:
    """The choices that make an identity. A proof repeats those that the search made."""

    #: The least degree.
    degree: int = 0
    #: An identity that would have more equations than this gets lean bases.
    dense: int = SMALL
    #: The order of the Taylor models of what is not polynomial.
    order: int = 3
    #: Terms that lean bases must provide for. Without them, a function whose coefficients happen
    #: to be 0 would get other bases than it was found with.
    terms: Exponents | None = None

    @property
    def plain(self) -> Shape:
        """The shape for conditions that do not involve the flow."""
        return replace(self, degree=0, terms=None)

    def is_lean(self, domain: Domain, target: Polynomial) -> bool:
        return domain.size(target, self.degree) > self.dense

    def nonnegative(self, domain: Domain, target: Polynomial) -> Requirement:
        """Raises TooCostly if no bases could make the identity small enough."""
        if len(target.powers) > _MOST_EQUATIONS:
            raise TooCostly
        lean = self.is_lean(domain, target)
        if lean and self.terms is not None:
            powers = np.concatenate([target.powers, self.terms])
            weights = target.weights.copy()
            weights.resize(len(powers), weights.shape[1])
            target = Polynomial(powers, weights)
        return domain.nonnegative(target, self.degree, lean)


def without_sides(requirement: Requirement, whole: Box) -> Requirement:
    """Without the multipliers for the sides of the working box.

    A function that falls in every direction needs none to be negative on a boundary, and n of them
    for each of 2n boundaries are slow.
    """
    if len(whole) <= _FEW_VARIABLES:
        return requirement
    sides = {name for name, _, _ in set(whole) & set(requirement.domain.box)}
    plain, *multiplied = requirement.identity.squares
    pairs = zip(requirement.inequalities, multiplied, strict=True)
    kept = [(given, square) for given, square in pairs if given.factor not in sides]
    identity = replace(requirement.identity, squares=(plain, *(square for _, square in kept)))
    return Requirement(requirement.domain, tuple(given for given, _ in kept), identity)


class Budget:
    """Solves programmes while their estimated cost, which is never timed, stays within a limit."""

    def __init__(self, effort: float, deadline: Deadline) -> None:
        self.left, self.deadline = effort, deadline

    def afford(self, price: float) -> None:
        """Raises TooCostly if less is left, or OutOfTime."""
        self.deadline.check()
        if price > self.left:
            raise TooCostly

    def solve(self, programme: Programme, accuracy: float, floor: float = NOISE) -> Solution:
        """Raises TooCostly. See `interior.solve` for the arguments."""
        price = sum(cost(each, programme.width) for each in programme.identities)
        self.afford(price)
        self.left -= price
        return interior.solve(programme, self.deadline, accuracy, floor)


def cost(identity: Identity, unknowns: int = 0) -> float:
    """Roughly the seconds for its share of a solve: some twenty factorisations, and overheads."""
    if len(identity.squares[0].basis) > _MOST_SQUARES or len(identity.support) > _MOST_EQUATIONS:
        return math.inf
    size, width = len(identity.support) / 1000, unknowns / 1000
    dense = 0.2 * size**3 + 0.7 * (size + width) ** 2 * min(1, 5 * size)
    return dense + 0.012 * len(identity.squares)
