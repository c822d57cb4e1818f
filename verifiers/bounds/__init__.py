"""The `bounds` verifier: Bernstein subdivision in floating point, which the checker replays."""

from __future__ import annotations

import numpy as np

from cegis.backends.protocols import Answer, Inconclusive, Valid
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.formula import TRUE
from cegis.kernel.obligations.frame import Frame
from cegis.kernel.obligations.obligation import Obligation

from .search import Search
from .subdivision import can_subdivide, on_frame

_MANY_AXES = 5  # From here up, sums of squares are tried before a long subdivision.


class BoundsVerifier:
    def __init__(self, budget: int = 400_000_000) -> None:
        """`budget` counts the coefficients that one subdivision may compute."""
        self.budget = budget

    def decide(self, obligation: Obligation, deadline: Deadline) -> Answer:
        return on_frame(self._decide, obligation, deadline)

    def _decide(self, frame: Frame, deadline: Deadline) -> Answer:
        if frame.formula == TRUE:
            return Valid({"boxes": [[]]})
        if not can_subdivide(frame):
            return _by_squares(frame.obligation, deadline)
        if np.count_nonzero(frame.degrees) >= _MANY_AXES:
            answer = Search(frame, deadline).run(self.budget // 40)
            if isinstance(answer, Inconclusive):
                answer = _by_squares(frame.obligation, deadline)
            if not isinstance(answer, Inconclusive):
                return answer
        return Search(frame, deadline).run(self.budget)


def _by_squares(obligation: Obligation, deadline: Deadline) -> Answer:
    from ..sos import SosVerifier

    return SosVerifier().decide(obligation, deadline)
