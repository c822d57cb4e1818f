"""Runs that are safe and fail all the same: they miss their time, never settle, or blow up.

The context is that of the problem that was asked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from cegis.attempts.attempt import Context, Outcome
from cegis.certificates.refutation import Refutation
from cegis.kernel.arithmetic.balls import precision


@dataclass(frozen=True)
class Refuter:
    #: Refutations that floats believe. It must be picklable.
    claims: Callable[[Context], Iterable[Refutation]]

    in_process = True

    def run(self, context: Context) -> Outcome:
        from cegis.strategies.falsification.witness import accepted

        with context.stage("simulating"), precision():
            for claim in self.claims(context):
                if accepted(claim, context.deadline):
                    return Outcome(claim, details={"learner": "simulation", "verifier": "balls"})
        return Outcome()
