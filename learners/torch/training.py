"""A network's weights, kept from one call to the next as a warm start."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from torch import Tensor

from cegis.kernel.deadline import Deadline
from cegis.numerics.evaluate import Array

from ..sampled.hinge import Fit, Objective
from .gauss_newton import gauss_newton
from .gradient import adam, lbfgs
from .loss import Loss
from .network import ProductNetwork

#: Trains every layer. It returns the new weights, and how well they do.
Optimiser: TypeAlias = Callable[[Loss, Tensor, Deadline], tuple[Tensor, Fit]]

OPTIMISERS: dict[str, Optimiser] = {"gauss-newton": gauss_newton, "adam": adam, "lbfgs": lbfgs}


class Training:
    def __init__(
        self, network: ProductNetwork, functions: int, optimiser: Optimiser, seed: int
    ) -> None:
        self.network, self._optimiser = network, optimiser
        self.weights = network.initial(functions, np.random.default_rng([seed, 4]))

    def __call__(self, objective: Objective, start: Array, deadline: Deadline) -> Fit:
        """A `Minimiser`, which starts from the weights that its last call left."""
        self.weights, fit = self._optimiser(Loss(self.network, objective), self.weights, deadline)
        return fit
