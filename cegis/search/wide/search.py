"""Grows an invariant set from the runs, gives it a clock, and proves both."""

from __future__ import annotations

from contextlib import suppress

from cegis.checker.outcome import Invalid, Undecided
from cegis.claims.barrier import BarrierCertificate
from cegis.claims.conditions import CONSTRAINT_SETS
from cegis.claims.regions import Regions
from cegis.model.expr import Expr
from cegis.numerics.equilibria import equilibria
from cegis.numerics.evaluate import Margin
from cegis.numerics.rounding import round_up
from cegis.search.attempt import Context, Outcome, Round
from cegis.search.wide.extents import Extent, first_extent, next_extent, run_points
from cegis.search.wide.frame import Draft, Frame
from cegis.search.wide.identities import Budget, TooCostly
from cegis.search.wide.ladder import Rung, ladder
from cegis.search.wide.programmes import Barrier, Guess, find_barrier, find_clock
from cegis.search.wide.proof import with_evidence

LEARNER = "enclosure"
_RANKED = CONSTRAINT_SETS["ranked"]
_ROUNDS = 10
_ENOUGH = 0.005  # A margin that rounding cannot use up.
#: Decays, in units of one over the runs' duration. A low one suits slow modes, and a high one a
#: set whose centre is far from where the runs end.
_DECAYS = (1.0, 0.2, 4.0)
#: Tolerable errors of the Taylor models, in the same unit. A small target needs the finer one.
_COARSE, _FINE = 0.02, 0.0002
#: Costs, in rough seconds: of a quick search for v, of a thorough one, and of w and the proof.
_QUICK, _THOROUGH, _FINISH = 15.0, 30.0, 50.0


class Search:
    def __init__(self, context: Context, thorough: bool) -> None:
        problem, survey = context.problem, context.survey
        self.context, self.thorough = context, thorough
        self.budget = Budget(_THOROUGH if thorough else _QUICK, context.deadline)
        #: With a barrier in hand success is likely, so the rest has a budget of its own.
        self.reserve = Budget(_FINISH, context.deadline)
        self.points = run_points(survey)
        self.pace = 1 / (float(survey.runs.time.max()) or 1.0)
        #: The extent to go on from: that of the best barrier so far.
        self.extent = first_extent(survey, self.points)
        self.slope = 4.0  # That of a ball which nearly fills its box.
        rests = equilibria(problem, self.extent.box, survey.runs.end[:8])
        self.settles = bool(Margin(problem.target, problem.states).holds(rests).any())

    def run(self) -> Outcome:
        reason, regions = "", Regions(self.context.problem, self.extent.box)
        try:
            rungs = ladder(regions)
        except Undecided as error:
            return Outcome(reason=str(error))
        first = Draft(Frame(regions, rungs[0].shape), rungs[0].template)
        quick = 1 if first.flow_cost() < _QUICK / 4 else 0
        for rung in rungs[quick:] if self.thorough else rungs[:quick]:
            degree = rung.template.degree
            self.context.report(f"{LEARNER}, {_RANKED.name}, degree {degree}")
            try:
                certificate = self._complete(*self._grow(rung), rungs)
            except TooCostly:
                reason = reason or "an invariant set needs too large a programme"
            except (Invalid, Undecided) as error:
                reason = f"the search for an invariant set of degree {degree} failed: {error}"
            else:
                details = {"learner": LEARNER, "verifier": "sos", "searched": _RANKED.name}
                return Outcome(certificate, details={**details, "degree": degree})
        return Outcome(reason=reason)

    def _grow(self, rung: Rung) -> tuple[Expr, Frame]:
        """Each round fits the extent to the last barrier, or tries another decay if that stalls."""
        decays, best, extent = list(_DECAYS), -1.0, self.extent
        for _ in range(_ROUNDS):
            with self.context.stage("learning"):
                found, frame = self._round(rung, extent, decays[0])
                if found.margin > _ENOUGH and found.slope > self.slope:
                    self.slope = 1.3 * found.slope
                    continue
                if found.margin > _ENOUGH:
                    return found.v, frame
                gain = found.margin - best
                if gain > 0:
                    self.extent = next_extent(found.v, self.context.survey, self.points, extent.box)
            if gain < min(0.2 * (1 + best), -best / 3) + 1e-3:
                decays.pop(0)
            if not decays:
                break
            best, extent = max(best, found.margin), self.extent
        raise Undecided("none holds the initial set and stays clear of the wall")

    def _round(self, rung: Rung, extent: Extent, decay: float) -> tuple[Barrier, Frame]:
        regions = Regions(self.context.problem, extent.box)
        frame = rung.frame(regions, _COARSE * self.pace, self.budget.left / 5)
        # The decay term has to outweigh the errors of the Taylor models.
        rate = max(decay * self.pace, 2 * self.slope * frame.error)
        guess = Guess(self.points, extent.envelope, rate, self.slope, self.settles)
        found = find_barrier(frame, rung.template, guess, self.budget)
        found = found or Barrier(extent.envelope, -1.0)
        names = LEARNER, _RANKED.name
        self.context.report(Round(*names, rung.template.degree, extent.box, {"v": found.v}, {}))
        return found, frame

    def _complete(self, v: Expr, frame: Frame, rungs: list[Rung]) -> BarrierCertificate:
        """The clock may need a higher rung than the barrier did."""
        context, regions, budget = self.context, frame.regions, self.reserve
        for rung in rungs:
            clock = None
            with context.stage("learning"), suppress(TooCostly):
                fine = rung.frame(regions, _FINE * self.pace, budget.left / 5)
                clock = find_clock(fine, rung.template, v, budget)
            if clock is not None:
                functions, bound = {"v": v, "w": clock.w}, round_up(clock.levels.time)
                draft = BarrierCertificate(
                    context.problem, regions.box, _RANKED, functions, None, bound, clock.levels
                )
                with context.stage("verifying"):
                    return with_evidence(draft, frame.shape, fine.shape, budget)
        raise Undecided("one was found, but no clock that rises all over it")
