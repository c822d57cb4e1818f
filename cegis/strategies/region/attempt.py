"""The question that `cegis region` asks: from where does every run succeed?"""

from __future__ import annotations

from dataclasses import dataclass, replace

from cegis.attempts.attempt import Context, Outcome
from cegis.attempts.best import Best
from cegis.attempts.method import MANY_STATES, Method
from cegis.attempts.premises import unprovable
from cegis.attempts.scope import degrees, own_fits
from cegis.certificates.barrier import BarrierCertificate
from cegis.problem import Regions
from cegis.strategies.barrier.attempt import Loop
from cegis.strategies.ellipsoid.attempt import Enclosure
from cegis.strategies.region.estimate import Estimate, frame
from cegis.strategies.region.proof import LEARNER, Cover, Grown

_NEARLY_ALL, _WORTHWHILE = 0.95, 0.01  # Of the simulated set.


@dataclass(frozen=True)
class RegionSearch:
    """A plain proof for the initial set, if there is one, and then regions of rising degree."""

    method: Method

    @property
    def in_process(self) -> bool:
        return self.method.in_process

    def run(self, context: Context) -> Outcome:
        context = replace(context, any_starts=True)
        method, seen, search = self.method, context.simulation, _Search(context)
        given = context.problem.initial is not None
        if not own_fits(method):  # Other learners have no objective, so only measure.
            reason = unprovable(seen)
            search.offer(Outcome(reason=reason) if reason else Loop(method).run(context))
        elif given and not unprovable(seen) and seen.runs.arrived.all():
            few = len(seen.problem.states) <= MANY_STATES or method != Method()
            plain = Loop(method, tuple(method.steps(seen))[:6], rounds=6) if few else Enclosure()
            search.offer(plain.run(context))
            search.grow(method, "if it can")
        elif len(search.estimate.good):
            search.grow(method, "no")
        else:
            return Outcome(reason="no simulated run reaches the target safely")
        return Outcome()


class _Search:
    def __init__(self, context: Context) -> None:
        self.context, self.best, seen = context, Best(context), context.simulation
        context.report("simulating the reach-avoid set")
        with context.stage("simulating"):
            window = seen.safe_box or seen.box(10 if context.problem.initial is None else 1)
            self.simulation, box = frame(seen, window, context.seed, context.deadline)
            self.estimate = Estimate.of(seen.problem, box, context.seed, context.deadline)
        self.regions = Regions(seen.problem, box)

    def grow(self, method: Method, cover: Cover) -> None:
        """Until little is left to gain, or two degrees in a row have gained nothing."""
        bonus, idle, begun = cover != "no", 0, False
        for degree in degrees(method, len(self.regions.box)):
            before = self.best.merit
            grown = Grown(self.regions, self.simulation, method, degree, cover, self.context)
            if isinstance(proved := self.best.outcome.certificate, BarrierCertificate):
                with self.context.stage("learning"):
                    grown.growth.restart(proved.proved_region)
            outcome = grown.prove(least=max(before - bonus, 0))
            self.offer(outcome)
            begun |= outcome.certificate is not None
            idle = idle + 1 if begun and self.best.merit < before + _WORTHWHILE else 0
            if idle == 2 or self.best.merit >= bonus + _NEARLY_ALL:
                break

    def offer(self, outcome: Outcome) -> None:
        """Any region that covers the initial set beats any that does not."""
        found, asked = outcome.certificate, self.context.problem
        if not isinstance(found, BarrierCertificate):
            self.best.offer(outcome, 0)
            self.best.explain(outcome.reason)
            return
        facts = self.estimate.details(found.proved_region)
        given, covers = asked.initial is not None, found.problem.same_as(asked)
        notes = [
            f"The proved region has a volume of about {facts['volume']:g}. That is "
            f"{facts['coverage']:.0%} of the simulated reach-avoid set, of volume "
            f"{facts['simulated_volume']:g}."
        ]
        if not covers:
            notes.append("The initial set of this claim is that region.")
        if not covers and given:
            notes.append("It is NOT shown to cover the initial set that you gave.")
        if outcome.details["learner"] != LEARNER:
            notes.append("It comes from a plain proof for the initial set, and was not grown.")
        extra = {"covers_initial": covers if given else None, "notes": notes}
        details = {**outcome.details, **facts, **extra}
        self.best.offer(replace(outcome, details=details), covers + facts["coverage"])
