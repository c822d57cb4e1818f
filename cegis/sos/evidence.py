"""Between pieces and programmes: a piece's constraints as floats, and a solution as evidence."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq_mpoly

from cegis.formats.printer import write_box
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.expansion import Modeller
from cegis.kernel.arithmetic.polynomials import size
from cegis.kernel.deadline import NEVER
from cegis.kernel.language.box import Box
from cegis.kernel.obligations.sos import chebyshev, slack
from cegis.numerics.evaluate import Array
from cegis.sos.pieces import Case
from cegis.sos.polynomial import Exponents, Polynomial, full_basis
from cegis.sos.programme import NOISE, Identity, Multipliers, nonnegative

_MOST_BITS = 52


@dataclass(frozen=True)
class Constraint:
    """2^exponent times what the checker makes of `factor`: an atom's number, or a variable."""

    polynomial: Polynomial
    factor: int | str
    exponent: int = 0
    #: For an equation, the atom that bounds it from the other side.
    opposite: int | None = None


@dataclass(frozen=True)
class Domain:
    """A piece, as polynomial constraints in the unit coordinates of its box."""

    box: Box
    order: int
    inequalities: tuple[Constraint, ...]
    equations: tuple[Constraint, ...]

    @classmethod
    def of(cls, piece: Case, order: int = 4) -> Domain:
        """Atoms that are not polynomial get Taylor models of this order, or are left out."""
        modeller = Modeller(piece.box, order)
        with precision():
            slacks = {index: slack(modeller, atom) for index, atom in piece.atoms.items()}
        exact: dict[int, fmpq_mpoly] = {}
        for index, found in slacks.items():
            if found is not None and found not in exact.values():
                exact[index] = found
        inequalities: list[Constraint] = []
        equations: list[Constraint] = []
        while exact:
            index, found = exact.popitem()
            opposite = next((i for i, other in exact.items() if other == -found), None)
            exponent = -_magnitude(found)
            constraint = Constraint(Polynomial.of_exact(found, exponent), index, exponent, opposite)
            (inequalities if opposite is None else equations).append(constraint)
            exact.pop(-1 if opposite is None else opposite, None)
        return cls(piece.box, order, tuple(inequalities), tuple(equations))

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.inequalities + self.equations

    def size(self, target: Polynomial, degree: int = 0) -> int:
        """How many equations a full identity of at least this degree has."""
        everything = [target, *(each.polynomial for each in self.constraints)]
        top = max(degree, *(each.degree for each in everything))
        count = len(set().union(*(each.axes for each in everything)))
        return math.comb(count + top + top % 2, count)

    def nonnegative(self, target: Polynomial, degree: int = 0, lean: bool = False) -> Requirement:
        """Ask for target >= 0 on the piece. The target is in the piece's unit coordinates."""
        given = [each.polynomial for each in self.constraints]
        loose = target.axes.union(*(each.axes for each in given))
        if not lean:
            loose -= set().union(*(each.axes for each in given if _is_ball(each)))
        inequalities = self.inequalities + tuple(map(self._side, sorted(loose)))
        signs, zeros = ([c.polynomial for c in side] for side in (inequalities, self.equations))
        return Requirement(self, inequalities, nonnegative(target, signs, zeros, degree, lean))

    def _side(self, axis: int) -> Constraint:
        """1 - t^2 = (T_0 - T_2) / 2"""
        powers = full_basis(len(self.box), 2, [axis])[::2]
        return Constraint(Polynomial.known(powers, [0.5, -0.5]), self.box.names[axis])


def _magnitude(polynomial: fmpq_mpoly) -> int:
    """About log2 of the largest Chebyshev coefficient."""
    top = max(map(abs, chebyshev(polynomial, NEVER).values()), default=size(polynomial))
    return int(top.p.bit_length() - top.q.bit_length())


