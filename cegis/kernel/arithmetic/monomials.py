"""The monomials that a Taylor model keeps, and the tables that multiply and bound them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import accumulate, combinations_with_replacement, product
from typing import TypeAlias

import numpy as np

from cegis.kernel.arithmetic.arrays import EPSILON, FLOOR, Array

#: The indices of its variables, in order and with repeats: (0, 0, 2) is x0^2 x2.
Monomial: TypeAlias = tuple[int, ...]
#: A degree in each group of variables.
Grade: TypeAlias = tuple[int, ...]

#: The work that takes numpy about as long as it takes to load numba.
WORTH_COMPILING = 10**8


class Space:
    """Polynomials in groups of variables, which range over [-1, 1].

    It has all monomials of the given grades, which must include every lower grade. If `ball` is
    set, the last group ranges only over the unit ball, and has degrees up to 1. Series of
    elementary functions stop at the power `order`.
    """

    #: The products of terms so far, in all spaces, that a compiled loop would make faster.
    work = 0

    def __init__(
        self, groups: Sequence[int], grades: Sequence[Grade], order: int, ball: bool = False
    ) -> None:
        ends = list(accumulate(groups))
        variables = [range(end - size, end) for size, end in zip(groups, ends, strict=True)]
        blocks = {
            grade: [sum(parts, ()) for parts in product(*map(_of_degree, variables, grade))]
            for grade in sorted(grades, key=lambda grade: grade[::-1])
        }
        blocks = {grade: block for grade, block in blocks.items() if block}
        self.order = order
        self.monomials = [monomial for block in blocks.values() for monomial in block]
        self.index = {monomial: row for row, monomial in enumerate(self.monomials)}

        # The product of two blocks is kept whole or dropped whole.
        kept = np.array([[tuple(map(sum, zip(g, h))) in blocks for h in blocks] for g in blocks])  # noqa: B905
        lists = list(blocks.values())
        triples = sorted(
            (self.index[tuple(sorted(a + b))], self.index[a], self.index[b])
            for i, j in np.argwhere(kept)
            for a, b in product(lists[i], lists[j])
        )
        targets, self.left, self.right = np.array(triples).T.copy()
        #: Row r of a product is the sum over the pairs from firsts[r] to firsts[r + 1].
        self.firsts = np.searchsorted(targets, np.arange(len(self) + 1))

        # A block's terms in the ball's variables have one Euclidean norm for each other factor.
        self._width = groups[-1] if ball else 1
        self._flat = sum(len(block) for grade, block in blocks.items() if not (ball and grade[-1]))
        rows = [*range(self._flat), *range(self._flat, len(self), self._width)]
        owners = np.repeat(np.arange(len(lists)), [len(block) for block in lists])
        self._blocks = (owners[rows] == np.arange(len(lists))[:, None]).astype(float)
        rounding = (np.diff(self.firsts).max() + 1) * EPSILON
        #: What a product loses, for each pair of blocks, as a share of their norms' product.
        self.losses = np.where(kept, rounding, 1.0)
        #: Marks the blocks whose squares are dropped.
        self.unsquared = 1.0 - np.diagonal(kept)
        #: The weights of the coefficients in the middle of the range. A square lies in [0, 1].
        self.middle = np.array([0.5 * (m[::2] == m[1::2]) for m in self.monomials])
        self.middle[0] = 1
        #: The weights of the `sizes` in its radius, with the rounding of the middle.
        self.swing = 1 - self.middle[rows] + (np.count_nonzero(self.middle) + 1) * EPSILON

    def __len__(self) -> int:
        return len(self.monomials)

    def sizes(self, coefficients: Array) -> Array:
        """Bounds on the terms, up to rounding. Those in the ball's variables go together."""
        if self._flat == len(self):
            return np.abs(coefficients)
        round_ = coefficients[self._flat :].reshape(-1, self._width, coefficients.shape[1])
        norms = np.sqrt(np.einsum("ijk,ijk->ik", round_, round_) + FLOOR**2)
        return np.concatenate([np.abs(coefficients[: self._flat]), norms])

    def norms(self, coefficients: Array) -> Array:
        """A bound on the terms of each grade, up to rounding."""
        return np.dot(self._blocks, self.sizes(coefficients))  # type: ignore[no-any-return]

    def times(self, a: Array, b: Array) -> Array:
        """The kept terms of a product, up to rounding."""
        Space.work += len(self.left) * a.shape[1]
        if Space.work > WORTH_COMPILING and a.shape == b.shape and (loop := _compiled()):
            a, b = np.ascontiguousarray(a), np.ascontiguousarray(b)
            return loop(a, b, self.left, self.right, self.firsts)
        pairs = a.take(self.left, axis=0) * b.take(self.right, axis=0)
        return np.add.reduceat(pairs, self.firsts[:-1], axis=0)


@lru_cache(maxsize=64)
def total_degree(variables: int, degree: int) -> Space:
    return Space([variables], [(k,) for k in range(degree + 1)], order=degree + 1)


@cache
def _compiled() -> Callable[..., Array] | None:
    try:
        from cegis.kernel.arithmetic.compiled import times
    except ImportError:
        return None
    return times


def _of_degree(variables: range, degree: int) -> list[Monomial]:
    return list(combinations_with_replacement(variables, degree))
