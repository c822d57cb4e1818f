"""Grows an invariant set from the runs, gives it a clock, and proves both."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cegis.checker.outcome import Invalid, Undecided
from cegis.claims.barrier import BarrierCertificate
from cegis.claims.conditions import CONSTRAINT_SETS
from cegis.claims.regions import Regions
from cegis.model.expr import Expr
from cegis.numerics.rounding import round_up
from cegis.search.attempt import Context, Outcome, Round
from cegis.search.wide.extents import extent_of, first_extent, run_points
from cegis.search.wide.identities import Budget, Shape, TooCostly
from cegis.search.wide.programmes import Frame, Template
from cegis.search.wide.proof import with_evidence

_RANKED = CONSTRAINT_SETS["ranked"]
_ROUNDS = 8
_ENOUGH = 0.005


@dataclass(frozen=True)
class _Rung:
    template: Template
    shape: Shape


def _ladder(states: int) -> Iterator[_Rung]:
    yield _Rung(Template(2), Shape(dense=500))
    if states <= 6:
        yield _Rung(Template(4, separable=False), Shape(6 * (states <= 5), dense=1000))
    else:
        yield _Rung(Template(4), Shape(dense=500))


class Search:
    def __init__(self, context: Context, effort: float) -> None:
        self.context, self.budget = context, Budget(effort, context.deadline)
        self.points = run_points(context.survey)
        self.extent = first_extent(context.survey, self.points)
        self.decay = 1 / (float(context.survey.runs.time.max()) or 1.0)
        self.rungs = list(_ladder(len(context.problem.states)))

    def run(self, degrees: tuple[int, ...]) -> Outcome:
        reason = ""
        for rung in self.rungs:
            if rung.template.degree not in degrees:
                continue
            self.context.report(f"an invariant set of degree {rung.template.degree}")
            try:
                certificate = self._certificate(*self._grow(rung))
            except TooCostly:
                reason = reason or "the programmes are too large"
            except (Invalid, Undecided) as error:
                reason = str(error)
                self.context.report(reason)
            else:
                details: dict[str, Any] = {"learner": "enclosure", "verifier": "sos"}
                return Outcome(certificate, details=details | {"degree": rung.template.degree})
        return Outcome(reason=reason)

    def _grow(self, rung: _Rung) -> tuple[Expr, Frame]:
        context, extent, best = self.context, self.extent, -math.inf
        stalls = 0
        for _ in range(_ROUNDS):
            with context.stage("learning"):
                frame = Frame(Regions(context.problem, extent.box), rung.shape)
                found = frame.barrier(
                    rung.template, self.points, self.decay, extent.envelope, self.budget
                )
            if found is None:
                break
            context.report(f"margin {found.margin:.3f} left {self.budget.left:.1f} {[round(float(r),2) for r in extent.box.radii]}")
            if found.margin > _ENOUGH:
                return found.v, frame
            stalls += found.margin < 0.9 * best if best > -math.inf else 0
            if stalls > 1:
                break
            extent = extent_of(found.v, context.survey, self.points, extent.box)
            if found.margin > best:
                best = found.margin
        raise Undecided("no invariant set")

    def _certificate(self, v: Expr, frame: Frame) -> BarrierCertificate:
        context = self.context
        for rung in self.rungs:
            with context.stage("learning"):
                found = frame.clock(rung.template, v, self.budget)
            if found is not None:
                break
        else:
            raise Undecided("no clock")
        w, levels = found
        context.report(f"clock {float(levels.time)} left {self.budget.left:.1f}")
        certificate = BarrierCertificate(
            context.problem, frame.regions.box, _RANKED, {"v": v, "w": w}, None, round_up(levels.time), levels
        )
        with context.stage("verifying"):
            return with_evidence(certificate, frame.shape, self.budget)
