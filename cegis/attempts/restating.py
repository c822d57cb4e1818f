"""Attempts on a plain problem, whose certificates are restated for the problem that was asked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from cegis.attempts.attempt import Attempt, Context, Event, Interim, Outcome
from cegis.attempts.gate import checked
from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.certificate import Certificate
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lasting import LastingCertificate
from cegis.certificates.refutation import Refutation
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem


def narrowed(context: Context, seen: Simulation, within: Fraction | None = None) -> Context:
    """The context of a problem that stands for the one that was asked, or for a part of it.

    An interim certificate for it answers nothing, so none is passed on.
    """

    def report(event: Event) -> None:
        if not (isinstance(event, Interim) and event.outcome.certificate):
            context.report(event)

    own = replace(context, problem=seen.problem, simulation=seen, within=within, report=report)
    return replace(own, lasting=context.problem.question != "reach-avoid")


def simulated(problem: Problem, context: Context) -> Simulation:
    with context.stage("simulating"):
        return Simulation.of(problem, context.seed, context.deadline)


def reduced(context: Context) -> Context:
    """That of `cegis.reduction.watched`, whose runs have been simulated already."""
    timed = context.problem.question == "reach-avoid"
    return narrowed(context, context.simulation, context.within if timed else None)


@dataclass(frozen=True)
class Reduced:
    """An attempt on the problem that `cegis.reduction.watched` gives."""

    attempt: Attempt
    #: Whether its interim certificates are worth a check of their own.
    improves: bool = False

    @property
    def in_process(self) -> bool:
        return self.attempt.in_process

    def run(self, context: Context) -> Outcome:
        problem, own = context.problem, reduced(context)
        if self.improves:
            own = replace(own, report=_checking_interims(context))
        outcome = self.attempt.run(own)
        found = outcome.certificate
        if isinstance(found, Refutation) and found.failure == "late" and problem.horizon:
            low, high = problem.horizon
            if low <= found.time < high:  # An irrational horizon is missed only at its upper bound.
                outcome = self.attempt.run(replace(own, within=high))
        return restated(outcome, problem)


def _checking_interims(context: Context) -> Callable[[Event], None]:
    def report(event: Event) -> None:
        if isinstance(event, Interim) and event.outcome.certificate:
            event = Interim(checked(restated(event.outcome, context.problem), context))
        context.report(event)

    return report


def restated(outcome: Outcome, problem: Problem) -> Outcome:
    """Without its certificate, if that says nothing about the problem."""
    found = outcome.certificate
    return outcome if found is None else replace(outcome, certificate=_restated(found, problem))


def _restated(found: Certificate, problem: Problem) -> Certificate | None:
    if problem.question == "reach-avoid":
        return replace(found, problem=problem)
    if isinstance(found, Refutation):
        return found.restated(problem) if found.failure == "leaves" else None
    if problem.question not in ("safe", "reach-at"):
        return None
    assert isinstance(found, BarrierCertificate | ComposedCertificate)
    return LastingCertificate.of(problem, found.as_lemma(problem), no_escape=True)
