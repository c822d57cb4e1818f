"""`cegis control` for any question: laws that steer to a set, each put to the question's plan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from cegis.attempts.attempt import Context, Outcome
from cegis.attempts.best import Best
from cegis.attempts.method import Method
from cegis.attempts.options import Options
from cegis.attempts.premises import unprovable
from cegis.attempts.restating import narrowed, simulated
from cegis.attempts.wording import at
from cegis.errors import InputError
from cegis.formats.printer import show
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, const
from cegis.kernel.language.formula import FALSE, Formula, negate
from cegis.numerics.equilibria import Newton, guesses_in
from cegis.numerics.evaluate import Margin, bounds, midpoint
from cegis.numerics.rounding import box_round
from cegis.numerics.runs import stated_equilibrium, succeeded
from cegis.problem import Problem
from cegis.questions.verify import plan_for
from cegis.strategies.control.holding import holding
from cegis.strategies.control.plant import Plant
from cegis.strategies.control.proposals import Proposals
from cegis.strategies.lyapunov.equilibrium import Equilibrium

_NEAR = 0.05  # The size of the set that a law steers to, as a share of the starts'.


@dataclass(frozen=True)
class SteeringSearch:
    """Its context is that of the problem that was asked. It never refutes."""

    options: Options
    method: Method

    @property
    def in_process(self) -> bool:
        return self.method.in_process

    def run(self, context: Context) -> Outcome:
        if reason := unprovable(context.simulation):
            return Outcome(reason=reason)
        aim, best = _aim(context), Best(context)
        if aim.target == FALSE:
            return Outcome(reason="no safe state was found at which the controls can hold a run")
        idle = {name: const((low + 2 * high) / 3) for name, low, high in aim.controls}
        own = replace(narrowed(context, simulated(aim.closed_loop(idle), context)), problem=aim)
        if (plant := Plant.of(aim, own.simulation)) is None:
            return Outcome(reason="no safe point of the target was found")
        if point := context.problem.equilibrium:
            plant = replace(plant, goal=stated_equilibrium(context.problem)[: len(plant.goal)])
        for law in Proposals(plant, own):
            laws = holding(law, plant, point) if point else law.controller(plant)
            if self._prove(laws, law.degree, context, best):
                break
        return Outcome()

    def _prove(self, laws: dict[str, Expr], degree: int, context: Context, best: Best) -> bool:
        problem, within = context.problem, self.options.time_limit(context.problem)
        closed = problem.closed_loop(laws)
        seen = simulated(closed, context)
        own = replace(narrowed(context, seen, within), problem=closed, lasting=False)
        good = succeeded(closed, seen.runs)
        if problem.question == "reach-avoid":
            good = good & (seen.runs.time <= own.latest)
        if not good.all():
            place = at(closed, seen.runs.starts[good.argmin()])
            best.explain(f"the last law that was tried fails in simulation, from the start {place}")
            return False
        if problem.question == "stable":
            try:
                Equilibrium.of(closed, seen)
            except InputError as error:
                best.explain(f"with the last law that was tried, {error}")
                return False
        attempts = plan_for(problem.question)(own, self.options, self.method)
        for attempt in takewhile(lambda each: each.in_process or not self.in_process, attempts):
            outcome = attempt.run(own)
            if (proof := outcome.certificate) is None:
                best.explain(
                    outcome.reason and f"a law succeeds in simulation, but {outcome.reason}"
                )
            elif proof.verdict == "refuted":
                return False
            else:
                proof = replace(proof, problem=problem, controller=laws)  # type: ignore[call-arg]
                if best.offer(Outcome(proof, details={**outcome.details, "law_degree": degree}), 0):
                    return True
        return False


def _aim(context: Context) -> Problem:
    """The plain problem that laws are designed for. It has the time only if the system needs it."""
    problem = context.problem
    source = problem.to_dict()
    for key in ("property", "horizon", "equilibrium"):
        source.pop(key, None)
    source["sets"].pop("domain", None)
    if problem.question == "safe":
        source["sets"]["target"] = show(_haven(context))
    if problem.question == "stable":
        centre, starts = stated_equilibrium(problem), context.simulation.starts
        reach = np.abs(starts - centre).max(axis=0)
        size = _NEAR * np.maximum(reach, (reach.max() or 1) / 2)
        near = box_round(problem.states, centre - size, centre + size)
        box = Box.of({x: (low, high) for x, low, high in near if x != problem.clock})
        source["sets"]["target"] = show(box.formula())
    return Problem.from_dict(source).as_reach_avoid()


def _haven(context: Context) -> Formula:
    """A small box round a safe state that some input holds still, or else the domain's outside."""
    problem, seen = context.problem, context.simulation
    source = problem.as_reach_avoid().to_dict()
    source["disturbances"] = source.get("disturbances", {}) | source.pop("controls")
    names = tuple(x for x in problem.states if x != problem.clock)
    if problem.clock:
        source["dynamics"][problem.clock] = "0"
    system, (low, high) = Problem.from_dict(source), bounds(seen.hull)
    middle = (low + high) / 2
    reach = np.maximum(high - low, max((high - low).max(), np.abs(middle).max()) or 1)
    box = box_round(problem.states, middle - 2 * reach, middle + 2 * reach) * system.disturbances
    guesses = guesses_in(box)
    calm = np.isin(box.names, problem.disturbances.names)
    guesses[:, calm] = midpoint(problem.disturbances)
    points, still = Newton(system, box, guesses).solve(guesses, ~calm)
    depths = np.minimum(Margin(problem.safe, problem.states)(points), 1e100)
    still &= (depths > 0) & Margin(problem.domain, problem.states).holds(points)
    if not still.any():
        return negate(problem.domain)
    # Near the starts, well inside the safe set, and with input to spare on both sides.
    offsets = (points - midpoint(box)) / np.maximum(np.ptp(bounds(box), axis=0), 1e-300)
    scores = depths / depths[still].max() - 3 * np.linalg.norm(offsets, axis=1)
    centre = points[np.where(still, scores, -np.inf).argmax(), : len(names)]
    size = _NEAR * reach[: len(names)]
    return box_round(names, centre - size, centre + size).formula()
