"""The two convex programmes: one for the barrier v, and one for the ranking function w."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from cegis.kernel.barriers.arrival import Levels
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Atom, Formula, all_of, conjuncts, negate
from cegis.numerics.evaluate import Array
from cegis.numerics.rounding import round_down
from cegis.sos.programme import NOISE, nonnegative
from cegis.strategies.ellipsoid.frame import Draft, Frame, Template
from cegis.strategies.ellipsoid.identities import Budget, Shape

#: The size of v. It is small, so that the solver's bound on the Gram matrices seldom binds.
_SCALE = 1e-5
#: The share of the decay term that the flow must have to spare.
_SPARE = 0.02


@dataclass(frozen=True)
class Guess:
    """What is fixed beforehand, so that the programme for v is convex."""

    #: Points along the runs. The mean of v over them is 1.
    points: Array
    #: {v >= 0} is expected to lie in {envelope >= 0}.
    envelope: Expr
    #: The multiplier in Lv + decay * v > 0, which gives Lv > 0 where v = 0.
    decay: float
    #: A bound on `Frame.slope(v)`, by which the flow must beat the errors of the Taylor models.
    slope: float
    #: Whether the runs come to rest in the target, so that {v >= 0} can be invariant there too.
    settles: bool


@dataclass(frozen=True)
class Barrier:
    v: Expr
    #: v >= margin at the starts and v <= -margin on the boundary. A constant v has the margin -1.
    margin: float
    slope: float
    shape: Shape


@dataclass(frozen=True)
class Ranking:
    w: Expr
    levels: Levels
    shape: Shape


def find_barrier(frame: Frame, template: Template, guess: Guess, budget: Budget) -> Barrier | None:
    """The v of the largest margin. A negative margin still shows which shape the flow favours."""
    draft, regions = Draft(frame, template), frame.regions
    budget.afford(draft.flow_cost())
    programme = draft.programme
    v = draft.function - draft.mean(guess.points) + _SCALE
    margin = programme.margin - _SCALE  # The solver's accuracy is relative, so keep it off 0.
    programme.require(nonnegative(programme.number()))  # Takes up the rest of the trace.
    draft.require(regions.start, v - margin)
    for boundary in conjuncts(regions.inside):
        beyond = all_of([negate(boundary), _roughly(negate(regions.target))])
        draft.require(beyond, -v - margin, sides=False)

    spare = _SPARE * guess.decay + guess.slope * frame.error
    flow = frame.lie(v) + (v * guess.decay - spare * _SCALE) * (1 / frame.speed)
    region = _roughly(regions.transit)
    # The envelope helps only if its multiplier is more than a constant, like the decay.
    if max(flow.degree, frame.shape.degree) > v.degree and not draft.is_lean():
        outside = Atom(-guess.envelope, strict=False)
        draft.require(all_of([region, outside]), -v - margin)
        region = all_of([region, Atom(guess.envelope, strict=False)])
    draft.require_of_flow(region, region if guess.settles else negate(regions.target), flow)

    solution = budget.solve(programme, accuracy=0.03, floor=_SCALE / 1000)
    if solution.values is None:
        return None
    found = v.solved(solution.values) * (1 / _SCALE)
    exact = draft.export(found, 1e-3 * min(_SPARE, spare / frame.speed))
    return Barrier(exact, solution.margin / _SCALE - 1, frame.slope(found), draft.shape)


def find_ranking(frame: Frame, template: Template, v: Expr, budget: Budget) -> Ranking | None:
    """A w that is at least 0 at the start, and at most 1 and rising where v >= 0 on K."""
    draft, regions = Draft(frame, template), frame.regions
    budget.afford(draft.flow_cost())
    programme = draft.programme
    w, top = draft.function + programme.number(), programme.number()
    region = all_of([_roughly(regions.transit), Atom(v, strict=False)])
    draft.require(regions.start, w)
    draft.require(region, top - w)
    draft.require_of_flow(region, negate(regions.target), frame.lie(w) - programme.margin)

    solution = budget.solve(programme, accuracy=0.5)
    if solution.values is None or solution.margin <= NOISE:
        return None
    span = max(float(top.solved(solution.values).coefficients.sum()), solution.margin)
    rate = solution.margin / span
    found = w.solved(solution.values) * (1 / span)
    # The solver stops short of the best margin, so w may bear more error than it was shown to.
    left = 0.8 * rate * frame.speed - frame.slope(found) * frame.error
    if left < -rate * frame.speed:
        return None
    least = round_down(max(left, 0.05 * rate * frame.speed), 2)
    levels = Levels(Fraction(0), Fraction(-1, 20), Fraction(21, 20), least)
    return Ranking(draft.export(found, 1e-3 * rate), levels, draft.shape)


def _roughly(region: Formula) -> Formula:
    """A superset in one piece. Each further piece would need an identity of its own."""
    return all_of(part for part in conjuncts(region) if isinstance(part, Atom))
