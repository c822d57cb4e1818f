"""Polynomial networks: each hidden unit is a product of affine functions."""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor

from cegis.numerics.basis import Basis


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
        # A polynomial is fixed by its values at enough nodes. So the network is only ever run on
        # those, however many samples there are, and its Lie derivative needs no second pass.
        nodes = np.cos(np.random.default_rng(0).uniform(0, np.pi, (3 * len(basis), self._states)))
        self._nodes = self.tensor(nodes)
        table = basis.values(basis.centre + basis.radii * nodes)
        self._interpolate = self.tensor(np.linalg.pinv(table))

    def tensor(self, values: object) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float64, device=self.device)

    def initial(self, functions: int, rng: np.random.Generator) -> Tensor:
        """Random weights. Each factor vanishes on a plane that cuts the box, so units differ."""
        parts = []
        for shape in self._shapes:
            part = rng.normal(size=(functions, *shape)) / math.sqrt(shape[-1])
            if len(shape) == 3:
                normals = part[..., :-1]
                normals *= 1.5 / np.linalg.norm(normals, axis=-1, keepdims=True)
                part[..., -1] = rng.uniform(-1.2, 1.2, part.shape[:-1])
            parts.append(part.reshape(functions, -1))
        return self.tensor(np.hstack(parts))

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

    def coefficients(self, weights: Tensor) -> Tensor:
        """Each function in the basis: (function, member)."""
        return self(weights[:, None], self._nodes) @ self._interpolate.T

    def features(self, weights: Tensor) -> Tensor:
        """The units of the last hidden layer in the basis: (function, member, unit)."""
        return self._interpolate @ self.hidden(weights[:, None], self._nodes)

    def jacobian(self, weights: Tensor) -> Tensor:
        """The coefficients' derivatives: (function, member, weight).

        Each node gets its own copy of the weights, so that one backward pass gives every row.
        """
        copies = weights.detach()[:, None].repeat(1, len(self._nodes), 1).requires_grad_()
        (slopes,) = torch.autograd.grad(self(copies, self._nodes).sum(), copies)
        return self._interpolate @ slopes


def _with_one(values: Tensor) -> Tensor:
    return torch.nn.functional.pad(values, (0, 1), value=1.0)
