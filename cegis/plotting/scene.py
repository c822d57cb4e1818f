"""What there is to draw of a problem, a certificate or a result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import TypeAlias

import numpy as np

from cegis.attempts.attempt import Round
from cegis.attempts.wording import lower_bound
from cegis.certificates import claims
from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.certificate import Certificate
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lasting import LastingCertificate
from cegis.certificates.refutation import Refutation
from cegis.errors import InputError
from cegis.findings import Findings
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import const
from cegis.kernel.language.formula import FALSE, TRUE, Formula, all_of, negate
from cegis.kernel.questions import time_up
from cegis.numerics.evaluate import Array, Margin, Mask, to_float
from cegis.numerics.runs import Runs, simulate, succeeded
from cegis.numerics.sampling import sample
from cegis.numerics.simulation import Simulation
from cegis.plotting import framing
from cegis.problem import Problem
from cegis.reduction import watched

Subject: TypeAlias = Problem | Certificate | Findings

_MOST_VIOLATIONS = 400  # Of one condition.
_MANY_STATES = 50  # With more, sampling a set takes seconds.


@dataclass(frozen=True)
class Scene:
    #: With its loop closed, so that it has a flow.
    problem: Problem
    title: str
    certificate: Certificate | None = None
    history: tuple[Round, ...] = ()
    #: Whether the question was where runs succeed from, and not whether given starts do.
    about_region: bool = False

    @classmethod
    def of(cls, subject: Subject) -> Scene:
        if isinstance(subject, Problem):
            return _scene(subject, "", None)
        if isinstance(subject, Certificate):
            return _scene(subject.problem, subject.verdict, subject)
        if isinstance(subject, Findings):
            about_region = "coverage" in subject.details
            found = subject.certificate
            problem = found.problem if found else subject.problem
            return _scene(problem, subject.verdict, found, subject.history, about_region)
        kind = type(subject).__name__
        raise InputError(f"expected a Problem, a certificate or a result to plot, not {kind}.")

    @property
    def names(self) -> tuple[str, ...]:
        """The axes. A single state is drawn against time."""
        states = self.problem.states
        return states if len(states) > 1 else (*states, "time" + "_" * ("time" in states))

    @cached_property
    def margin(self) -> Callable[[Formula], Margin]:
        """Compiles each set once, for all panels."""
        return cache(partial(Margin, names=self.problem.states))

    @cached_property
    def seen(self) -> Simulation:
        return framing.look_around(self.problem)

    @property
    def starts(self) -> Array:
        """Points of the initial set."""
        given = self.problem.initial and self.seen.problem.initial != self.problem.safe
        return self.seen.starts if given else self.seen.starts[:0]

    @property
    def target(self) -> Formula:
        """For `reach-at` it counts only at the horizon, and is drawn from there on."""
        problem = self.problem
        due = negate(time_up(problem)[0]) if problem.question == "reach-at" else TRUE
        return all_of([problem.target, due])

    @property
    def target_label(self) -> str:
        problem = self.problem
        return (
            f"target at {claims.horizon(problem)}" if problem.question == "reach-at" else "target"
        )

    @property
    def succeeding(self) -> Mask:
        """Which of the runs seem to do what is asked."""
        return succeeded(self.problem, self.runs)

    @cached_property
    def goals(self) -> Array:
        """Points of the target, the deepest first."""
        target, runs = self.target, self.runs
        points = runs.end[self.succeeding & (target != FALSE)]
        if target == FALSE:
            return points
        if not len(points) or len(self.problem.states) <= _MANY_STATES:
            box = self.seen.safe_box or self.seen.box(2)
            points = np.vstack([sample(target, box, 60, np.random.default_rng(0)), points])
        if len(points):
            points = np.vstack([points, points.mean(axis=0)])
        return points[np.argsort(-self.margin(target)(points))]

    @cached_property
    def runs(self) -> Runs:
        """From the initial set, or from the proved region if the problem has none."""
        if self.region and not self.problem.initial:
            starts = self.seen.starts
            inside = starts[Margin(self.region, self.problem.states)(starts) > 0]
            return simulate(watched(self.problem), inside[-100:]) if len(inside) else self.seen.runs
        return self.seen.runs

    @property
    def region(self) -> Formula | None:
        found = self.certificate
        return found.proved_region if isinstance(found, BarrierCertificate) else None

    @cached_property
    def failing(self) -> Array | None:
        """The run that refutes, with time as the last column."""
        if not isinstance(found := self.certificate, Refutation):
            return None
        path = np.array([[*state, time] for time, state in found.path()])
        if found.trap is None:
            return path
        held = [[*map(to_float, hold.values.values())] for hold in found.signal[-1:]]
        inputs = np.array(held) if held else None
        after = simulate(watched(self.problem), path[-1:, :-1], steps=150, disturbances=inputs)
        return np.vstack([path, np.column_stack([after.points, after.times + path[-1, -1]])])

    @property
    def searched(self) -> Box | None:
        """The last working box of a search that settled nothing."""
        return self.history[-1].box if self.history and not self.certificate else None

    @property
    def violations(self) -> Mapping[str, Array]:
        """Where the candidates in the last working box failed, if nothing was settled."""
        found: dict[str, list[Array]] = {}
        for turn in self.history:
            for name, points in turn.violations.items() if turn.box == self.searched else ():
                found.setdefault(name, []).append(points[:, : len(self.problem.states)])
        return {name: np.vstack(found[name])[-_MOST_VIOLATIONS:] for name in sorted(found)}

    @cached_property
    def window(self) -> tuple[Array, Array]:
        """Bounds for each of `names`."""
        found = self.certificate
        box = found.box if isinstance(found, BarrierCertificate) else self.searched
        points = [*self.violations.values(), *([] if self.failing is None else [self.failing])]
        if not self.runs.arrived.any():  # Then the runs do not bring the target into view.
            points.append(self.goals[:1])
        if isinstance(found, LastingCertificate):
            box = found.box
        seen = framing.near(self.seen) if self.seen.escaping.any() else self.seen
        sets = self.problem.safe, self.problem.target, self.problem.domain
        low, high = framing.extent(seen, [box] if box else [], points, sets)
        if self.problem.clock:
            low[-1] = -0.03 * high[-1]
        if len(low) > 1:
            return low, high
        span = self._duration
        return np.append(low, -0.03 * span), np.append(high, 1.12 * span)

    @property
    def _duration(self) -> float:
        """Until the runs have ended, or have done nearly all their moving."""
        runs, times = self.runs, [0.0]
        for run in range(len(runs.starts)):
            way = np.abs(runs.path(run) - runs.end[run])[:, 0]
            # Near a degenerate equilibrium, a run takes ages to go any share of its way.
            whole = 5 * np.ptp(runs.points) if self.problem.question == "stable" else way.max()
            moving = (way > whole / 100).nonzero()[0].max(initial=0)
            times.append(min(runs.time[run], 1.5 * runs.times[runs.owner == run][moving]))
        if isinstance(self.certificate, Refutation):
            times.append(to_float(self.certificate.time))
        return min(max(times), 1e100) or 1.0


def _scene(
    problem: Problem,
    verdict: str,
    certificate: Certificate | None,
    history: tuple[Round, ...] = (),
    about_region: bool = False,
) -> Scene:
    name = problem.name + f" ({problem.question})" * (problem.question != "reach-avoid")
    title = f"{name}: {verdict}" if verdict else name
    if isinstance(certificate, LastingCertificate):
        problem = certificate.closed_loop
    if isinstance(certificate, Refutation) and certificate.claim == "late":
        title += f" for the deadline {lower_bound(certificate.time)}"
    if isinstance(certificate, BarrierCertificate | ComposedCertificate):
        problem = certificate.regions.problem
    if inputs := problem.controls:
        middle = dict(zip(inputs.names, inputs.centre, strict=True))
        problem = problem.closed_loop({name: const(value) for name, value in middle.items()})
        title += f" (with {', '.join(f'{name} = {to_float(u):g}' for name, u in middle.items())})"
    about_region |= certificate is not None and problem.initial is None
    return Scene(problem, title, certificate, history, about_region)
