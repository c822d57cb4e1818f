"""`--within` and `--tighten`: a proof first, and then a better bound on the arrival time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from cegis.attempts.attempt import Attempt, Context, Outcome
from cegis.attempts.best import Best
from cegis.attempts.method import MANY_STATES, QUICK_FLOWPIPES, Method
from cegis.attempts.scope import degrees
from cegis.backends import registry
from cegis.certificates.barrier import BarrierCertificate
from cegis.numerics.evaluate import Array, Evaluator
from cegis.numerics.rounding import round_down, round_up
from cegis.numerics.runs import large_and_linear, simulate
from cegis.numerics.samples import Samples
from cegis.numerics.violations.search import worst_points
from cegis.problem import Regions
from cegis.strategies.deadline.ranking import Rankings
from cegis.strategies.flowpipe.attempt import Flowpipes

_CLOSE, _WORTHWHILE = 1.12, 0.98  # Ratios to the slowest run, and to the bound so far.


@dataclass(frozen=True)
class Timed:
    """An attempt whose proof, if it finds one, is then given a ranking function."""

    attempt: Attempt
    method: Method
    #: Whether to go on after the bound is within `Context.within`.
    tighten: bool
    #: Whether funnels may take the place of the chosen method.
    unaided: bool

    @property
    def in_process(self) -> bool:
        return self.attempt.in_process

    def run(self, context: Context) -> Outcome:
        outcome = self.attempt.run(context)
        if outcome.certificate is None or outcome.certificate.verdict == "refuted":
            return outcome
        search = _Search(self, outcome, context)
        steps = [search.with_rankings, search.with_funnels]
        for step in steps[:: -1 if len(context.problem.states) >= MANY_STATES else 1]:
            if not search.done:
                step()
        return search.best.outcome


class _Search:
    def __init__(self, plan: Timed, first: Outcome, context: Context) -> None:
        self.plan, self.context, self.details = plan, context, first.details
        self.best, self.proof, self.bound = Best(context), first.certificate, np.inf
        with context.stage("simulating"):
            self.slowest = slowest_run(context)
        self._offer(first)

    @property
    def done(self) -> bool:
        if self.best.outcome.certificate is None:
            return not self.slowest
        return not self.plan.tighten or self.bound <= _CLOSE * self.slowest or not self.slowest

    def with_rankings(self) -> None:
        context, method, proof = self.context, self.plan.method, self.proof
        if not isinstance(proof, BarrierCertificate) or len(proof.rules.guides) > 1:
            return
        verifier = registry.verifier(method.verifier)()
        v = proof.rules.guides[0].barrier.at(proof.functions, {})
        if proof.conditions.nested and not method.given:
            # Its higher level sets are invariant too, and leave a ranking function less to cover.
            heights = Evaluator([v], proof.box.names)(context.simulation.starts)
            v -= round_down(0.85 * float(heights.min()), 2)
        rankings, idle = Rankings(proof.regions, v, self.slowest, verifier, context), 0
        for degree in degrees(Method(), len(context.problem.states)):
            context.report(f"fitting a ranking function, degree {degree}")
            found = rankings.prove(degree, min(_WORTHWHILE * self.bound, context.latest))
            if found is not None:
                self._offer(Outcome(found, details={**self.details, "clock_degree": degree}))
            idle = 0 if found else idle + (self.bound < 2 * self.slowest)
            if self.done or idle == 2:
                break

    def with_funnels(self) -> None:
        """They follow the runs closely, so ask them for a bound just above the slowest."""
        context = self.context
        limits = [round_up(ratio * self.slowest) for ratio in (1.05, 1.25)] * self.plan.tighten
        if context.within is not None:
            limits = [*(limit for limit in limits if limit < context.within), context.within]
        for limit in limits if self.plan.unaided else ():
            if limit < _WORTHWHILE * self.bound:
                self._offer(Flowpipes(QUICK_FLOWPIPES).run(replace(context, within=limit)))

    def _offer(self, outcome: Outcome) -> None:
        exact: Fraction | None = getattr(outcome.certificate, "reach_time_bound", None)
        if exact is None:
            return
        bound, slowest = float(exact), self.slowest
        ratio = round(bound / slowest, 3) if slowest else None
        facts = {"slowest_run": float(f"{slowest:.5g}"), "bound_ratio": ratio}
        details = {"notes": [], **outcome.details, **facts, "tightened": self.plan.tighten}
        self.best.offer(replace(outcome, details=details), -bound)
        self.bound = min(self.bound, bound)


def slowest_run(context: Context) -> float:
    """The latest arrival among the sampled starts, and those near the slowest of them."""
    problem, simulation, size = context.problem, context.simulation, len(context.problem.states)
    if large_and_linear(problem):  # Searching so many dimensions would cost more than the proof.
        return float(simulation.runs.time[simulation.runs.arrived].max(initial=0))

    def earliness(points: Array) -> Array:
        starts, inputs = points[:, :size], points[:, size:]
        runs = simulate(problem, starts, disturbances=inputs, deadline=context.deadline)
        return np.where(runs.arrived, -runs.time, 0)

    samples = Samples(Regions(problem, simulation.tube), simulation, context.seed)
    scores = earliness(samples["start"])
    rng = np.random.default_rng([context.seed, 9])
    _, found = worst_points(earliness, samples, "start", rng, (samples["start"], scores))
    return abs(float(min(scores.min(initial=0), found.min(initial=0))))
