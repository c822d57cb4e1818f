"""The question that `cegis region` asks: from where does every run succeed?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from cegis.claims.barrier import BarrierCertificate
from cegis.claims.conditions import LOCAL
from cegis.claims.regions import Regions
from cegis.design.best import Best, design
from cegis.design.estimate import Estimate, frame
from cegis.design.growth import Growth
from cegis.design.programme import degrees
from cegis.errors import InputError
from cegis.model.expr import Expr
from cegis.model.formula import Atom, all_of, negate
from cegis.model.problem import Problem
from cegis.numerics.evaluate import Evaluator
from cegis.numerics.rounding import round_up
from cegis.numerics.samples import Samples
from cegis.numerics.survey import EMPTY, Survey
from cegis.search import registry
from cegis.search.attempt import Context, Outcome, Round
from cegis.search.certify import Certifier, Rejected
from cegis.search.loop import Loop
from cegis.search.method import Method
from cegis.search.options import Options
from cegis.search.protocols import Candidate
from cegis.search.result import Result
from cegis.search.solve import Listener
from cegis.search.verify import require_no_controls

_NEARLY_ALL, _WORTHWHILE = 0.95, 0.01  # Of the simulated set.
_ROUNDS, _LOWERINGS = 5, 5
_LOSS = 0.03  # Of a region, that is given up rather than fit again.
_LEVEL = Fraction(1, 10_000)  # Initial sets are closed, so the region's is v >= this.


def region(problem: Problem, options: Options, listener: Listener | None = None) -> Result:
    require_no_controls(problem)
    search = RegionSearch(options.method(problem))
    if problem.initial is not None:
        return design(problem, problem, search, options, listener, _advice)
    if not search.grows:
        raise InputError(
            "without an initial set, a region is grown with the default learner and conditions "
            "only. Leave out those options, or give the problem an initial set."
        )
    stand_in = problem.with_sets(initial=all_of([problem.safe, problem.target]))
    try:
        return design(problem, stand_in, search, options, listener, _advice)
    except InputError as error:
        if str(error) == EMPTY:
            raise InputError("no point of the target is safe, so no run can succeed.") from None
        raise


@dataclass(frozen=True)
class RegionSearch:
    """A plain proof for the initial set, if there is one, and then regions of rising degree."""

    method: Method

    @property
    def in_process(self) -> bool:
        return self.method.in_process

    @property
    def grows(self) -> bool:
        """Other learners have no objective. The region that they prove is only measured."""
        method = self.method
        return (
            method.learner == "fit" and method.conditions in (None, "local") and not method.options
        )

    def run(self, context: Context) -> Outcome:
        search = _Search(self.method, context)
        if not len(search.estimate.good):
            return Outcome(reason="no simulated run reaches the target safely")
        ladder = degrees(self.method, len(context.problem.states))
        if not self.grows:
            search.prove_initial(Loop(self.method))
            return Outcome()
        if search.cover:
            steps = tuple(self.method.steps(context.survey))[:6]
            search.prove_initial(Loop(self.method, steps, rounds=6))
        idle = 0
        for degree in ladder:
            before = search.best.merit
            search.grow(degree)
            idle = idle + 1 if search.best.merit < before + _WORTHWHILE and search.grown else 0
            if idle == 2 or search.best.merit >= search.cover + _NEARLY_ALL:
                break
        return Outcome()


class _Search:
    def __init__(self, method: Method, context: Context) -> None:
        self.method, self.context, self.best = method, context, Best(context)
        self.verifier = registry.verifier(method.verifier)()
        seen, given = context.survey, context.problem.initial is not None
        #: Whether the initial set looks as if it can be covered.
        self.cover = bool(given and seen.bounded and len(seen.starts) and seen.runs.arrived.all())
        self.grown = False
        context.report("simulating the reach-avoid set")
        with context.stage("simulating"):
            window = seen.safe_box or seen.box(1 if given else 10)
            survey, box = frame(seen, window, context.seed, context.deadline)
            self.estimate = Estimate.of(seen.problem, box, context.seed, context.deadline)
        self.survey, self.regions = survey, Regions(seen.problem, box)

    def prove_initial(self, loop: Loop) -> None:
        if len(self.context.survey.starts) and self.context.survey.bounded:
            self._offer(loop.run(self.context))

    def grow(self, degree: int) -> None:
        context = self.context
        context.report(f"growing the region, degree {degree}")
        with context.stage("learning"):
            samples = Samples(self.regions, self.survey, context.seed)
            growth = Growth(samples, degree, self.cover, context.deadline)
            growth.grow()
        for left in reversed(range(_ROUNDS)):
            with context.stage("learning"):
                growth.settle()
            v = growth.function()
            share = self.estimate.share(Atom(v, strict=True))
            if not share or self.cover + share <= self.best.merit:
                break
            with context.stage("verifying"):
                if self._lower(v, samples, degree, share * (1 - _LOSS) if left else 0):
                    break

    def _lower(self, v: Expr, samples: Samples, degree: int, least: float) -> bool:
        """Prove v - c, for a level c above every violation, if `least` of the set is left.

        `local` asks nothing below the level, and most leaks are near the region's edge.
        """
        details = self.method.details | {"learner": "growth", "searched": "local", "degree": degree}
        height, level = Evaluator([v], self.regions.box.names), Fraction(1, 50)
        for _ in range(_LOWERINGS):
            if self.estimate.share(Atom(v - level, strict=True)) <= least:
                break
            verdict = self._certify(v - level, samples)
            found = verdict.violations if isinstance(verdict, Rejected) else {}
            self.context.report(Round("growth", "local", degree, self.regions.box, {"v": v - level}, found))
            if isinstance(verdict, BarrierCertificate):
                self._offer(Outcome(verdict, details=details))
                self.grown = True
                return True
            self._offer(Outcome(None, f"at degree {degree}, {verdict.reason}", details))
            highest = float(level)
            for name, where in (("flow", "transit"), ("wall", "exit")):
                if name in found:
                    samples.add(where, found[name])
                    highest = max(highest, float(height(found[name]).max()))
            level = round_up(1.5 * highest, 2)
        return False

    def _certify(self, v: Expr, samples: Samples) -> BarrierCertificate | Rejected:
        """For the initial set if v seems to cover it, and else for the region itself."""
        box, seen = self.regions.box, samples["transit"]
        height = Evaluator([v], box.names)
        if not (self.cover and height(samples["start"]).min() > 0):
            starts = seen[height(seen)[:, 0] >= _LEVEL, : len(box)]
            if not len(starts):
                return Rejected("no region was found")
            problem = _from_region(self.regions, v)
            samples = Samples(Regions(problem, box), Survey(problem, box, True, starts, self.survey.runs))
            samples.add("transit", seen)
        return Certifier(samples, self.verifier, self.context).certify(LOCAL, Candidate({"v": v}))

    def _offer(self, outcome: Outcome) -> None:
        """Any region that covers the initial set beats any that does not."""
        found, asked = outcome.certificate, self.context.problem
        if not isinstance(found, BarrierCertificate):
            self.best.offer(outcome, -np.inf)
            return
        facts, covers = self.estimate.details(found.proved_region), found.problem.same_as(asked)
        notes = [
            f"The proved region has volume {facts['volume']:g}. That is {facts['coverage']:.0%} of "
            f"the simulated reach-avoid set, of volume {facts['simulated_volume']:g}."
        ]
        if not covers:
            notes.append("The initial set of this claim is that region.")
        if not covers and asked.initial is not None:
            notes.append("It is NOT shown to cover the initial set that you gave.")
        if outcome.details["learner"] != "growth":
            notes.append("It comes from a plain proof for the initial set, and was not grown.")
        extra = {"covers_initial": None if asked.initial is None else covers, "notes": notes}
        details = {**outcome.details, **facts, **extra}
        self.best.offer(replace(outcome, details=details), covers + facts["coverage"])


def _from_region(regions: Regions, v: Expr) -> Problem:
    """The problem whose starts are the region's. In the target, only the wall must be left out."""
    problem = regions.problem
    starts = [regions.box.formula(), problem.safe, Atom(v - _LEVEL, strict=False)]
    starts.append(negate(regions.target))
    source = problem.with_sets(initial=all_of(starts)).to_dict()
    return Problem.from_dict(source | {"name": f"{problem.name}, from the proved region,"})


def _advice(context: Context) -> str:
    more = "a higher --degree" if context.deadline.remaining else "a longer --timeout"
    return f"Try {more}, a larger target, or a safe set that is bounded more closely."
