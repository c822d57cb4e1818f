"""Halves an obligation's box until a solver has closed every part, or counterexamples turn up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cegis.backends.protocols import Answer, Inconclusive, Valid, Violated
from cegis.formats.printer import place
from cegis.kernel.arithmetic import balls
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.evaluate import Array, bounds
from cegis.numerics.violations.confirmation import Confirmer

#: After the first counterexample, the search goes on for this many of them or this many levels.
BATCH, EXTRA_LEVELS = 24, 5
NARROWEST = Fraction(1, 2**36)


@dataclass(frozen=True)
class Open:
    """The solver did not close a part."""

    #: For each variable, how much halving its range would help.
    blame: Array
    #: Where it sees a possible violation, in the part's unit coordinates.
    point: Sequence[float] | None = None


def subdivide(
    obligation: Obligation, ask: Callable[[Box], Open | None], budget: int, deadline: Deadline
) -> Answer:
    """`ask` returns None if the obligation holds on a part. It is called `budget` times at most."""
    confirmer = Confirmer(obligation)
    found: list[Array] = []
    level = [obligation.box]
    while True:
        budget -= len(level)
        pending = []
        for part in level:
            deadline.check()
            try:
                with balls.precision():
                    reply = ask(part)
            except Undecided as error:  # A polynomial is too large to expand.
                return Inconclusive(str(error))
            if reply is not None:
                pending.append((part, reply))
        if not pending:
            return Valid()
        points = np.vstack([_trial_points(part, reply) for part, reply in pending])
        if len(confirmed := confirmer.confirmed(points)) or found:
            found.append(confirmed)
        halves = [_halves(part, reply.blame, obligation.box) for part, reply in pending]
        level = [half for pair in halves for half in pair]
        stuck = not all(halves) or len(level) > budget
        if found and (stuck or sum(map(len, found)) >= BATCH or len(found) > EXTRA_LEVELS):
            return Violated(np.unique(np.vstack(found), axis=0))
        if stuck:
            reason = f"neither a proof nor a counterexample near {place(pending[0][0])}"
            return Inconclusive(reason, points[:: 1 + len(points) // BATCH])


def _trial_points(part: Box, reply: Open) -> Array:
    """The solver's point tends to lie at the edge of a violation, so the centre is tried too."""
    low, high = bounds(part)
    units = [np.zeros(len(part))] + ([] if reply.point is None else [np.array(reply.point)])
    return np.clip((low + high) / 2 + np.array(units) * (high - low) / 2, low, high)


def _halves(part: Box, blame: Array, whole: Box) -> tuple[Box, ...]:
    """The halves across the variable that is most to blame, or none if all are too narrow."""
    wide = [r > NARROWEST * full for r, full in zip(part.radii, whole.radii, strict=True)]
    blame = blame * wide
    return part.halves(int(blame.argmax())) if blame.any() else ()
