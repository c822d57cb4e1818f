"""Exact sums of squares that show a polynomial to be positive but at the origin.

Such an identity has no slack at the origin, so it must be met exactly. Monomials that no solution
can use are dropped, until the Gram matrices are definite. Then they can be rounded and mended.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly

from cegis import stopwatch
from cegis.formats.printer import write_number
from cegis.kernel.arithmetic.balls import to_fmpq, to_fraction
from cegis.kernel.deadline import Deadline
from cegis.kernel.stability.definite import factors, semidefinite
from cegis.numerics.evaluate import Array
from cegis.numerics.rounding import round_down, round_near

Powers: TypeAlias = tuple[int, ...]

#: Limits on the monomials of a basis before and after it is reduced, and on all Gram entries.
_MOST_AT_FIRST, _LARGEST, _MOST_ENTRIES = 220, 45, 4000
_LEAST_MARGIN = 1e-7  # The traces add up to 1.
_REDUCTIONS = 8


def monomials(size: int, low: int, high: int) -> Iterator[Powers]:
    for degree in range(low, high + 1):
        for axes in combinations_with_replacement(range(size), degree):
            yield tuple(map(axes.count, range(size)))


@dataclass
class _Block:
    """A factor, times a sum of squares over a basis."""

    condition: int
    factor: fmpq_mpoly
    basis: list[Powers]

    def entries(self) -> Iterator[tuple[int, int, Powers, float]]:
        """For each entry of the upper triangle, the monomials that it adds to, and how much."""
        terms = [(tuple(map(int, powers)), float(c)) for powers, c in self.factor.terms()]
        for j, b in enumerate(self.basis):
            for i, a in enumerate(self.basis[: j + 1]):
                for powers, c in terms:
                    own = tuple(map(sum, zip(a, b, powers, strict=False)))
                    yield i, j, own + powers[len(a) :], c


class Search:
    """For a combination of unknowns that makes each condition positive definite.

    A condition has a polynomial for each unknown, as the kernel's `Relaxation` gives them.
    """

    def __init__(
        self, conditions: Sequence[Sequence[fmpq_mpoly]], size: int, local: bool, deadline: Deadline
    ) -> None:
        self.conditions, self.size, self.deadline = [[*each] for each in conditions], size, deadline
        count = len(conditions[0])
        #: What each of the unknowns that are left stands for, in the original ones.
        self.span = [[fmpq(i == k) for i in range(count)] for k in range(count)]
        self.blocks = [
            block for k, each in enumerate(conditions) for block in _blocks(k, each, size, local)
        ]
        self.values, self.units, self.grams = np.empty(0), np.empty(0), list[Array]()

    def solve(self) -> bool:
        if any(len(block.basis) > _MOST_AT_FIRST for block in self.blocks):
            return False
        for _ in range(_REDUCTIONS):
            while self.span and (self._drop_monomials() or self._drop_unknowns()):
                self.deadline.check()
            if not self._is_promising():
                return False
            if (margin := self._optimum()) > _LEAST_MARGIN:
                return True
            if not margin > -_LEAST_MARGIN or not self._drop_faint():
                return False
        return False

    def combination(self, digits: int) -> list[Fraction]:
        """The original unknowns, with the largest that was left at about 1."""
        top = np.abs(self.values * self.units).max()
        sizes = np.abs(self.values).max() * self.units / top
        pairs = zip(self.values * self.units / top, sizes, strict=True)
        short = [to_fmpq(round_near(x, digits, 0.99 * size)) for x, size in pairs]
        return [*map(to_fraction, (fmpq_mat([short]) * fmpq_mat(self.span)).entries())]

    def _is_promising(self) -> bool:
        """Whether each condition still has a pure power of each state, and the size is bearable."""
        sizes = [len(block.basis) for block in self.blocks]
        pure = (_pure(block.basis) for block in self.blocks if block.factor.is_one())
        small = max(sizes) <= _LARGEST and sum(n * (n + 1) // 2 for n in sizes) <= _MOST_ENTRIES
        return bool(self.span) and small and all(len(each) == self.size for each in pure)

    def _rows(self) -> dict[tuple[int, Powers], list[tuple[int, int, int, float]]]:
        """For each condition's monomials, the entries of Gram matrices that add to them."""
        rows = defaultdict(list)
        for k, block in enumerate(self.blocks):
            for i, j, powers, c in block.entries():
                rows[block.condition, powers].append((k, i, j, c))
        return rows

    def _wanted(self) -> dict[tuple[int, Powers], dict[int, fmpq]]:
        """For the same, the unknowns' coefficients."""
        wanted: dict[tuple[int, Powers], dict[int, fmpq]] = defaultdict(dict)
        for k, condition in enumerate(self.conditions):
            for unknown, polynomial in enumerate(condition):
                for powers, c in polynomial.terms():
                    wanted[k, tuple(map(int, powers))][unknown] = c
        return wanted

    def _drop_monomials(self) -> bool:
        """If diagonal entries of one sign must add up to 0, each is 0."""
        wanted, unused = self._wanted(), set()
        for key, row in self._rows().items():
            alike = all(i == j and c * row[0][3] > 0 for _, i, j, c in row)
            if alike and key not in wanted:
                unused |= {(k, i) for k, i, _, _ in row}
        return self._drop(unused)

    def _drop_faint(self) -> bool:
        """An interior-point method ends with the highest rank that any solution has."""
        diagonals = [
            (d, k, i) for k, g in enumerate(self.grams) for i, d in enumerate(g.diagonal())
        ]
        least = max(min(diagonals)[0], 1e-9)
        return self._drop({(k, i) for d, k, i in diagonals if d < min(100 * least, 1e-4)})

    def _drop(self, unused: set[tuple[int, int]]) -> bool:
        for k, block in enumerate(self.blocks):
            block.basis = [each for i, each in enumerate(block.basis) if (k, i) not in unused]
        return bool(unused)

    def _drop_unknowns(self) -> bool:
        """Keep the combinations in which the monomials that no square has cancel exactly."""
        rows, count = self._rows(), len(self.span)
        missing = [row for key, row in self._wanted().items() if key not in rows]
        if not missing:
            return False
        echelon, rank = fmpq_mat([[row.get(k, 0) for k in range(count)] for row in missing]).rref()
        pivots = {next(k for k in range(count) if echelon[i, k]): i for i in range(rank)}
        free = [k for k in range(count) if k not in pivots]

        def combined(items: Sequence[Any], k: int) -> Any:
            used = ((items[p], echelon[i, k]) for p, i in pivots.items() if echelon[i, k])
            return sum((-weight * item for item, weight in used), items[k])

        self.conditions = [[combined(each, k) for k in free] for each in self.conditions]
        span = [fmpq_mat([row]) for row in self.span]
        self.span = [combined(span, k).entries() for k in free]
        return True

    def _optimum(self) -> float:
        """The most that can be taken off every Gram matrix's diagonal."""
        with stopwatch.stopped():
            import clarabel
            from scipy import sparse

        rows, wanted, count = self._rows(), self._wanted(), len(self.span)
        sizes = [len(block.basis) for block in self.blocks]
        firsts = count + 1 + np.cumsum([0, *(n * (n + 1) // 2 for n in sizes)])
        targets = np.zeros((len(rows), count))
        matrix = sparse.dok_array((len(rows) + 1, firsts[-1]))
        for number, (key, row) in enumerate(rows.items()):
            for unknown, c in wanted.get(key, {}).items():
                targets[number, unknown] = float(c)
            for k, i, j, weight in row:
                matrix[number, firsts[k] + j * (j + 1) // 2 + i] = weight * (
                    1 if i == j else 2**0.5
                )
            matrix[number, count] = sum(weight for _, i, j, weight in row if i == j)
        self.units = 1 / (np.abs(targets).max(axis=0) + ~targets.any(axis=0))
        owners = np.array([condition for condition, _ in rows])
        for condition in set(owners.tolist()):
            targets[owners == condition] /= (
                np.abs(targets[owners == condition] * self.units).max() or 1
            )
        for number, unknown in zip(*targets.nonzero(), strict=True):
            matrix[number, unknown] = -targets[number, unknown] * self.units[unknown]
        for first, size in zip(firsts, sizes, strict=False):
            for j in range(size):
                matrix[len(rows), first + j * (j + 3) // 2] = 1
        matrix[len(rows), count] = sum(sizes)

        total, settings = int(firsts[-1]), clarabel.DefaultSettings()
        settings.verbose, settings.time_limit, settings.max_threads = (
            False,
            self.deadline.remaining,
            1,
        )
        cones = [
            clarabel.ZeroConeT(len(rows) + 1),
            *(clarabel.PSDTriangleConeT(n) for n in sizes if n),
        ]
        both = sparse.csc_matrix(
            sparse.vstack([matrix, -sparse.eye_array(total - count - 1, total, k=count + 1)])
        )
        right, cost = np.eye(1, both.shape[0], len(rows))[0], -np.eye(1, total, count)[0]
        flat = sparse.csc_matrix((total, total))
        found = clarabel.DefaultSolver(flat, cost, both, right, cones, settings).solve()
        self.deadline.check()
        x = np.array(found.x)
        if "Solved" not in str(found.status) or not np.isfinite(x).all():
            return -np.inf
        self.values = x[:count]
        self.grams = [
            _unpacked(x[a:b], n) + x[count] * np.eye(n)
            for a, b, n in zip(firsts, firsts[1:], sizes, strict=False)
        ]
        return float(x[count])


def _blocks(number: int, condition: Sequence[fmpq_mpoly], size: int, local: bool) -> list[_Block]:
    ring = condition[0].context()
    support = {powers: 1 for each in condition for powers in each.monoms()}
    degrees = [int(sum(powers[:size])) for powers in support] or [2]
    low, high = max(min(degrees) // 2, 1), (max(degrees) + local) // 2
    blocks = []
    for factor in factors(ring.from_dict(support), size, local):
        is_ball = any(factor.degrees()[:size])
        basis = zip(monomials(size, low, high - is_ball), range(_MOST_AT_FIRST + 1), strict=False)
        blocks.append(_Block(number, factor, [powers for powers, _ in basis]))
    return blocks


def _pure(basis: Sequence[Powers]) -> dict[int, int]:
    """For each state, the place of one of its powers."""
    return {each.index(max(each)): i for i, each in enumerate(basis) if max(each) == sum(each)}


def _unpacked(packed: Array, size: int) -> Array:
    lower = np.zeros((size, size))
    lower[np.tril_indices(size)] = packed / 2**0.5
    return np.asarray(lower + lower.T - (2 - 2**0.5) * np.diag(lower.diagonal()))


def evidence(polynomial: fmpq_mpoly, size: int, local: bool, deadline: Deadline) -> Any:
    """What the kernel's `require_definite` needs, or None."""
    search = Search([[polynomial]], size, local, deadline)
    if not search.solve() or search.values[0] <= 0:
        return None
    scale = 1 / (search.values[0] * search.units[0])
    grams = [scale * gram for gram in search.grams]
    least = min(np.linalg.eigvalsh(gram)[0] for gram in grams if len(gram))
    if not least > 0:
        return None
    exact = [
        [[to_fmpq(round_near(x, 4, least)) for x in row] for row in gram.tolist()] for gram in grams
    ]
    ring, blocks = polynomial.context(), search.blocks

    def square(a: Powers, b: Powers) -> fmpq_mpoly:
        powers = tuple(map(sum, zip(a, b, strict=True)))
        return ring.from_dict({powers + (0,) * (ring.nvars() - size): 1})

    residual = polynomial
    for block, gram in zip(blocks, exact, strict=True):
        for a, row in zip(block.basis, gram, strict=True):
            for b, entry in zip(block.basis, row, strict=True):
                residual -= block.factor * square(a, b) * entry
    for block, gram in zip(blocks[::-1], exact[::-1], strict=True):
        # What a factor adds beside its leading term is left to the first block, whose factor is 1.
        for j, b in enumerate(block.basis if not any(block.factor.degrees()[:size]) else ()):
            for i, a in enumerate(block.basis[: j + 1]):
                term = block.factor * square(a, b)
                change = residual[term.monoms()[0]] / term.leading_coefficient()
                gram[i][j] += change / 2
                gram[j][i] += change / 2
                residual -= change * term
    for i in _pure(blocks[0].basis).values():
        exact[0][i][i] -= to_fmpq(round_down(least / 4, 1))
    if not residual.is_zero() or not all(semidefinite(fmpq_mat(gram)) for gram in exact if gram):
        return None
    return [
        {
            "basis": [*map(list, block.basis)],
            "gram": [[write_number(to_fraction(x)) for x in row] for row in gram],
        }
        for block, gram in zip(blocks, exact, strict=True)
    ]
