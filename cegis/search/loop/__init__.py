"""The counterexample-guided loop: learn, verify, feed the violations back, raise the degree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cegis.backends import registry
from cegis.backends.protocols import Candidate, Stalled, Task
from cegis.claims.barrier import BarrierCertificate
from cegis.claims.regions import Regions
from cegis.model.box import Box
from cegis.model.expr import Expr
from cegis.numerics.evaluate import Array
from cegis.numerics.samples import Samples
from cegis.search.attempt import Context, Outcome, Round
from cegis.search.loop.certify import Certifier, Rejected
from cegis.search.loop.obstructions import check_beta, obstruction
from cegis.search.loop.restate import restatements
from cegis.search.method import Method, Step
from cegis.search.wording import at

_PATIENCE = 6
_FEASIBLE = "solver_feasible_degree"  # The first at which a solver claimed success.


@dataclass(frozen=True)
class Loop:
    """An attempt with one learner, one verifier and one constraint set."""

    method: Method = field(default_factory=Method)
    #: The degrees and boxes to try, in order. By default the method chooses.
    steps: tuple[Step, ...] | None = None
    #: The most rounds at each step.
    rounds: int = 25

    @property
    def in_process(self) -> bool:
        return self.method.in_process

    def run(self, context: Context) -> Outcome:
        search = _Search(self.method.completed(context.survey), context)
        for step in self.steps or search.method.steps(context.survey):
            if certificate := search.take(step, self.rounds):
                return Outcome(certificate, details=search.details)
        return Outcome(None, search.reason, search.details)


class _Search:
    """The state of a loop: samples for each box, and the last word on what went wrong."""

    def __init__(self, method: Method, context: Context) -> None:
        self.method, self.context, self.conditions = method, context, method.constraint_set
        self.learner = registry.learner(method.learner)
        self.verifier = registry.verifier(method.verifier)()
        self.details: dict[str, Any] = method.details
        self.reason = ""
        self._certifiers: dict[Box, Certifier | None] = {}
        self._deferred: Candidate | None = None

    def take(self, step: Step, rounds: int) -> BarrierCertificate | None:
        method, context = self.method, self.context
        task = Task(
            Regions(context.problem, step.box),
            self.conditions,
            method.beta,
            step.degree,
            context.seed,
            context.deadline,
            context.survey,
            method.given,
            method.options,
        )
        if step.box not in self._certifiers:
            self._certifiers[step.box] = self._open(task)
        certifier = self._certifiers[step.box]
        if certifier is None:
            return None
        self._deferred = None
        kept = {key: self.details[key] for key in self.details.keys() & {_FEASIBLE}}
        self.details = method.details | {"degree": step.degree} | kept
        context.report(f"{self.details['learner']}, {self.conditions.name}, degree {step.degree}")
        try:
            return self._rounds(task, certifier, rounds)
        except Stalled as stall:
            if self._deferred is not None:
                with context.stage("verifying"):
                    verdict = self._verify(self._deferred, certifier, patient=False)
                if isinstance(verdict, BarrierCertificate):
                    return verdict
            self.details |= stall.details
            reason = str(stall)
            for name, points in list(stall.violations.items())[:1]:
                reason += f"; the {name} condition is hardest {at(context.problem, points[0])}"
                self._report(task, {}, stall.violations)
            self._explain(task, reason)
            return None

    def _open(self, task: Task) -> Certifier | None:
        """None if the conditions cannot hold in this box, whatever the learner finds."""
        context, problem = self.context, self.context.problem
        samples = Samples(task.regions, context.survey, context.seed)
        certifier = Certifier(samples, self.verifier, context)
        with context.stage("verifying"):
            if self.conditions.beta == "function" and task.beta is not None:
                check_beta(task.beta, samples, context.deadline)
            reason = obstruction(task)
            settled = [each for each in task.rules.conditions if task.settles(each)]
            if not reason and (broken := certifier.refute(settled, task.given)):
                name, points = next(iter(broken.violations.items()))
                point = dict(zip(problem.variables, points[0].tolist(), strict=True))
                self.details |= {"breaks": {"condition": name, "point": point}}
                self._report(task, task.given, broken.violations)
                reason = f"the candidate breaks `{self.conditions.name}`: {broken.reason}"
        self.reason = reason or self.reason
        return None if reason else certifier

    def _rounds(self, task: Task, certifier: Certifier, rounds: int) -> BarrierCertificate | None:
        context, whole = self.context, set(task.given) >= set(self.conditions.functions)
        with context.stage("learning"):
            learner = None if whole else self.learner(task)
        for turn in range(1 if whole else rounds):
            context.deadline.check()
            with context.stage("learning"):
                candidate = learner.propose(certifier.samples) if learner else Candidate(task.given)
            if candidate.beta is None:
                candidate = replace(candidate, beta=task.beta)
            self.details |= candidate.details
            if candidate.details.get("solver_feasible"):
                self.details.setdefault(_FEASIBLE, task.degree)
            with context.stage("verifying"):
                verdict = self._verify(candidate, certifier, not whole and turn < _PATIENCE)
            if isinstance(verdict, BarrierCertificate):
                self._report(task, candidate.functions, {})
                return verdict
            self._report(task, candidate.functions, verdict.violations)
            self._explain(task, verdict.reason)
            if verdict.hopeless:
                self._certifiers[task.regions.box] = None
            if not verdict.violations:
                break
        return None

    def _verify(
        self, candidate: Candidate, certifier: Certifier, patient: bool
    ) -> BarrierCertificate | Rejected:
        """While the conditions as asked yield new counterexamples, a restatement can wait."""
        refusals, self._deferred = [], None
        for conditions, restated in restatements(self.conditions, candidate, certifier.samples):
            known = certifier.samples.added
            verdict = certifier.certify(conditions, restated)
            if isinstance(verdict, BarrierCertificate):
                return verdict
            refusals.append(verdict)
            if patient and restated is candidate and certifier.samples.added > known:
                self._deferred = candidate if conditions.convex else None
                break
        return next((each for each in refusals if each.violations), refusals[0])

    def _report(
        self, task: Task, functions: Mapping[str, Expr], violations: Mapping[str, Array]
    ) -> None:
        names = self.details["learner"], self.conditions.name
        self.context.report(Round(*names, task.degree, task.regions.box, functions, violations))

    def _explain(self, task: Task, reason: str) -> None:
        method = f"the learner {self.details['learner']} on `{self.conditions.name}`"
        self.reason = f"{method} got to degree {task.degree}: {reason}"
        if degree := self.details.get(_FEASIBLE):
            self.reason += f". At degree {degree} the solver said feasible, which is no proof"
