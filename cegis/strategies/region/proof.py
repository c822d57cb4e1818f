"""Proofs for the regions that `Growth` fits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from cegis.attempts.attempt import Context, Outcome, Round
from cegis.attempts.method import ROOMY, Method
from cegis.attempts.scope import degrees
from cegis.backends import registry
from cegis.backends.protocols import Candidate
from cegis.certificates.barrier import BarrierCertificate
from cegis.kernel.barriers.conditions import LOCAL
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Atom, all_of, negate
from cegis.loop.certify import Certifier, Rejected
from cegis.numerics.evaluate import Evaluator
from cegis.numerics.rounding import round_up
from cegis.numerics.samples import Samples
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem, Regions
from cegis.strategies.region.fitting import Growth

#: Whether the region is to cover the initial set.
Cover: TypeAlias = Literal["no", "if it can", "yes"]

LEARNER = "growth"
_WORK, _LOWERINGS = 1200, 5  # The first is rounds times coefficients.
_LOSS = 0.03  # Of a region, that is given up rather than fit again.
_FIRST = Fraction(1, 50)  # v is lowered by at least this.
_LEVEL = Fraction(1, 10_000)  # Initial sets are closed, so the region's is v >= this.


@dataclass(frozen=True)
class Covering:
    """An attempt at the initial set. It fits the whole reach-avoid set near the runs, which guides
    v round bends where `fit` loses its way.
    """

    method: Method

    @property
    def in_process(self) -> bool:
        return self.method.in_process

    def run(self, context: Context) -> Outcome:
        simulation, outcome = context.simulation, Outcome()
        regions = Regions(context.problem, simulation.box(ROOMY))
        for degree in degrees(self.method, len(regions.box))[-4:][:3]:  # The middle of the ladder.
            outcome = Grown(regions, simulation, self.method, degree, "yes", context).prove()
            if outcome.certificate:
                break
        return outcome


class Grown:
    """The loop at one degree: fit, verify, and feed the violations back."""

    def __init__(
        self,
        regions: Regions,
        simulation: Simulation,
        method: Method,
        degree: int,
        cover: Cover,
        context: Context,
    ) -> None:
        self.regions, self.degree, self.cover, self.context = regions, degree, cover, context
        self.verifier = registry.verifier(method.verifier)()
        self.details: dict[str, Any] = method.details
        self.details |= {"learner": LEARNER, "searched": LOCAL.name, "degree": degree}
        context.report(f"growing a region, degree {degree}")
        with context.stage("learning"):
            self.samples = Samples(regions, simulation, context.seed)
            self.growth = Growth(self.samples, degree, cover != "no", context.deadline)

    def prove(self, least: float = 0) -> Outcome:
        """It gives up if the region holds no more than the share `least` of the good starts."""
        reason = "no region was found"
        rounds = min(max(_WORK // len(self.growth.basis), 6), 20)
        for left in reversed(range(rounds)):
            with self.context.stage("learning"):
                self.growth.settle()
            share = self.growth.share(0)
            if share <= least or (self.cover == "yes" and self.growth.lowest_start() <= 0):
                break
            exacting = left and self.cover != "yes"
            hopeful = left > 0 and self.cover != "no" and self.growth.lowest_start() > _FIRST
            with self.context.stage("verifying"):
                verdict = self._lowered(
                    max(least, share * (1 - _LOSS)) if exacting else least,
                    must_cover=hopeful or self.cover == "yes",
                )
            if isinstance(verdict, BarrierCertificate):
                return Outcome(verdict, details=self.details)
            reason = verdict.reason
            if verdict.hopeless:
                break
        return Outcome(None, f"growth got to degree {self.degree}: {reason}", self.details)

    def _lowered(self, least: float, must_cover: bool) -> BarrierCertificate | Rejected:
        """Prove v - c, for a level c above every violation, if the share `least` is left.

        `local` asks nothing below the level, and most failures are near the region's edge.
        """
        v, box, level = self.growth.function(), self.regions.box, _FIRST
        height, verdict = Evaluator([v], box.names), Rejected("no region was found")
        for _ in range(_LOWERINGS):
            covers = self.cover != "no" and self.growth.lowest_start() > level
            if self.growth.share(float(level)) <= least or (must_cover and not covers):
                break
            samples = self.samples if covers else self._for_region(v - level)
            if not len(samples["start"]):
                break
            candidate = Candidate({"v": v - level})
            answer = Certifier(samples, self.verifier, self.context).certify(LOCAL, candidate)
            found = answer.violations if isinstance(answer, Rejected) else {}
            turn = Round(LEARNER, LOCAL.name, self.degree, box, candidate.functions, found)
            self.context.report(replace(turn, reason=getattr(answer, "reason", None)))
            if isinstance(answer, BarrierCertificate) or answer.hopeless:
                return answer
            verdict, highest = answer, float(level)
            for condition in LOCAL.rules().conditions:
                if condition.name in found and condition.region != "start":
                    self.samples.add(condition.region, found[condition.name])
                    highest = max(highest, float(height(found[condition.name]).max()))
            level = round_up(1.5 * highest, 2)
        return verdict

    def _for_region(self, v: Expr) -> Samples:
        """Samples of the problem whose starts are those of the region, outside the target."""
        problem, box, seen = self.regions.problem, self.regions.box, self.samples["transit"]
        parts = [box.formula(), problem.safe, negate(self.regions.target), Atom(v - _LEVEL, False)]
        source = problem.with_sets(initial=all_of(parts)).to_dict()
        problem = Problem.from_dict(source | {"name": f"{problem.name} (from the proved region)"})
        starts = seen[Evaluator([v], box.names)(seen)[:, 0] >= float(_LEVEL), : len(box)]
        simulation = Simulation(problem, box, True, starts, self.samples.simulation.runs)
        samples = Samples(Regions(problem, box), simulation)
        samples.add("transit", seen)
        return samples
