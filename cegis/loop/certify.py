"""From a candidate to a certificate, or to the points where it fails."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from cegis.attempts.attempt import Context
from cegis.attempts.wording import at, the_condition
from cegis.backends.protocols import Answer, Candidate, Inconclusive, Valid, Verifier
from cegis.certificates.barrier import BarrierCertificate
from cegis.completion.subdivision import prove
from cegis.kernel.barriers import obligations
from cegis.kernel.barriers.arrival import Levels, timed_conditions
from cegis.kernel.barriers.conditions import ConstraintSet
from cegis.kernel.barriers.forms import Condition
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.expr import Expr
from cegis.kernel.obligations.cases import holds
from cegis.kernel.obligations.obligation import Obligation
from cegis.loop.levels import guess_levels
from cegis.numerics.evaluate import Array
from cegis.numerics.readings import Readings
from cegis.numerics.rounding import round_above
from cegis.numerics.samples import Samples

_GUESSES = 5


@dataclass(frozen=True)
class Rejected:
    reason: str
    #: By condition name. They are among the samples by now.
    violations: Mapping[str, Array] = field(default_factory=dict)
    #: Whether the fault lies in the problem or the box, so that no other candidate can help.
    hopeless: bool = False


class Certifier:
    """Puts candidates to one verifier, in one working box."""

    def __init__(self, samples: Samples, verifier: Verifier, context: Context) -> None:
        self.samples, self.regions = samples, samples.regions
        self.verifier, self.context = verifier, context
        self._answers: dict[Obligation, Answer] = {}

    def certify(
        self, conditions: ConstraintSet, candidate: Candidate, levels: Levels | None = None
    ) -> BarrierCertificate | Rejected:
        """Prove the conditions with those of the time bound, for these levels or for a guess."""
        if levels is not None:
            return self._with_levels(conditions, candidate, levels)
        rules = conditions.rules(candidate.beta)
        readings = Readings(self.regions.problem, candidate.functions)
        if not conditions.arrives:
            broken = self._broken_at_samples(rules.conditions, readings)
            verdict = broken or self._with_levels(conditions, candidate, None)
            if isinstance(verdict, Rejected) and verdict.violations:
                return broken or self._broken_at_samples(rules.conditions, readings) or verdict
            return verdict
        reason = "no bound on the arrival time was found"
        for caution in range(_GUESSES):
            if broken := self._broken_at_samples(rules.conditions, readings):
                return broken
            levels = guess_levels(conditions, rules, readings, self.samples, caution)
            if levels is None:
                break
            verdict = self._with_levels(conditions, candidate, levels)
            if not (isinstance(verdict, Rejected) and verdict.violations):
                return verdict
            reason = verdict.reason
        return self._broken_at_samples(rules.conditions, readings) or Rejected(reason)

    def refute(
        self, conditions: Sequence[Condition], functions: Mapping[str, Expr]
    ) -> Rejected | None:
        """Points where the functions break one of these conditions, if any can be found."""
        readings = Readings(self.regions.problem, functions)
        if broken := self._broken_at_samples(conditions, readings):
            return broken
        self._doubts(conditions, Candidate(functions), {})
        return self._broken_at_samples(conditions, readings)

    def _with_levels(
        self, conditions: ConstraintSet, candidate: Candidate, levels: Levels | None
    ) -> BarrierCertificate | Rejected:
        evidence: dict[str, Any] = {}
        rules = conditions.rules(candidate.beta)
        timed = timed_conditions(rules, levels) if levels else rules.conditions
        refusal = self._doubts(timed, candidate, evidence)
        if refusal := refusal or self._side_conditions(candidate, evidence):
            return refusal
        bound = round_above(levels.time) if levels else Fraction(0)
        claim = conditions, candidate.functions, candidate.beta, bound, levels
        return BarrierCertificate(self.regions.problem, self.regions.box, *claim, evidence=evidence)

    def _broken_at_samples(
        self, conditions: Iterable[Condition], readings: Readings
    ) -> Rejected | None:
        """This is also where the verifier's counterexamples are re-evaluated."""
        violations = readings.violations(conditions, self.samples, most=200)
        for name, points in violations.items():
            place = at(self.regions.problem, points[0])
            return Rejected(f"{the_condition(name)} fails {place}", violations)
        return None

    def _doubts(
        self, conditions: Iterable[Condition], candidate: Candidate, evidence: dict[str, Any]
    ) -> Rejected | None:
        """Ask the verifier until it objects, and then add the points that it names to the samples.

        Conditions on the flow come first, as they fail most often.
        """
        for condition in sorted(conditions, key=lambda each: not each.uses_flow):
            name, region = condition.name, condition.region
            obligation = obligations.of_condition(condition, self.regions, candidate.functions)
            answer = self._decide(obligation, candidate, evidence)
            if isinstance(answer, Valid):
                continue
            why = answer.reason if isinstance(answer, Inconclusive) else "it is too tight"
            hard = {}
            points = None if answer.points is None else self.samples.within(region, answer.points)
            if points is not None and len(points):
                self.samples.add(region, points)
                hard[name] = points
            return Rejected(f"{the_condition(name)} was not decided: {why}", hard)
        return None

    def _side_conditions(self, candidate: Candidate, evidence: dict[str, Any]) -> Rejected | None:
        try:
            sides = obligations.side_conditions(self.regions, candidate.functions, candidate.beta)
        except (Invalid, Undecided) as error:
            return Rejected(str(error), hopeless=True)
        for obligation in sides:
            if isinstance(self._decide(obligation, candidate, evidence), Valid):
                continue
            try:  # The checker may see more than the verifier, and else it says what is wrong.
                evidence[obligation.name] = prove(obligation, None, self.context.deadline)
            except (Invalid, Undecided) as error:
                return Rejected(str(error), hopeless=True)
        return None

    def _decide(
        self, obligation: Obligation, candidate: Candidate, evidence: dict[str, Any]
    ) -> Answer:
        """The learner's own evidence is tried first. What proves the obligation is kept."""
        if obligation not in self._answers:
            hint = candidate.evidence.get(obligation.name)
            if hint is not None and holds(obligation, hint, self.context.deadline):
                self._answers[obligation] = Valid(hint)
            else:
                self._answers[obligation] = self.verifier.decide(obligation, self.context.deadline)
        answer = self._answers[obligation]
        if isinstance(answer, Valid) and answer.evidence is not None:
            evidence[obligation.name] = answer.evidence
        return answer
