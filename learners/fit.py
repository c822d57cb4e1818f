"""The `fit` learner: a polynomial's coefficients, fitted to samples by Newton's method."""

from __future__ import annotations

from .sampled.hinge import Minimiser, separate
from .sampled.learner import SampledLearner


class FitLearner(SampledLearner):
    def minimiser(self) -> Minimiser:
        return separate
