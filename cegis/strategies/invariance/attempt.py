"""The loop, for a function v whose set v > 0 holds the starts and is never left."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cegis.attempts.attempt import Context, Outcome
from cegis.attempts.method import ROOMY, SPACIOUS, TIGHT, Method, Step
from cegis.backends import registry
from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.barriers.conditions import INVARIANCE_SETS
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, const
from cegis.kernel.language.formula import Atom, Formula, all_of, closed, negate
from cegis.numerics.evaluate import Evaluator, bounds
from cegis.numerics.rounding import box_round, round_down
from cegis.numerics.sampling import thinned
from cegis.numerics.simulation import Simulation
from cegis.strategies.barrier.attempt import Loop

#: The degrees that are cheap to try, by the number of states.
QUICK_DEGREES = {1: (2, 4, 6), 2: (2, 4, 6), 3: (2, 4)}
_QUICK_ROUNDS = 8


@dataclass(frozen=True)
class Invariance:
    """Its context is a plain problem's. Runs may also get to the target, but need not."""

    method: Method
    quick: bool = False
    #: Whether it is long, and so goes to a worker.
    apart: bool = False

    @property
    def in_process(self) -> bool:
        return self.method.in_process and not self.apart

    def run(self, context: Context) -> Outcome:
        seen, states = context.simulation, len(context.problem.states)
        if seen.escaping.any():
            return Outcome(reason="the loop needs a bounded invariant, and some runs escape")
        degrees = QUICK_DEGREES[states] if self.quick else self.method.degrees(states)
        steps = [Step(degree, box) for degree in degrees for box in self._boxes(seen, degree)]
        return learn(self.method, steps, context, _QUICK_ROUNDS if self.quick else None)

    def _boxes(self, seen: Simulation, degree: int) -> list[Box]:
        """A face of the box counts as unsafe, unless it lies beyond the domain."""
        judged = all_of([seen.problem.safe, negate(seen.problem.target)])
        if given := self.method.given:
            marked = enclosing(all_of([judged, Atom(given["v"], strict=False)]), seen)
            return [marked or seen.box(SPACIOUS)]
        whole = enclosing(judged, seen)
        rooms = (SPACIOUS, 3 * SPACIOUS) if degree <= 2 else (ROOMY, SPACIOUS)
        boxes = [seen.box(rooms[0]), whole or seen.box(rooms[1])]
        if degree > 2 and not self.quick:  # The least box keeps out most equilibria of no concern.
            boxes.insert(0, seen.box(TIGHT))
        limit = enclosing(negate(seen.problem.target), seen)
        boxes = [common(box, limit) if limit else box for box in boxes]
        return list(dict.fromkeys(boxes[:1] if self.quick and degree > 2 and not whole else boxes))


def learn(
    method: Method, steps: Sequence[Step], context: Context, rounds: int | None = None
) -> Outcome:
    """The loop under the method's conditions if they are for invariance, or else the usual ones."""
    if method.conditions not in INVARIANCE_SETS:
        convex = getattr(registry.learner(method.learner), "convex_only", False)
        method = replace(method, conditions="decaying" if convex else "invariant", beta=None)
    if not method.constraint_set.beta or method.beta is not None:
        return Loop(method, tuple(steps), rounds).run(context)
    outcome = Outcome()
    for degree in dict.fromkeys(step.degree for step in steps):
        level = tuple(step for step in steps if step.degree == degree)
        for beta in _betas(context.simulation, level[0].box):
            outcome = Loop(replace(method, beta=beta), level, rounds).run(context)
            if outcome.certificate is not None:
                return outcome
    return outcome


def _betas(seen: Simulation, box: Box) -> Iterator[Expr]:
    """v may fall at the rate beta. It is measured against the rates of the linearised flow."""
    problem, runs = seen.problem, seen.runs
    visited = np.hstack([runs.points, runs.disturbances[runs.owner]])
    points = thinned(visited, 50, np.random.default_rng(0))
    field = Evaluator(problem.dynamics, problem.variables)
    widths = np.ptp(bounds(box), axis=0)
    speeds, slopes = field.jacobian(points, 1e-6 * widths)
    rates = np.abs(np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0))).mean(axis=1)
    pace = float(np.median(rates) or np.nanmedian(np.abs(speeds / widths).max(axis=1)) or 1)
    return (const(round_down(share * pace, 1)) for share in (0.1, 1, 0.01))


def enclosing(region: Formula, seen: Simulation) -> Box | None:
    """A working box a little larger than the set, if that is seen to be bounded."""
    names = seen.problem.states
    box = as_box(hull(closed(region), names) or {})
    if not box or not all(box.radii):
        return None
    low, high = bounds(box)
    gap = (high - low) / 50
    return common(box_round(names, low - gap, high + gap), seen.working_box(low - gap, high + gap))


def common(first: Box, second: Box) -> Box:
    """Their intersection, or the first if that has no width."""
    lows, highs = map(max, first.lows, second.lows), map(min, first.highs, second.highs)
    both = Box(first.names, tuple(lows), tuple(highs))
    return both if min(both.radii) > 0 else first
