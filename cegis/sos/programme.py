"""Sum-of-squares programmes.

    programme = Programme(count=2)
    v = programme.unknown(full_basis(2, 4))
    programme.require(nonnegative(v - programme.margin, inequalities=[g], equations=[h]))
    solution = solvers.solve(programme, deadline)

A programme maximises its margin. The traces of its Gram matrices add up to 1, which bounds the
size of everything else, and so of the rounding errors that the margin has to pay for.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from scipy import sparse

from cegis.numerics.evaluate import Array
from cegis.sos.polynomial import Exponents, Polynomial, distinct, full_basis, products
from cegis.sos.sparsity import LeanBases

#: Smaller margins are lost in the rounding errors of double precision.
NOISE = 1e-12
#: Limits on an identity's equations. A step of the solver costs their cube.
SMALL, MEDIUM, LARGE = 250, 1400, 5000


@dataclass(frozen=True)
class Multiplier:
    """A known factor, times an unknown polynomial or sum of squares over a basis."""

    factor: Polynomial
    basis: Exponents


@dataclass(frozen=True)
class Identity:
    """target = sum of factor * (sum of squares) + sum of factor * (free polynomial)"""

    target: Polynomial
    squares: tuple[Multiplier, ...]
    free: tuple[Multiplier, ...]

    @cached_property
    def support(self) -> Exponents:
        """Every basis polynomial that occurs. The solver has an equation for each."""
        found = [self.target.powers]
        for each in self.squares:
            square = distinct(products(each.basis, each.basis)[0])[0]
            found.append(products(square, each.factor.powers)[0])
        found += [products(each.basis, each.factor.powers)[0] for each in self.free]
        return distinct(np.concatenate(found))[0]


class Status(StrEnum):
    """How a solver ended. Only INFEASIBLE says anything against the programme."""

    SOLVED = "solved"
    INACCURATE = "inaccurate"
    INFEASIBLE = "infeasible"
    STALLED = "stalled"
    FAILED = "failed"
    UNLICENSED = "has no licence"
    MEMORY = "ran out of memory"


@dataclass(frozen=True)
class Multipliers:
    """What was found for one identity, in the order of its `squares` and `free`."""

    grams: Sequence[Array]
    free: Sequence[Array]


@dataclass(frozen=True)
class Solution:
    status: Status
    #: (1, the margin, the other unknowns), if the solver ended with a point.
    values: Array | None = None
    multipliers: Sequence[Multipliers] = ()
    #: The solver's own words.
    message: str = ""
    #: The solver's tolerance. The sign of a margin that is smaller than this means nothing.
    accuracy: float = NOISE

    @property
    def margin(self) -> float:
        return -np.inf if self.values is None else float(self.values[1])

    def of(self, polynomial: Polynomial) -> Polynomial:
        """With its unknowns filled in."""
        assert self.values is not None
        return polynomial.solved(self.values)


class Programme:
    """With `fixed_margin` it is a feasibility problem, and nothing bounds its Gram matrices."""

    def __init__(self, count: int, fixed_margin: float | None = None) -> None:
        self.count, self.fixed_margin = count, fixed_margin
        self.width = 1  # The constant 1, and then the unknowns.
        self.identities: list[Identity] = []
        self.margin = self.number()
        if fixed_margin is not None:
            self.identities.append(Identity(self.margin - fixed_margin, (), ()))

    def unknown(self, basis: Exponents) -> Polynomial:
        """A polynomial with a new unknown for each coefficient."""
        size, first = len(basis), self.width
        self.width += size
        return Polynomial(basis, sparse.eye_array(size, self.width, k=first, format="csr"))

    def number(self) -> Polynomial:
        return self.unknown(full_basis(self.count, 0))

    def require(self, identity: Identity) -> int:
        """Add an identity, and return its index."""
        self.identities.append(identity)
        return len(self.identities) - 1


def nonnegative(
    target: Polynomial,
    inequalities: Sequence[Polynomial] = (),
    equations: Sequence[Polynomial] = (),
    degree: int = 0,
    lean: bool = False,
) -> Identity:
    """Putinar's form of: target >= 0 where each inequality is >= 0 and each equation is 0.

    It has the lowest even degree that fits and is at least `degree`, or else `lean` bases.
    """
    everything, count = [target, *inequalities, *equations], target.count
    half = (max(degree, *(each.degree for each in everything)) + 1) // 2
    axes = sorted(set().union(*(each.axes for each in everything)))
    few = LeanBases(everything) if lean else None

    def square(factor: Polynomial) -> Multiplier:
        if few:
            return Multiplier(factor, few(factor))
        full = full_basis(count, half - (factor.degree + 1) // 2, axes)
        return Multiplier(factor, _reduced(full, equations))

    def free(factor: Polynomial) -> Multiplier:
        if few:
            return Multiplier(factor, distinct(products(few(factor), few(factor))[0])[0])
        return Multiplier(factor, full_basis(count, 2 * half - factor.degree, axes))

    factors = Polynomial.constant(count, 1.0), *inequalities
    return Identity(target, tuple(map(square, factors)), tuple(map(free, equations)))


def _reduced(basis: Exponents, equations: Sequence[Polynomial]) -> Exponents:
    """Without the multiples of each equation's leading term, which lower terms can stand in for."""
    for equation in equations:
        top = np.flatnonzero(equation.powers.sum(axis=1) == equation.degree)
        if equation.degree:
            basis = basis[(basis < max(equation.powers[top].tolist())).any(axis=1)]
    return basis
