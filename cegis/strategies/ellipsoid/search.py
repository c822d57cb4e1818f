"""Grows an invariant set from the runs, gives it a ranking function, and proves both."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from cegis.attempts.attempt import Context, Outcome, Round
from cegis.certificates.barrier import BarrierCertificate
from cegis.kernel.barriers.conditions import RANKED
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.expr import Expr
from cegis.numerics.equilibria import equilibria
from cegis.numerics.evaluate import Margin
from cegis.numerics.rounding import round_above
from cegis.problem import Regions
from cegis.strategies.ellipsoid.extents import first_extent, next_extent, run_points
from cegis.strategies.ellipsoid.identities import Budget, TooCostly
from cegis.strategies.ellipsoid.ladder import Rung, ladder
from cegis.strategies.ellipsoid.programmes import (
    Barrier,
    Guess,
    Ranking,
    find_barrier,
    find_ranking,
)
from cegis.strategies.ellipsoid.proof import with_evidence

LEARNER = "enclosure"
_ROUNDS = 10
_ENOUGH = 0.005  # A margin that rounding cannot use up.
#: Decays, in units of one over the runs' duration. A low one suits slow modes, and a high one a
#: set whose centre is far from where the runs end.
_DECAYS = (1.0, 0.2, 4.0)
#: Tolerable errors of the Taylor models, in the same unit: for v, and for w. The smaller the
#: target, the slower w rises at its edge.
_COARSE, _FINE = 0.1, (0.02, 0.0005)
#: Costs, in rough seconds: of a quick search for v, of a thorough one, and of w and the proof.
_QUICK, _THOROUGH, _FINISH = 15.0, 40.0, 40.0
#: Other decays seldom help, so they are tried only if a round costs less than this.
_WORTH_A_RETRY = 1.0


class Search:
    def __init__(self, context: Context, thorough: bool) -> None:
        problem, simulation = context.problem, context.simulation
        self.context, self.thorough = context, thorough
        self.budget = Budget(_THOROUGH if thorough else _QUICK, context.deadline)
        #: With a barrier in hand success is likely, so the rest has a budget of its own.
        self.reserve = Budget(_FINISH, context.deadline)
        self.points = run_points(simulation)
        self.pace = 1 / (float(simulation.runs.time.max()) or 1.0)
        #: The extent to go on from; each rung begins where the last one ended.
        self.extent = first_extent(simulation, self.points)
        self.slope = 4.0  # That of a ball which nearly fills its box.
        rests = equilibria(problem, self.extent.box, simulation.runs.end[:8])
        self.settles = bool(Margin(problem.target, problem.states).holds(rests).any())

    def run(self) -> Outcome:
        reason = ""
        try:
            rungs = ladder(Regions(self.context.problem, self.extent.box))
        except Undecided as error:
            return Outcome(reason=str(error))
        for rung in rungs[1:] if self.thorough else rungs[:1]:
            degree = rung.template.degree
            self.context.report(f"{LEARNER}, {RANKED.name}, degree {degree}")
            try:
                certificate = self._complete(*self._grow(rung), rungs)
            except TooCostly:
                reason = reason or "the search for an invariant set needs too large a programme"
            except (Invalid, Undecided) as error:
                reason = f"the search for an invariant set got to degree {degree}: {error}"
            else:
                details = {"learner": LEARNER, "verifier": "sos", "searched": RANKED.name}
                return Outcome(certificate, details={**details, "degree": degree})
        return Outcome(reason=reason)

    def _grow(self, rung: Rung) -> tuple[Barrier, Regions]:
        """Each round fits the extent to the last barrier. On a stall it tries another decay."""
        context, decays, best = self.context, list(_DECAYS), -1.0
        for _ in range(_ROUNDS):
            regions, before = Regions(context.problem, self.extent.box), self.budget.left
            found = self._round(rung, regions, decays[0])
            margin, was_tight = -1.0 if found is None else found.margin, self.extent.tight
            if found and margin > _ENOUGH:
                if found.slope <= self.slope:
                    return found, regions
                self.slope = 1.3 * found.slope
                continue
            if found:
                with context.stage("learning"):
                    self.extent = next_extent(found, context.simulation, self.points, regions.box)
            # A margin that is still near -1 has to grow by a share, and one near 0 by a step.
            stalled = margin - best < min(0.2 * (1 + best), -best / 3) + 1e-3
            if stalled and (was_tight or not self.extent.tight):
                decays.pop(0)
                if not decays or before - self.budget.left > _WORTH_A_RETRY:
                    break
            best = max(best, margin)
        raise Undecided("none holds the initial set and stays inside the safe set")

    def _round(self, rung: Rung, regions: Regions, decay: float) -> Barrier | None:
        with self.context.stage("learning"):
            frame = rung.frame(regions, _COARSE * self.pace, self.budget.left / 5)
            # The decay term has to outweigh the errors of the Taylor models.
            rate = max(decay * self.pace, 2 * self.slope * frame.error)
            guess = Guess(self.points, self.extent.envelope, rate, self.slope, self.settles)
            found = find_barrier(frame, rung.template, guess, self.budget)
        functions = {} if found is None else {"v": found.v}
        names = LEARNER, RANKED.name
        self.context.report(Round(*names, rung.template.degree, regions.box, functions, {}))
        return found

    def _complete(self, found: Barrier, regions: Regions, rungs: list[Rung]) -> BarrierCertificate:
        failure = Undecided("there is one, but no function was found that rises all over it")
        for ranking in self._rankings(found.v, regions, rungs):
            functions, bound = {"v": found.v, "w": ranking.w}, round_above(ranking.levels.time)
            draft = BarrierCertificate(
                regions.problem, regions.box, RANKED, functions, None, bound, ranking.levels
            )
            try:
                with self.context.stage("verifying"):
                    return with_evidence(draft, found.shape, ranking.shape, self.reserve)
            except Undecided as error:
                failure = error
        raise failure

    def _rankings(self, v: Expr, regions: Regions, rungs: list[Rung]) -> Iterator[Ranking]:
        """The ranking function may need another rung than the barrier, and finer models."""
        for rung in rungs:
            order = 0
            for tolerance in _FINE:
                ranking = None
                with self.context.stage("learning"), suppress(TooCostly):
                    frame = rung.frame(regions, tolerance * self.pace, self.reserve.left / 4)
                    if frame.shape.order > order:
                        order = frame.shape.order
                        ranking = find_ranking(frame, rung.template, v, self.reserve)
                if ranking is not None:
                    yield ranking
