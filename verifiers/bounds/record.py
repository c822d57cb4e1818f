"""The tree of steps, which grows level by level and is written out in preorder."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from cegis.kernel.obligations.cells import REMODEL
from cegis.numerics.evaluate import Array

from .logic import Indices


class Record:
    def __init__(self) -> None:
        self.size = 1
        self.remodelled: set[int] = set()
        self._splits: list[tuple[Indices, Indices, int]] = []
        self._sums: list[tuple[Indices, Indices, Array]] = []

    def halve(self, nodes: Indices, axes: Indices) -> int:
        """Returns the first of the new nodes."""
        first, self.size = self.size, self.size + 2 * len(nodes)
        self._splits.append((nodes, axes, first))
        return first

    def combine(self, nodes: Indices, atoms: Indices, weights: Array) -> None:
        self._sums.append((nodes, atoms, weights))

    def tokens(self, numbers: list[int]) -> list[Any]:
        """`numbers` has the checker's number for each atom. A node with sums is a leaf."""
        splits = {
            node: (axis, first + 2 * k)
            for nodes, axes, first in self._splits
            for k, (node, axis) in enumerate(zip(nodes.tolist(), axes.tolist(), strict=True))
        }
        leaves: dict[int, list[float]] = defaultdict(list)
        for arrays in self._sums:
            for node, (a, b), weight in zip(*(each.tolist() for each in arrays), strict=True):
                pair, leaf = (numbers[a], numbers[b]), leaves[node]
                if pair[::-1] not in zip(leaf[::3], leaf[1::3], strict=True):
                    leaf += [*pair, float(f"{weight:.6g}")]
        tokens: list[Any] = []
        pending = [0]
        while pending:
            node = pending.pop()
            if node in self.remodelled:
                tokens.append(REMODEL)
            if node in splits and node not in leaves:
                axis, lower = splits[node]
                tokens.append(axis)
                pending += [lower + 1, lower]
            else:
                tokens.append(leaves.get(node, []))
        return tokens
