"""From a candidate to a certificate, or to the points where it fails."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cegis.checker import obligations
from cegis.checker.outcome import Invalid, Undecided
from cegis.checker.proof import prove
from cegis.claims.arrival import timed_conditions
from cegis.claims.barrier import BarrierCertificate
from cegis.claims.conditions import ConstraintSet
from cegis.claims.forms import Condition
from cegis.claims.obligation import Obligation
from cegis.model.expr import Expr
from cegis.numerics.evaluate import Array, Margin
from cegis.numerics.rounding import round_up
from cegis.numerics.samples import Samples
from cegis.search.attempt import Context
from cegis.search.levels import guess_levels
from cegis.search.protocols import Answer, Candidate, Inconclusive, Valid, Verifier
from cegis.search.wording import at

_GUESSES = 5


@dataclass(frozen=True)
class Rejected:
    reason: str
    #: By condition name. They have been re-evaluated, and added to the samples.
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
        self, conditions: ConstraintSet, candidate: Candidate
    ) -> BarrierCertificate | Rejected:
        """The conditions are proved together with those of the time bound, which imply most."""
        rules, functions = conditions.rules(candidate.beta), candidate.functions
        refusal = Rejected("no bound on the arrival time was found")
        for caution in range(_GUESSES):
            if broken := self._broken_at_samples(rules.conditions, functions):
                return broken
            levels = guess_levels(conditions, rules, functions, self.samples, caution)
            if levels is None:
                break
            evidence: dict[str, Any] = {}
            doubts = self._doubts(timed_conditions(rules, levels), candidate, evidence)
            if doubts:
                refusal = doubts
                if not doubts.violations:
                    break
                continue
            if fault := self._side_conditions(candidate, evidence):
                return fault
            return BarrierCertificate(
                self.regions.problem,
                self.regions.box,
                conditions,
                functions,
                candidate.beta,
                round_up(levels.time),
                levels,
                evidence=evidence,
            )
        return self._broken_at_samples(rules.conditions, functions) or Rejected(refusal.reason)

    def refute(
        self, conditions: Iterable[Condition], functions: Mapping[str, Expr]
    ) -> Rejected | None:
        """Points where the functions break one of these conditions, if any can be found."""
        conditions = list(conditions)
        if broken := self._broken_at_samples(conditions, functions):
            return broken
        self._doubts(conditions, Candidate(functions), {})
        return self._broken_at_samples(conditions, functions)

    def _broken_at_samples(
        self, conditions: Iterable[Condition], functions: Mapping[str, Expr]
    ) -> Rejected | None:
        """This is also where the verifier's counterexamples are re-evaluated."""
        problem, violations = self.regions.problem, {}
        for condition in conditions:
            margin = Margin(condition.at(functions, problem.field), problem.variables)
            points = self.samples[condition.region]
            values = margin(points)
            bad = np.flatnonzero(values <= 0 if condition.goals[0].strict else values < 0)
            if len(bad):
                violations[condition.name] = points[bad[np.argsort(values[bad])[:200]]]
        for name, points in violations.items():
            return Rejected(f"the {name} condition fails {at(problem, points[0])}", violations)
        return None

    def _doubts(
        self, conditions: Iterable[Condition], candidate: Candidate, evidence: dict[str, Any]
    ) -> Rejected | None:
        """Ask the verifier, keep its evidence, and add the points that it names to the samples."""
        reason, suspects = "", {}
        for condition in conditions:
            obligation = obligations.of_condition(condition, self.regions, candidate.functions)
            answer = self._decide(obligation, candidate.evidence.get(condition.name))
            if isinstance(answer, Valid):
                if answer.evidence is not None:
                    evidence[condition.name] = answer.evidence
                continue
            why = (
                answer.reason if isinstance(answer, Inconclusive) else "it is too close to failing"
            )
            reason = reason or f"the {condition.name} condition was not decided: {why}"
            if answer.points is not None:
                points = self.samples.within(condition.region, answer.points)
                if len(points):
                    self.samples.add(condition.region, points)
                    suspects[condition.name] = points
        return Rejected(reason, suspects) if reason else None

    def _side_conditions(self, candidate: Candidate, evidence: dict[str, Any]) -> Rejected | None:
        try:
            sides = obligations.side_conditions(self.regions, candidate.functions, candidate.beta)
        except (Invalid, Undecided) as error:
            return Rejected(str(error), hopeless=True)
        for obligation in sides:
            answer = self._decide(obligation, candidate.evidence.get(obligation.name))
            if isinstance(answer, Valid):
                if answer.evidence is not None:
                    evidence[obligation.name] = answer.evidence
                continue
            try:  # The checker may see more than the verifier, and else it says what is wrong.
                prove(obligation, None, self.context.deadline)
            except (Invalid, Undecided) as error:
                return Rejected(str(error), hopeless=True)
        return None

    def _decide(self, obligation: Obligation, hint: Any) -> Answer:
        if hint is not None and self._replays(obligation, hint):
            return Valid(hint)
        if obligation not in self._answers:
            self._answers[obligation] = self.verifier.decide(obligation, self.context.deadline)
        return self._answers[obligation]

    def _replays(self, obligation: Obligation, hint: Any) -> bool:
        try:
            prove(obligation, hint, self.context.deadline)
        except (Invalid, Undecided):
            return False
        return True
