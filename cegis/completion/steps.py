"""Subdivision evidence: a tree of steps, stored in preorder."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from cegis.kernel.language.formula import Atom
from cegis.kernel.obligations.cells import REMODEL
from cegis.kernel.obligations.frame import Position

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


def written(
    taken: Mapping[Position, Sequence[Step]], root: Position, numbered: Sequence[Atom]
) -> list[Any]:
    """The tokens, from the steps that were taken in each part of the box."""
    numbers = {atom: k for k, atom in enumerate(numbered)}
    tokens: list[Any] = []
    pending = [root]
    while pending:
        at = pending.pop()
        steps = taken.get(at, ())
        tokens += [REMODEL for step in steps if isinstance(step, Remodel)]
        match steps[-1] if steps else None:
            case Halve(axis):
                tokens.append(axis)
                pending += ((*at[:axis], 2 * at[axis] + side, *at[axis + 1 :]) for side in (1, 0))
            case Combine(sums):
                tokens.append(
                    [x for a, b, weight in sums for x in (numbers[a], numbers[b], weight)]
                )
            case _:
                tokens.append([])
    return tokens
