"""The attempts that refute a problem: floats find a suspect, and the checker judges its run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from cegis.checker.balls import precision
from cegis.claims.refutation import Refutation
from cegis.claims.regions import initial_set
from cegis.numerics.equilibria import equilibria
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.simulate import Fate
from cegis.search.attempt import Context, Outcome
from cegis.search.runs import forever
from cegis.search.runs.exact import exact_points
from cegis.search.runs.pinholes import behind_obstacles
from cegis.search.runs.suspects import Suspect, Trials, evolve, signal_of
from cegis.search.runs.tracing import Fineness, extent
from cegis.search.runs.witness import Run, accepted

_DETAILS = {"learner": "simulation", "verifier": "balls"}


@dataclass(frozen=True)
class _Effort:
    suspects: int
    #: For the start, and for its run: one pair after another.
    digits: tuple[tuple[int, float], ...]
    steps: int
    #: For the funnels that show a run to keep returning.
    work: int


_QUICK = _Effort(2, ((3, 1e-7), (6, 1e-10)), steps=160, work=20_000)
_THOROUGH = _Effort(4, ((3, 1e-7), (6, 1e-10), (11, 1e-13)), steps=1280, work=150_000)


@dataclass(frozen=True)
class QuickFalsifier:
    """Validates the survey's failing runs. It does nothing if they all arrive in time."""

    @property
    def in_process(self) -> bool:
        return True

    def run(self, context: Context) -> Outcome:
        trials = Trials.of(context.survey.runs)
        suspects = [*_unsafe_starts(context), *trials.suspects(context, _QUICK.suspects)]
        return _first(context, _claims(context, suspects, _QUICK), [trials])


@dataclass(frozen=True)
class ThoroughFalsifier:
    """Looks for failures that samples miss: slivers, signals, equilibria and small obstacles."""

    @property
    def in_process(self) -> bool:
        return True

    def run(self, context: Context) -> Outcome:
        if not len(context.survey.starts):
            return Outcome(reason="no point of the initial set was found")
        context.report("looking for a start that fails")
        seen = [Trials.of(context.survey.runs)]
        return _first(context, self._claims(context, seen), seen)

    def _claims(self, context: Context, seen: list[Trials]) -> Iterator[Refutation]:
        problem, survey = context.problem, context.survey
        scale, middle = extent(survey), np.mean(bounds(problem.disturbances), axis=0)
        calm = signal_of(problem, middle[None])
        for point in equilibria(problem, survey.hull)[:20]:
            yield from forever.rests(problem, point, calm, scale)
        yield from _claims(context, _unsafe_starts(context), _THOROUGH)
        yield from _claims(context, seen[0].suspects(context, 1), _THOROUGH)
        fineness = Fineness(0, 8, 1e-11, scale)
        yield from _claims(context, behind_obstacles(context, fineness), _THOROUGH)
        found = (s for trials in _noted(evolve(context), seen) for s in trials.suspects(context, 2))
        yield from _claims(context, islice(found, _THOROUGH.suspects), _THOROUGH)
        # A validated run cannot step over a narrow band in which the flow stalls.
        yield from _claims(context, [Suspect(survey.starts[-1], calm)], _QUICK)


def _noted(generations: Iterable[Trials], seen: list[Trials]) -> Iterator[Trials]:
    for trials in generations:
        seen.append(trials)
        yield trials


def _first(context: Context, claims: Iterable[Refutation], seen: list[Trials]) -> Outcome:
    with context.stage("simulating"), precision():
        for claim in claims:
            if accepted(claim, context.deadline):
                return Outcome(claim, details=_DETAILS)
    return Outcome(details={"simulation": _impression(context, seen)})


def _unsafe_starts(context: Context) -> Iterator[Suspect]:
    problem, starts = context.problem, context.survey.starts
    outside = starts[~Margin(problem.safe, problem.states).holds(starts)]
    outside = outside[~Margin(problem.target, problem.states).holds(outside)]
    if len(outside):
        depths = Margin(problem.safe, problem.states)(outside)
        yield Suspect(
            outside[depths.argmin()], signal_of(problem, bounds(problem.disturbances)[0][None])
        )


def _claims(context: Context, suspects: Iterable[Suspect], effort: _Effort) -> Iterator[Refutation]:
    """Short starts come first: they are easier to quote."""
    problem, work = context.problem, effort.work
    for suspect in suspects:
        scale, done = extent(context.survey), set()
        widths = np.ptp(bounds(context.survey.hull), axis=0)
        units = np.where(widths > 0, np.minimum(widths, scale), scale)
        for digits, accuracy in effort.digits:
            for start in exact_points(
                initial_set(problem), problem.states, suspect.start, units, [digits]
            ):
                if start not in done:
                    fineness = Fineness(0, 8, accuracy, scale)
                    run = Run(problem, start, suspect.signal, fineness, context.deadline)
                    yield from _pursue(context, run, scale, effort.steps, work)
                    if not run.stuck:
                        done.add(start)
                    if not (run.stuck or run.arrived):
                        work //= 4  # Other runs that linger are likely to end the same way.


def _pursue(
    context: Context, run: Run, scale: Array, steps: int, work: int
) -> Iterator[Refutation]:
    """Follow the run, and ask after ever longer stretches whether it will never arrive."""
    stretch = 20
    while not (run.arrived or run.stuck) and len(run.tracer.steps) < steps:
        before, count = run.state, len(run.tracer.steps)
        yield from run.failures(stretch, context.within)
        if len(run.tracer.steps) == count:
            break
        if not run.arrived or context.survey.runs.fate.max() == Fate.LINGERS:
            yield from forever.traps(run, scale)  # Floats may cross a face that the run never does.
        if run.arrived:
            break
        still = (np.abs(run.state - before) < 1e-4 * scale).all()
        stretch = len(run.tracer.steps)
        if still or stretch == 160:
            yield from forever.recurrences(run, scale, work)
        if still:
            break


def _impression(context: Context, seen: list[Trials]) -> str:
    """What simulation saw."""
    fate, time, starts = (
        np.concatenate([getattr(t, key) for t in seen]) for key in ("fate", "time", "starts")
    )
    late = (fate == Fate.ARRIVED) & (time > float(context.within or np.inf))
    kinds = {
        "leave the safe set": fate == Fate.LEFT,
        "come to where the dynamics are undefined": fate == Fate.UNDEFINED,
        "stay safe but are not seen to arrive": fate == Fate.LINGERS,
        "arrive late": late,
    }
    for kind, chosen in kinds.items():
        if chosen.any():
            first = chosen.argmax()
            pairs = zip(context.problem.states, starts[first], strict=True)
            start = ", ".join(f"{name} = {x:.6g}" for name, x in pairs)
            return (
                f"{chosen.sum()} of {len(fate)} simulated runs {kind}, such as the one from {start} "
                f"(followed to t = {time[first]:.3g}), but no failure could be proved"
            )
    if not len(fate):
        return "no point of the initial set was found"
    return f"all {len(fate)} simulated runs arrive safely, by t = {time.max():.3g}"
