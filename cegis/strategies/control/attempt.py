"""The question that `cegis control` asks: which feedback law makes every run succeed?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from cegis.attempts import wording
from cegis.attempts.attempt import Attempt, Context, Outcome
from cegis.attempts.best import Best
from cegis.attempts.method import MANY_STATES, QUICK_FLOWPIPES, Method
from cegis.attempts.premises import unprovable
from cegis.attempts.scope import own_fits
from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.composed import ComposedCertificate
from cegis.numerics.simulation import Simulation
from cegis.strategies.barrier.attempt import Loop
from cegis.strategies.control.laws import Law
from cegis.strategies.control.plant import Plant
from cegis.strategies.control.proposals import Proposals
from cegis.strategies.ellipsoid.attempt import Enclosure
from cegis.strategies.flowpipe.attempt import Flowpipes
from cegis.strategies.goal.attempt import Goal
from cegis.strategies.goal.equilibrium import Equilibrium
from cegis.strategies.region.proof import Covering


@dataclass(frozen=True)
class ControlSearch:
    """Proposes laws, and tries to prove each that succeeds in simulation. It never refutes."""

    method: Method
    #: Whether other kinds of proof may take the place of the method.
    unaided: bool

    @property
    def in_process(self) -> bool:
        return self.method.in_process

    def run(self, context: Context) -> Outcome:
        self.method.completed(context.simulation)  # Faults in the options come before any search.
        if reason := unprovable(context.simulation):
            return Outcome(reason=reason)
        if (plant := Plant.of(context.problem, context.simulation)) is None:
            return Outcome(reason="no safe point of the target was found")
        search = _Search(self, plant, context)
        for law in search.proposals:
            if search.prove(law):
                break
        return Outcome()


class _Search:
    def __init__(self, plan: ControlSearch, plant: Plant, context: Context) -> None:
        self.plan, self.plant, self.context = plan, plant, context
        self.best, self.proposals = Best(context), Proposals(plant, context)
        #: Laws that have succeeded in simulation. Each gets a longer try than the last.
        self.tries = 0

    def prove(self, law: Law) -> bool:
        """Whether it is proved."""
        if (closed := self._closed(law)) is None:
            return False
        self.tries += 1
        for attempt in self._attempts(closed.simulation):
            if self.best.offer(_with_law(attempt.run(closed), law, self.plant), 0):
                return True
            if reason := self.best.outcome.reason:
                self.best.explain(f"a law succeeds in simulation, but {reason}")
        return False

    def _closed(self, law: Law) -> Context | None:
        """The context of the closed loop, if all of its simulated runs succeed."""
        context = self.context
        closed = context.problem.closed_loop(law.controller(self.plant))
        with context.stage("simulating"):
            seen = Simulation.of(closed, context.seed, context.deadline)
        if seen.runs.arrived.all():
            return replace(context, problem=closed, simulation=seen)
        self.proposals.learn_from(seen.runs)
        if not self.tries:
            place = wording.at(closed, seen.runs.starts[seen.runs.arrived.argmin()])
            self.best.explain(
                f"no law succeeds in simulation: the last that was tried fails {place}"
            )
        return None

    def _attempts(self, seen: Simulation) -> Iterator[Attempt]:
        """A polynomial of low degree is the best answer, but from four states an ellipsoid is
        likelier."""
        method, unaided, states = self.plan.method, self.plan.unaided, len(self.plant.goal)
        effort, many = 6 + 2 * self.tries, unaided and states >= MANY_STATES
        steps = tuple(method.steps(seen))[:effort]
        point = Equilibrium.of(seen) if many else None
        if point:
            yield Goal(point, QUICK_FLOWPIPES * self.tries)
        if many and states > MANY_STATES:
            yield Enclosure()
        else:
            yield Loop(method, steps[:2] if many else steps, rounds=effort)
        if unaided and not point:
            yield Flowpipes(QUICK_FLOWPIPES * self.tries)
        if self.tries % 2 == 0:  # What follows is slow, so a second law has its turn first.
            if own_fits(method) and states < MANY_STATES:
                yield Covering(method)
            elif many:
                yield Enclosure(thorough=True)


def _with_law(outcome: Outcome, law: Law, plant: Plant) -> Outcome:
    """A proof for the closed loop becomes one for the problem, with the law in it."""
    proof = outcome.certificate
    if not isinstance(proof, BarrierCertificate | ComposedCertificate):
        return replace(outcome, certificate=None)
    proof = replace(proof, problem=plant.problem, controller=law.controller(plant))
    return Outcome(proof, details={**outcome.details, "law_degree": law.degree})
