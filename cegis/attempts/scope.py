"""How the caller's choice of method bears on the linear programmes of a design."""

from __future__ import annotations

import math

from cegis.attempts.method import Method

_MOST_COEFFICIENTS = 300


def own_fits(method: Method) -> bool:
    """Whether these programmes may stand in for the learner: they extend `fit` on `local`."""
    adjusted = method.options or method.textbook or method.samples
    return method.learner == "fit" and method.conditions in (None, "local") and not adjusted


def degrees(method: Method, states: int) -> list[int]:
    """The caller's, or else as high as a dense programme can go in seconds."""
    if method.degree is not None:
        return [method.degree]
    ladder = (4, 8, 12, 16, 20) if states <= 2 else (2, 4, 6, 8, 10)
    if method.max_degree is not None:
        return [*(d for d in ladder if d < method.max_degree), method.max_degree]
    return [d for d in ladder if d == 2 or math.comb(states + d, d) <= _MOST_COEFFICIENTS]
