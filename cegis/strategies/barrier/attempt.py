"""An attempt that takes the loop through rising degrees and boxes."""

from __future__ import annotations

from dataclasses import dataclass, field

from cegis.attempts.attempt import Context, Outcome
from cegis.attempts.method import Method, Step
from cegis.loop.cegis import CegisLoop

#: A learner that may not look for violations itself needs more rounds.
_ROUNDS, _TEXTBOOK_ROUNDS = 25, 100


@dataclass(frozen=True)
class Loop:
    """An attempt with one learner, one verifier and one constraint set."""

    method: Method = field(default_factory=Method)
    #: The degrees and boxes to try, in order. By default the method chooses.
    steps: tuple[Step, ...] | None = None
    #: The most rounds at each step, if not the usual number.
    rounds: int | None = None

    @property
    def in_process(self) -> bool:
        return self.method.in_process

    def run(self, context: Context) -> Outcome:
        loop = CegisLoop(self.method.completed(context.simulation), context)
        rounds = self.rounds or (_TEXTBOOK_ROUNDS if self.method.textbook else _ROUNDS)
        for step in self.steps or loop.method.steps(context.simulation):
            if certificate := loop.take(step, rounds):
                return Outcome(certificate, details=loop.details)
        return Outcome(None, loop.reason, loop.details)
