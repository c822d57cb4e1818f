"""Subdivision evidence: a tree of steps, stored in preorder. Any tree is safe to follow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from cegis.model.formula import Atom

REMODEL = "m"
MAX_DEPTH = 400


class Halve(NamedTuple):
    axis: int
    lower: Step | None = None
    upper: Step | None = None


class Remodel(NamedTuple):
    then: Step | None = None


class Combine(NamedTuple):
    """A leaf: sums `first + weight * second` that are positive."""

    sums: Sequence[tuple[Atom, Atom, float]]


Step: TypeAlias = Halve | Remodel | Combine


def read_steps(tokens: Any, axes: int, numbered: Sequence[Atom]) -> Step | None:
    """The tree, or None if the tokens are not one."""
    if not isinstance(tokens, list):
        return None
    trees: list[tuple[Step, int]] = []  # With their depths. Read backwards, children come first.
    for token in reversed(tokens):
        if type(token) is int and 0 <= token < axes and len(trees) >= 2:
            (lower, first), (upper, second) = trees.pop(), trees.pop()
            trees.append((Halve(token, lower, upper), max(first, second) + 1))
        elif token == REMODEL and trees:
            then, depth = trees.pop()
            trees.append((Remodel(then), depth + 1))
        elif isinstance(token, list) and (leaf := _leaf(token, numbered)) is not None:
            trees.append((leaf, 0))
        else:
            return None
        if trees[-1][1] > MAX_DEPTH:
            return None
    return trees[0][0] if len(trees) == 1 else None


def _leaf(token: list[Any], numbered: Sequence[Atom]) -> Combine | None:
    try:
        triples = zip(token[::3], token[1::3], map(float, token[2::3]), strict=True)
        sums = [(numbered[a], numbered[b], weight) for a, b, weight in triples]
    except (TypeError, ValueError, LookupError, ArithmeticError):
        return None
    return Combine(sums) if all(0 < weight < math.inf for _, _, weight in sums) else None
