"""Small Gram bases for polynomials in many variables with few terms of high degree.

Lv is of this kind: for a quadratic v, it is a quadratic form in the states and in the non-linear
terms of the dynamics. A basis of just those gives an identity of O(n^2) terms, where the full
basis gives O(n^4).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from operator import add, sub

import numpy as np

from cegis.kernel.arithmetic.polynomials import Powers
from cegis.sos.polynomial import Exponents, Polynomial, full_basis


class LeanBases:
    """A basis, closed under division, whose products hold each term of some polynomials."""

    def __init__(self, polynomials: Sequence[Polynomial]) -> None:
        self.count = polynomials[0].count
        axes = sorted(set().union(*(each.axes for each in polynomials)))
        self.members = _rows(full_basis(self.count, 1, axes))
        terms = set().union(*(_rows(each.powers) for each in polynomials))
        left = [list(_factorings(term)) for term in sorted(terms)]
        while left := [ways for ways in left if not any(map(self.members.issuperset, ways))]:
            for powers in self._most_useful(left):
                self.members.update(_divisors(powers))

    def _most_useful(self, left: list[list[tuple[Powers, Powers]]]) -> list[Powers]:
        """The new members that would each account for the most terms."""
        votes = Counter(b for ways in left for a, b in ways if a in self.members or a == b)
        most = max(votes.values())
        best = [powers for powers, count in votes.items() if 4 * count >= 3 * most]
        lowest = min(map(sum, best))
        return [powers for powers in best if sum(powers) == lowest]

    def __call__(self, factor: Polynomial) -> Exponents:
        """The members whose squares, times the factor, are still sums of products of members."""
        steps = _rows(full_basis(self.count, (factor.degree + 1) // 2, sorted(factor.axes)))
        fitting = (
            powers
            for powers in self.members
            if not any(powers) or all(tuple(map(add, powers, s)) in self.members for s in steps)
        )
        return np.array(sorted(fitting, key=lambda p: (sum(p), p)), dtype=np.int16)


def _rows(basis: Exponents) -> set[Powers]:
    return set(map(tuple, basis.tolist()))


def _divisors(powers: Powers) -> Iterator[Powers]:
    return product(*(range(k + 1) for k in powers))


def _factorings(powers: Powers) -> Iterator[tuple[Powers, Powers]]:
    return ((part, tuple(map(sub, powers, part))) for part in _divisors(powers))
