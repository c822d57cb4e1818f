"""Find a terminal set, prove reach-avoid into it, and join the two by the sequence rule."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from cegis.attempts.attempt import Attempt, Context, Outcome
from cegis.attempts.restating import narrowed, restated, simulated
from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.certificate import Certificate
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lasting import LastingCertificate
from cegis.certificates.lemmas import Lemmas, derived, sequence, write_sets
from cegis.completion.inclusion import included
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.language.formula import FALSE, Formula, any_of
from cegis.numerics.evaluate import Margin
from cegis.numerics.rounding import round_up
from cegis.problem import Problem
from cegis.reduction import released


@dataclass(frozen=True)
class Terminal:
    """A set, with a proof that the runs from it do all that is left to ask."""

    #: The target of the first part. It must lie in the `start` of the lemmas' statement.
    region: Formula
    #: Written for the problem that was asked.
    lemmas: Lemmas
    #: For the result. Those of the first part come under `approach`.
    details: Mapping[str, Any] = field(default_factory=dict)
    #: Whether no run from it escapes to infinity.
    no_escape: bool = True
    #: The time that a run from it may still take to settle in the target.
    delay: Fraction = Fraction(0)

    def certificate(self, problem: Problem, lemmas: Lemmas, bound: Fraction) -> Certificate:
        """From the lemmas of both parts, and a time by which every run is in the region."""
        timed = problem.question == "reach-stay"
        bound = round_up(bound + self.delay) if self.delay else bound
        return LastingCertificate.of(problem, lemmas, bound if timed else None, self.no_escape)


def releasing(lemmas: Lemmas, problem: Problem) -> Lemmas:
    """An `Unless` that can also follow runs which have left the domain."""
    if (goal := released(problem)) == FALSE:
        return lemmas
    return derived("weakening", lemmas, **write_sets(problem, goal=goal))


@dataclass(frozen=True)
class Through:
    """Its context is that of the problem that was asked. Both functions must be picklable."""

    #: Terminal sets, the best first; or reasons why there is none.
    terminals: Callable[[Context], Iterable[Terminal | Outcome]]
    #: The attempts at reach-avoid, for the context of a plain problem.
    approaches: Callable[[Context], Iterable[Attempt]]
    in_process: bool = True

    def run(self, context: Context) -> Outcome:
        outcome = Outcome()
        for found in self.terminals(context):
            outcome = found if isinstance(found, Outcome) else self._into(found, context)
            if outcome.certificate is not None:
                break
        return outcome

    def _into(self, terminal: Terminal, context: Context) -> Outcome:
        problem, seen, within = context.problem, context.simulation, context.within
        if within is not None and (within := within - terminal.delay) < 0:
            return Outcome(reason="runs in the terminal set are not shown to settle in time")
        if Margin(terminal.region, problem.states).holds(seen.starts).all() and included(
            initial_set(problem), terminal.region, problem.states, context.deadline
        ):
            whole = terminal.certificate(problem, terminal.lemmas, Fraction(0))
            return Outcome(whole, details=terminal.details)
        approach = seen.problem.with_sets(target=any_of([terminal.region, seen.problem.target]))
        own = narrowed(context, simulated(approach, context), within)
        runs, reason = own.simulation.runs, ""
        if not runs.arrived.all() or runs.time.max() > own.latest:
            reason = "some simulated runs do not get to it" + " in time" * bool(runs.arrived.all())
        for attempt in self.approaches(own):
            context.deadline.check()
            outcome = attempt.run(own)
            proof, reason = outcome.certificate, outcome.reason or reason
            if isinstance(proof, BarrierCertificate | ComposedCertificate):
                if proof.reach_time_bound > own.latest:
                    reason = "the runs are not shown to get to it in time"
                    continue
                lemmas = sequence(proof.as_lemma(problem), terminal.lemmas)
                whole = terminal.certificate(problem, lemmas, proof.reach_time_bound)
                details = {
                    **(terminal.details or outcome.details),
                    "approach": dict(outcome.details),
                }
                return Outcome(whole, details=details)
            if proof is not None:  # A run that leaves the safe set refutes every question.
                return replace(restated(outcome, problem), reason="a run does not get to it")
        reason = f"a terminal set was proved, but {reason or 'no proof leads the runs into it'}"
        return Outcome(None, reason, terminal.details)
