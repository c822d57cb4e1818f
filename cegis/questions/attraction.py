"""Regions of attraction: for `cegis region`, and for a `stable` problem with no initial set."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from cegis.attempts.attempt import Attempt, Context, Outcome
from cegis.attempts.best import Best
from cegis.attempts.method import Method
from cegis.attempts.options import Options
from cegis.certificates.stability import Lyapunov, StabilityCertificate
from cegis.completion.inclusion import included
from cegis.errors import InputError
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.language.formula import all_of
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.stability.equilibria import round_point
from cegis.numerics.evaluate import Margin, midpoint
from cegis.numerics.rounding import box_round
from cegis.problem import Problem
from cegis.strategies.lyapunov.attempt import Basin, Basins, Unstable
from cegis.strategies.lyapunov.equilibrium import Equilibrium


def with_some_starts(problem: Problem) -> Problem:
    """Its own, or the safe set if that is bounded, or else the safe points near the equilibrium."""
    if problem.initial is not None:
        return problem
    with precision():
        stated = round_point(problem.equilibrium)
    if not (problem.clock or Margin(problem.safe, stated.names).holds(midpoint(stated)[None])[0]):
        raise InputError("the equilibrium is not in the safe set, so no run can succeed.")
    ranges = hull(unfolded(problem.safe), stated.names) if not problem.clock else None
    if ranges and as_box(ranges):
        return problem.with_sets(initial=problem.safe)
    near = box_round(stated.names, midpoint(stated) - 1, midpoint(stated) + 1)
    return problem.with_sets(initial=all_of([near.formula(), problem.safe]))


@dataclass(frozen=True)
class Sublevel:
    """The set in which one Lyapunov function falls. It is reported as an interim outcome."""

    method: Method

    in_process = True

    def run(self, context: Context) -> Outcome:
        found = self.offer(Best(replace(context, any_starts=True)), context, None)
        return found if isinstance(found, Outcome) else Outcome()

    def offer(self, best: Best, context: Context, asked: Problem | None) -> Basin | Outcome:
        """Any later region beats it, unless it alone covers the starts that were `asked` about."""
        problem = with_some_starts(context.problem)
        basins = Basins(Equilibrium.of(problem, context.simulation), self.method)
        with context.stage("learning"), precision():
            found = basins.everywhere(context) or basins.widest(context)
        if not isinstance(found, Lyapunov):
            return Outcome(reason=found)
        basin, given = Basin.of(found, context), asked and asked.initial
        source = problem.with_sets(initial=basin.region).to_dict()
        own = Problem.from_dict(source | {"name": f"{problem.name} (from the proved region)"})
        covers = given and included(given, basin.region, problem.states, context.deadline)
        where = "all of space" if found.level is None else "the set in which v falls"
        notes = [f"The initial set of this claim is {where}."]
        notes += ["It is NOT shown to cover the initial set that you gave."] * (covers is False)
        details: dict[str, object] = {"notes": notes, "covers_initial": covers}
        if found.level is None:
            details["coverage"] = 1.0
        proof = StabilityCertificate(own, found.lemmas, lyapunov=found)
        best.offer(Outcome(proof, details=details), bool(covers))
        return basin


def attempts(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """The plan of `verify`, for a problem that was given some starts."""
    equilibrium = Equilibrium.of(context.problem, context.simulation)
    yield Unstable(equilibrium)
    yield _OrUnstable(Sublevel(method), Unstable(equilibrium, degenerate=True))


@dataclass(frozen=True)
class _OrUnstable:
    proving: Sublevel
    refuting: Unstable

    in_process = True

    def run(self, context: Context) -> Outcome:
        outcome = self.proving.run(context)
        if not outcome.reason:
            return outcome
        return replace(self.refuting.run(context), reason=outcome.reason)