def _is_ball(polynomial: Polynomial) -> bool:
    """Whether it is an upright ellipsoid inside the unit box, whose sides then add nothing."""
    if polynomial.degree != 2 or (np.count_nonzero(polynomial.powers, axis=1) > 1).any():
        return False
    axes = sorted(polynomial.axes)
    linear, square = ((polynomial.powers[:, axes] == k).T @ polynomial.coefficients for k in (1, 2))
    if (square >= 0).any():
        return False
    centre = np.zeros((1, polynomial.count))
    centre[0, axes] = -linear / (4 * square)
    radii = np.sqrt(max(0.0, polynomial(centre)[0, 0]) / (-2 * square))
    return bool((abs(centre[0, axes]) + radii <= 1 + 1e-9).all())


@dataclass(frozen=True)
class Requirement:
    """An identity of a programme, and what its factors stand for."""

    domain: Domain
    inequalities: tuple[Constraint, ...]
    identity: Identity

    def leaf(
        self, found: Multipliers, margin: float, weight: float = 0.0, count: int | None = None
    ) -> Any:
        """The evidence for this piece, with no more digits than the margin calls for.

        The target was `weight` times the obligation's first atom, less the margin. The obligation
        has the first `count` variables.
        """
        terms = []
        if weight:
            exponent = 2 * (math.frexp(weight)[1] // 2 - _MOST_BITS)
            root = math.isqrt(int(math.ldexp(weight, -exponent)))
            terms.append(_term([0], self.identity.squares[0].basis[:1], [[root]], exponent))
        plain, *others = found.grams
        # Most of what the plain square always exceeds is margin too: there may be no other.
        spare = 0.9 * _least_value(plain)
        margin = max(margin + spare, NOISE / 1000)
        grams = plain - spare * np.diag(np.eye(len(plain))[0]), *others
        blocks = zip(self.identity.squares, grams, (None, *self.inequalities), strict=True)
        for block, gram, given in blocks:
            rows, exponent = _rounded(_root(gram), margin)
            factors, shift = ([given.factor], given.exponent) if given else ([], 0)
            terms.append(_term(factors, block.basis, rows, 2 * exponent + shift))
        for given, block, free in zip(
            self.domain.equations, self.identity.free, found.free, strict=True
        ):
            (row,), exponent = _rounded(free[None], margin)
            # 4 p h = (p + 1)^2 h + (p - 1)^2 (-h), and the basis begins with 1.
            for factor, sign in ((given.factor, 1), (given.opposite, -1)):
                rows = [[(row[0] if row else 0) + sign, *row[1:]]]
                terms.append(_term([factor], block.basis, rows, exponent - 2 + given.exponent))
        frame = dict(list(write_box(self.domain.box).items())[:count])
        terms = [term | {"basis": term["basis"][:, :count].tolist()} for term in terms]
        return {"box": frame, "order": self.domain.order, "terms": terms}


def _term(factors: list[Any], basis: Exponents, rows: list[list[int]], exponent: int = 0) -> Any:
    return {"factors": factors, "exponent": exponent, "basis": basis, "rows": rows}


def _least_value(gram: Array) -> float:
    """The largest constant that can be taken from the sum of squares. Its basis begins with 1."""
    return float(_root(gram)[0, 0] ** 2)


def _root(gram: Array) -> Array:
    """A lower triangular L with L'L = gram, after any negative eigenvalues are raised to 0."""
    values, vectors = np.linalg.eigh(gram)
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
    return np.asarray(np.linalg.qr(root[:, ::-1], mode="r"))[::-1, ::-1]


def _rounded(matrix: Array, margin: float) -> tuple[list[list[int]], int]:
    """Rows of integers without their trailing zeros, and the power of 2 that is their unit."""
    top = max(float(abs(matrix).max()), margin)
    exponent = math.frexp(margin / (64 * matrix.size * max(top, 1.0)))[1]
    exponent = max(exponent, math.frexp(top)[1] - _MOST_BITS)
    whole = np.rint(np.ldexp(matrix, -exponent)).astype(np.int64)
    return [np.trim_zeros(row, "b").tolist() for row in whole], exponent
