"""Searches that improve on their own answer, and keep the best that the checker has accepted."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cegis.attempts.attempt import Context, Interim, Outcome
from cegis.attempts.gate import checked


class Best:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.outcome, self.merit = Outcome(), -np.inf

    def offer(self, outcome: Outcome, merit: float) -> bool:
        """Whether it is the new best. Until there is one, `outcome` is the last failure."""
        if outcome.certificate is not None and merit > self.merit:
            outcome = checked(outcome, self._context)
            if outcome.certificate is not None:
                self.outcome, self.merit = outcome, merit
                self._context.report(Interim(outcome))
                return True
        if self.outcome.certificate is None:
            self.outcome = outcome
        return False

    def explain(self, reason: str) -> None:
        """What to say if the search ends here with no certificate."""
        if self.outcome.certificate is None and reason:
            self._context.report(Interim(replace(self.outcome, reason=reason)))
