"""The question that `cegis control` asks: which feedback law makes every run succeed?"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cegis.claims.barrier import BarrierCertificate
from cegis.design.best import Best, design
from cegis.design.evolution import evolve
from cegis.design.laws import Law, regulators
from cegis.design.plant import Plant
from cegis.design.rollouts import Rollouts
from cegis.errors import InputError
from cegis.model.expr import const
from cegis.model.problem import Problem
from cegis.numerics.evaluate import Margin
from cegis.numerics.survey import survey
from cegis.search import wording
from cegis.search.attempt import Context, Outcome
from cegis.search.loop import Loop
from cegis.search.method import Method
from cegis.search.options import Options
from cegis.search.result import Result
from cegis.search.solve import Listener

#: For each search: the law's degree, how widely it looks, and whether it starts from the best yet.
_SEARCHES = ((1, 0.3, True), (1, 1, False), (2, 0.3, True), (2, 1, False), (3, 0.2, True))
_SWEEPS = 3
_MOST_GAINS = 80


def control(problem: Problem, options: Options, listener: Listener | None = None) -> Result:
    if not (inputs := problem.controls):
        raise InputError(
            "this problem has no controls. Give each one's bounds under [controls], as in "
            "u = [-2, 2], or use `cegis verify`."
        )
    some = {name: const((low + 2 * high) / 3) for name, low, high in inputs}
    search = ControlSearch(options.method(problem))
    return design(problem, problem.closed_loop(some), search, options, listener, _advice)


@dataclass(frozen=True)
class ControlSearch:
    """Proposes laws, and hands each that simulates well to the loop. It never refutes."""

    method: Method

    @property
    def in_process(self) -> bool:
        return self.method.in_process

    def run(self, context: Context) -> Outcome:
        problem, seen = context.problem, context.survey
        self.method.completed(seen)  # Faults in the options are reported before any search.
        if not (seen.bounded and len(seen.starts)):
            return Outcome(reason="the initial set was not seen to be bounded and to have a point")
        unsafe = seen.starts[Margin(problem.safe, problem.states)(seen.starts) < 0]
        if len(unsafe):
            return Outcome(reason=f"the start {wording.at(problem, unsafe[0])} is not safe")
        if (plant := Plant.of(problem, seen)) is None:
            return Outcome(reason="no safe point of the target was found")
        search = _Search(self.method, plant, context)
        for law in search.laws():
            if search.prove(law):
                break
        return Outcome()


class _Search:
    def __init__(self, method: Method, plant: Plant, context: Context) -> None:
        self.method, self.plant, self.context = method, plant, context
        self.best, self._rng = Best(context), np.random.default_rng([context.seed, 10])
        self.rollouts, self._proofs = Rollouts(plant, self._rng), 0

    def laws(self) -> Iterator[Law]:
        """Simple ones first. The caller may add to the rollouts' starts between them."""
        plant, context = self.plant, self.context
        size, count = len(plant.goal), len(plant.problem.controls)
        idle = Law(1, np.zeros((count, size + 1)), 4 * plant.pace)
        with context.stage("learning"):
            horizons = plant.pace * 2.0 ** np.arange(7)
            linear = [Law(1, gains, t) for gains in regulators(plant) for t in horizons]
            known = [min([idle, *linear], key=self._cost)]
        yield known[0]
        for sweep in range(_SWEEPS):
            for degree, spread, warm in _SEARCHES:
                if degree > 1 and count * math.comb(size + degree, degree) > _MOST_GAINS:
                    continue
                context.report(f"searching for a law of degree {degree}")
                with context.stage("learning"):
                    start = min((law for law in known if law.degree <= degree), key=self._cost)
                    start = start if warm else replace(idle, horizon=idle.horizon * 2**sweep)
                    start = start.raised(plant, degree)
                    known.append(evolve(start, spread, self.rollouts, self._rng, context.deadline))
                yield known[-1]
            self.rollouts.steps += self.rollouts.steps // 2

    def _cost(self, law: Law) -> float:
        return float(self.rollouts.costs(law.degree, law.gains[None], np.array([law.horizon]))[0])

    def prove(self, law: Law) -> bool:
        """Starts that fail go back to the search for a law. Later laws get a longer try."""
        context, problem = self.context, self.context.problem
        controller = law.controller(self.plant)
        closed = problem.closed_loop(controller)
        with context.stage("simulating"):
            seen = survey(closed, context.seed, context.deadline)
        if (failed := ~seen.runs.arrived).any():
            self.rollouts.add(np.hstack([seen.runs.starts, seen.runs.disturbances])[failed])
            if not self._proofs:
                place = wording.at(problem, seen.runs.starts[failed.argmax()])
                reason = f"no law was found that succeeds in simulation: the last fails {place}"
                self.best.offer(Outcome(reason=reason), 0)
            return False
        self._proofs += 1
        steps = tuple(self.method.steps(seen))[: 4 + 2 * self._proofs]
        loop = Loop(self.method, steps, rounds=6 + 2 * self._proofs)
        outcome = loop.run(replace(context, problem=closed, survey=seen))
        if not isinstance(proof := outcome.certificate, BarrierCertificate):
            reason = f"a law succeeds in simulation, but {outcome.reason}"
            return self.best.offer(replace(outcome, reason=reason), 0)
        proof = replace(proof, problem=problem, controller=controller)
        details = {**outcome.details, "law_degree": law.degree}
        return self.best.offer(Outcome(proof, details=details), 0)


def _advice(context: Context) -> str:
    more = "another --seed" if context.deadline.remaining else "a longer --timeout"
    return (
        "That does not show that no controller exists. "
        f"Try {more}, wider bounds on the controls, or a smaller initial set."
    )
