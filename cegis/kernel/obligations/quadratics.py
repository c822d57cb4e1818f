"""Subdivision with quadratic bounds, whose cells may stay wide wherever the atoms are quadratic.

On a cell with unit coordinates t, let u = (1, t). Each atom's expression is at least some u' A u,
and so is each t_i^2 - 1. Where the atoms all fail, none of these is positive. So there is no such
point if a sum of the matrices A, with weights that are not negative, is positive definite.

A comes from a Taylor model. By the inequality of the means, a monomial of degree d > 2 is at most
the mean of the squares of its d factors in size, so it is charged to the diagonal.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb
from typing import Any

import numpy as np

from cegis.kernel.arithmetic.arrays import Array, Balls, Mask, joined, up
from cegis.kernel.arithmetic.monomials import total_degree
from cegis.kernel.arithmetic.taylor import Evaluation, Model
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.fields import integer
from cegis.kernel.language.formula import Atom, Formula

BATCH, MAX_DEPTH, MAX_VARIABLES = 256, 40, 20
_PAIRS = 5000  # Of terms that a product of Taylor models may take. It sets their degree.


@np.errstate(all="ignore")
def quadratics_close(steps: Any, box: Box, failed: Sequence[Formula], deadline: Deadline) -> bool:
    """Follow a tree, stored breadth first. A step is an axis to halve, or else a leaf's weights."""
    cells, leaves, weights = [np.outer([0.0, 1.0], np.ones(len(box)))], [], []
    for index, step in enumerate(steps):
        if isinstance(step, list):
            leaves.append(cells[index])
            weights.append([float(weight) for weight in step])
        else:
            cells += halves(cells[index], integer(step, 0, len(box) - 1))
    for at in range(0, len(leaves), BATCH):
        deadline.check()
        matrices, _ = lower_bounds(box, failed, np.array(leaves[at : at + BATCH]))
        if not definite(matrices, np.array(weights[at : at + BATCH])).all():
            return False
    return len(cells) == len(steps)


def halves(cell: Array, axis: int) -> list[Array]:
    """A cell has its centre and its radii in the box's unit coordinates. Both are exact."""
    if not cell[1, axis] > 2.0**-MAX_DEPTH:
        raise ValueError
    shift = cell[1] / 2 * (np.arange(cell.shape[1]) == axis)
    return [np.array([cell[0] + side * shift, cell[1] - shift]) for side in (-1, 1)]


def lower_bounds(box: Box, failed: Sequence[Formula], cells: Array) -> tuple[Balls, Array]:
    """For each cell, the matrices of the atoms and then of the sides; and what the atoms' diagonals
    were charged. Where an atom may be undefined, its matrix is not finite."""
    size, count = integer(len(box), 1, MAX_VARIABLES), len(cells)
    degree = next((d for d in (6, 5, 4) if comb(2 * size + d, d) <= _PAIRS), 3)
    space, variables = total_degree(size, degree), {}
    for axis, (name, low, high) in enumerate(box):
        line = np.zeros((len(space), count))
        line[0], line[space.index[axis,]] = cells[:, :, axis].T
        scaled = Balls(line) * Balls.of([(high - low) / 2])
        scaled[0] = scaled[0] + Balls.of([(low + high) / 2])
        variables[name] = Model.of(space, scaled)
    evaluate = Evaluation(space, variables)
    models = [evaluate(atom.expr) for atom in failed if isinstance(atom, Atom)]
    terms = np.zeros((count, len(models), len(space)))
    for k, model in enumerate(models):
        terms[:, k, : len(model.coefficients)] = model.coefficients.T
    factors = [(), *((axis,) for axis in range(size))]
    places = [[space.index[tuple(sorted(a + b))] for b in factors] for a in factors]
    higher = (m if len(m) > 2 else () for m in space.monomials)
    shares = [[0, *(m.count(i) / (len(m) or 1) for i in range(size))] for m in higher]
    charges = np.abs(terms) @ np.array(shares)
    for k, model in enumerate(models):
        charges[:, k, 0] += model.remainder
    eye = np.eye(size + 1)
    atoms = Balls(terms[:, :, places]) * Balls((1 + eye) / 2) - Balls(up(charges)[..., None] * eye)
    sides = np.array([np.diag(row - eye[0]) for row in eye[1:]])
    return joined([atoms, Balls(np.tile(sides, (count, 1, 1, 1)))], axis=1), charges


def definite(matrices: Balls, weights: Array) -> Mask:
    """Whether each weighted sum S is. That follows if Q' S Q is diagonally dominant for any Q."""
    count, terms, size, _ = matrices.mid.shape
    weights = weights.reshape(count, terms, 1)
    used = matrices.arranged(lambda x: np.where(weights > 0, x.reshape(count, terms, -1), 0))
    total = (Balls(weights).transposed @ used).arranged(lambda x: x.reshape(count, size, size))
    basis = Balls(np.linalg.eigh(np.nan_to_num(total.mid, posinf=0, neginf=0))[1])
    turned = basis.transposed @ total @ basis
    own = np.diagonal(turned.mid, axis1=1, axis2=2)
    others = up((np.abs(turned.mid) * (1 - np.eye(size)) + turned.rad).sum(axis=2))
    return np.asarray((others < own).all(axis=1))
