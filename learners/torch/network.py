"""Polynomial networks: each hidden unit is a product of affine functions."""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor

from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Array
from cegis.numerics.sampling import far_apart

#: How far a pair of units starts from its Chebyshev polynomial, and a unit from its partner.
_SPREAD, _SPLIT = 0.1, 0.01


class ProductNetwork:
    """The shape of a network that computes a polynomial of the basis's degree.

    A layer multiplies each unit by some affine functions of the state, and the next layer starts
    from affine combinations of those units. The layers share out `degree` factors between them.

    The weights are an argument, with a row for each function to be learnt: its layers in order,
    and last the output's. States are in the unit coordinates of the box.
    """

    def __init__(self, basis: Basis, depth: int, width: int, device: torch.device) -> None:
        self.width, self.device = width, device
        self._states = len(basis.box)
        self.depth = depth = max(1, min(depth, basis.degree))
        self._factors = [(basis.degree + layer) // depth for layer in range(depth)]
        self._shapes: list[tuple[int, ...]] = []
        for layer, count in enumerate(self._factors):
            self._shapes += [(width, width + 1)] if layer else []
            self._shapes.append((width, count, self._states + 1))
        self._shapes.append((width + 1,))
        leading = basis.exponents[basis.exponents.sum(axis=1) == basis.degree]
        self._leading = leading[far_apart(leading.astype(float), (width + 1) // 2)]
        # A polynomial is fixed by its values at enough nodes. So the network is only ever run on
        # those, however many samples there are, and its Lie derivative needs no second pass.
        nodes = _leja_nodes(basis)
        self._nodes = self.tensor(nodes)
        #: From coefficients in the basis to values at the nodes, and back.
        self.table = self.tensor(basis.values(basis.centre + basis.radii * nodes))
        self.interpolation: Tensor = torch.linalg.inv(self.table)

    def tensor(self, values: object) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float64, device=self.device)

    def initial(self, functions: int, rng: np.random.Generator) -> Tensor:
        """Random weights, from which every polynomial is within easy reach.

        Products of random planes are huge in the corners and flat in the middle. So each unit
        starts near a product of Chebyshev polynomials, whose amplitude is even over the box.
        Units come in pairs that nearly cancel. The output is then small beside the effect of a
        hidden weight, and training seldom has to move one far.
        """
        return self.tensor(np.array([self._initial(rng) for _ in range(functions)]))

    def _initial(self, rng: np.random.Generator) -> Array:
        pair = np.arange(self.width) // 2
        powers = self._leading[pair % len(self._leading)]
        factors = np.array([_chebyshev_factors(each.tolist()) for each in powers])
        shared, own = rng.normal(size=(2, *factors.shape)) / math.sqrt(self._states)
        factors += _SPREAD * shared[pair] + _SPLIT * own
        factors = factors[:, rng.permutation(factors.shape[1])]
        parts = []
        for layer, part in enumerate(np.split(factors, np.cumsum(self._factors)[:-1], axis=1)):
            if layer:
                noise = rng.normal(size=(self.width, self.width + 1)) / math.sqrt(self.width)
                parts.append(np.eye(*noise.shape) + _SPLIT * noise)
            parts.append(part)
        output = np.append((-1.0) ** np.arange(self.width), 0)
        output[2 * (self.width // 2) :] *= _SPLIT  # A unit that has no partner.
        return np.concatenate([part.ravel() for part in (*parts, output)])

    def hidden(self, weights: Tensor, states: Tensor) -> Tensor:
        """The last hidden layer and a 1, as (function, state, unit).

        The weights are (function, 1, weight), or (function, state, weight) for a copy each.
        """
        parts = torch.split(weights, [math.prod(shape) for shape in self._shapes], dim=-1)
        layers = (torch.unflatten(p, -1, s) for p, s in zip(parts, self._shapes, strict=True))
        inputs, units = _with_one(states)[:, None, None], None
        for _ in self._factors:
            mixed = 1 if units is None else (next(layers) * units[..., None, :]).sum(-1)
            units = _with_one(mixed * (next(layers) * inputs).sum(-1).prod(-1))
        assert units is not None
        return units

    def output(self, weights: Tensor) -> Tensor:
        """A view of the last layer's weights."""
        return weights[..., -self.width - 1 :]

    def __call__(self, weights: Tensor, states: Tensor) -> Tensor:
        return (self.hidden(weights, states) * self.output(weights)).sum(-1)

    def scaled(self, weights: Tensor, factors: Tensor) -> Tensor:
        """The weights of each function times its factor."""
        hidden = weights[:, : -self.width - 1]
        return torch.cat([hidden, self.output(weights) * factors[:, None]], dim=1)

    def values(self, weights: Tensor) -> Tensor:
        """Each function at the nodes: (function, node)."""
        return self(weights[:, None], self._nodes)

    def units(self, weights: Tensor) -> Tensor:
        """The last hidden layer at the nodes: (function, node, unit)."""
        return self.hidden(weights[:, None], self._nodes)

    def jacobian(self, weights: Tensor) -> Tensor:
        """The derivatives of the values: (function, node, weight).

        Each node gets its own copy of the weights, so that one backward pass gives every row.
        """
        copies = weights.detach()[:, None].repeat(1, len(self._nodes), 1).requires_grad_()
        return torch.autograd.grad(self(copies, self._nodes).sum(), copies)[0]


def _chebyshev_factors(powers: list[int]) -> Array:
    """The affine factors of T_i(t0) T_j(t1) ..., up to a constant. Each has its offset last."""
    axes = np.eye(len(powers))
    return np.array(
        [
            [*2 * axis, 2 * np.cos(np.pi * (root + 0.5) / degree)]
            for axis, degree in zip(axes, powers, strict=True)
            for root in range(degree)
        ]
    )


def _leja_nodes(basis: Basis) -> Array:
    """As many points of [-1, 1]^n as the basis has members, at which interpolation is stable.

    They are the pivots of Gaussian elimination on a larger set, known as discrete Leja points.
    """
    angles = np.random.default_rng(0).uniform(0, np.pi, (4 * len(basis), len(basis.box)))
    points = np.cos(angles)
    table = torch.as_tensor(basis.values(basis.centre + basis.radii * points))
    for row, pivot in enumerate(torch.linalg.lu_factor(table).pivots.tolist()):
        points[[row, pivot - 1]] = points[[pivot - 1, row]]
    return np.array(points[: len(basis)])


def _with_one(values: Tensor) -> Tensor:
    return torch.nn.functional.pad(values, (0, 1), value=1.0)
