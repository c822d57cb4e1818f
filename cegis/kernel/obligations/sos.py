"""Exact replay of a sum-of-squares identity. docs/sos.md describes the format."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from cegis.kernel.arithmetic.expansion import Modeller
from cegis.kernel.arithmetic.polynomials import MAX_TERMS, Powers, first_kind, product
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.fields import integer, read_box
from cegis.kernel.language.formula import Atom, Formula

MAX_DEGREE = 24  # Of a squared polynomial, and of a Taylor model.
MAX_BASIS = 1000
MAX_FACTORS = 2
MAX_EXPONENT = 4096
MAX_ENTRY = 2**64


def slack(modeller: Modeller, atom: Atom) -> fmpq_mpoly | None:
    """A polynomial in unit coordinates that is non-negative wherever the atom fails.

    A model exists only if the atom is defined all over the box, so that failing means expr <= 0.
    """
    (model,) = modeller.models([atom.expr])
    return None if model is None else model.error - model.polynomial


def contradicts(leaf: Any, box: Box, failed: Sequence[Formula], deadline: Deadline) -> bool:
    """Each term is non-negative where the formulas fail, and yet their sum is negative."""
    frame = read_box(leaf["box"], list(leaf["box"]))
    for name, low, high in frame:  # So the unit coordinates of each point lie in [-1, 1]^n.
        axis = box.names.index(name)
        if not low <= box.lows[axis] <= box.highs[axis] <= high:
            return False
    modeller = Modeller(frame, integer(leaf.get("order", 1), 1, MAX_DEGREE))
    ring = modeller.expand.ring

    def factor(entry: Any) -> fmpq_mpoly:
        if isinstance(entry, str):
            return 1 - ring.gen(frame.names.index(entry)) ** 2
        atom = failed[integer(entry, 0, len(failed) - 1)]
        known = isinstance(atom, Atom) and atom.expr.variables <= set(frame.names)
        if not isinstance(atom, Atom) or not known or (found := slack(modeller, atom)) is None:
            raise ValueError
        return found

    total = ring.constant(0)
    for term in leaf["terms"]:
        integer(len(term["factors"]), 0, MAX_FACTORS)
        weight = fmpq(2) ** integer(term["exponent"], -MAX_EXPONENT, MAX_EXPONENT)
        squares = _sum_of_squares(ring, term["basis"], term["rows"], deadline)
        total += reduce(product, map(factor, term["factors"]), squares) * weight
        integer(len(total), 0, MAX_TERMS)
    coefficients = chebyshev(total, deadline)
    constant = coefficients.pop((0,) * len(frame), fmpq(0))
    return constant + sum(map(abs, coefficients.values()), fmpq(0)) < 0  # As |T_k| <= 1.


def _sum_of_squares(ring: fmpq_mpoly_ctx, basis: Any, rows: Any, deadline: Deadline) -> fmpq_mpoly:
    """Each row holds the first coefficients of one polynomial in the Chebyshev basis."""
    integer(len(basis), 0, MAX_BASIS)
    members, gens = [], ring.gens()
    for powers in basis:
        deadline.check()
        integer(sum(integer(k, 0, MAX_DEGREE) for k in powers), 0, MAX_DEGREE)
        parts = (first_kind(k, t) for k, t in zip(powers, gens, strict=True) if k)
        members.append(reduce(product, parts, ring.constant(1)))
    total = ring.constant(0)
    for row in rows:
        deadline.check()
        entries = (integer(entry, -MAX_ENTRY, MAX_ENTRY) for entry in row)
        root = sum(
            (members[i] * entry for i, entry in enumerate(entries) if entry), ring.constant(0)
        )
        total += product(root, root)
    return total


def chebyshev(polynomial: fmpq_mpoly, deadline: Deadline) -> dict[Powers, fmpq]:
    """The coefficients in the basis T_i(t0) T_j(t1) ..."""
    terms = {tuple(map(int, powers)): c for powers, c in polynomial.terms()}
    for axis, degree in enumerate(polynomial.degrees()):
        deadline.check()
        if degree < 2:  # 1 and t are T_0 and T_1.
            continue
        high = [(powers, terms.pop(powers)) for powers in list(terms) if powers[axis] >= 2]
        for powers, c in high:
            deadline.check()
            for k, share in _power_series(powers[axis]):
                place = (*powers[:axis], k, *powers[axis + 1 :])
                terms[place] = terms.get(place, 0) + c * share
            if len(terms) > MAX_TERMS:
                raise Undecided("a polynomial has too many terms to expand")
    return terms


@lru_cache(maxsize=128)
def _power_series(k: int) -> list[tuple[int, fmpq]]:
    """t^k = 2^-k sum over j of C(k, j) T_|k - 2j|"""
    counts = ((k - 2 * j, math.comb(k, j) * (1 if 2 * j == k else 2)) for j in range(k // 2 + 1))
    return [(degree, fmpq(count, 2**k)) for degree, count in counts]
