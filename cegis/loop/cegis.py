"""The counterexample-guided loop: learn, verify, feed the violations back, raise the degree."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from cegis.attempts.attempt import Context
from cegis.attempts.method import Method, Step
from cegis.attempts.wording import at, the_condition
from cegis.backends import registry
from cegis.backends.protocols import Candidate, Stalled, Task
from cegis.certificates.barrier import BarrierCertificate
from cegis.kernel.language.box import Box
from cegis.loop.certify import Certifier, Rejected
from cegis.loop.meter import Meter
from cegis.loop.obstructions import check_beta, obstruction
from cegis.loop.restate import restatements
from cegis.numerics.samples import Samples
from cegis.problem import Regions

_PATIENCE = 6
_FEASIBLE = "solver_feasible_degree"  # The first at which a solver claimed success.


class CegisLoop:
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
            context.simulation,
            method.given,
            method.options,
            method.textbook,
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
        return self._rounds(task, certifier, rounds)

    def _open(self, task: Task) -> Certifier | None:
        """None if the conditions cannot hold in this box, whatever the learner finds."""
        context, problem = self.context, self.context.problem
        samples = Samples(task.regions, context.simulation, context.seed, self.method.samples)
        certifier = Certifier(samples, self.verifier, context)
        meter = self._meter(task, certifier)
        with context.stage("verifying"):
            if self.conditions.beta == "function" and task.beta is not None:
                check_beta(task.beta, samples, context.deadline)
            reason = obstruction(task)
            settled = [each for each in task.rules.conditions if task.settles(each)]
            if not reason and (broken := certifier.refute(settled, task.given)):
                name, points = next(iter(broken.violations.items()))
                point = dict(zip(problem.variables, points[0].tolist(), strict=True))
                self.details |= {"breaks": {"condition": name, "point": point}}
                context.report(meter.round(task.given, broken.violations, broken.reason))
                reason = f"the candidate breaks `{self.conditions.name}`: {broken.reason}"
        self.reason = reason or self.reason
        return None if reason else certifier

    def _rounds(self, task: Task, certifier: Certifier, rounds: int) -> BarrierCertificate | None:
        context, whole = self.context, set(task.given) >= set(self.conditions.functions)
        samples, learner = certifier.samples, None
        for turn in range(1 if whole else rounds):
            context.deadline.check()
            meter = self._meter(task, certifier)
            try:
                with context.stage("learning"):
                    if learner is None and not whole:
                        learner = self.learner(task)
                    candidate = (
                        Candidate(task.given) if learner is None else learner.propose(samples)
                    )
            except Stalled as stall:
                meter.learned(stall.details)
                context.report(meter.round({}, stall.violations, str(stall)))
                return self._after_stall(task, certifier, stall)
            meter.learned(candidate.details)
            if candidate.beta is None:
                candidate = replace(candidate, beta=task.beta)
            self.details |= candidate.details
            if candidate.details.get("solver_feasible"):
                self.details.setdefault(_FEASIBLE, task.degree)
            with context.stage("verifying"):
                verdict = self._verify(candidate, certifier, not whole and turn < _PATIENCE)
            if isinstance(verdict, BarrierCertificate):
                context.report(meter.round(candidate.functions, {}, None))
                return verdict
            context.report(meter.round(candidate.functions, verdict.violations, verdict.reason))
            self._explain(task, verdict.reason)
            if verdict.hopeless:
                self._certifiers[task.regions.box] = None
            if not verdict.violations:
                break
        return None

    def _after_stall(
        self, task: Task, certifier: Certifier, stall: Stalled
    ) -> BarrierCertificate | None:
        """The last candidate gets the restatement that it was waiting for."""
        context = self.context
        if (last := self._deferred) is not None:
            meter = self._meter(task, certifier)
            with context.stage("verifying"):
                verdict = self._verify(last, certifier, patient=False)
            if isinstance(verdict, BarrierCertificate):
                context.report(meter.round(last.functions, {}, None))
                return verdict
        self.details |= stall.details
        reason = str(stall)
        for name, points in list(stall.violations.items())[:1]:
            reason += f"; {the_condition(name)} is hardest {at(context.problem, points[0])}"
        self._explain(task, reason)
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

    def _meter(self, task: Task, certifier: Certifier) -> Meter:
        return Meter(self.details["learner"], task, certifier.samples)

    def _explain(self, task: Task, reason: str) -> None:
        method = f"the learner {self.details['learner']} on `{self.conditions.name}`"
        self.reason = f"{method} got to degree {task.degree}: {reason}"
        if degree := self.details.get(_FEASIBLE):
            self.reason += f". At degree {degree} the solver said feasible, which is no proof"
