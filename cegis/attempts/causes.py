"""The likely cause of `unknown`, as the problem and its simulated runs show it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cegis.attempts.wording import at, place
from cegis.formats.printer import show
from cegis.kernel.language.calculus import guards
from cegis.kernel.language.expr import KINKED, Expr, call, nodes
from cegis.kernel.language.formula import atoms
from cegis.kernel.language.syntax import shorten
from cegis.numerics.evaluate import Array, Evaluator, Margin
from cegis.numerics.runs import Fate, Runs
from cegis.numerics.sampling import offsets
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem

_SINGULAR = 1e-5  # An argument counts as 0 at this share of its greatest size.
_GRAZING = 2e-3  # A distance from a boundary, as a share of the extent of the runs.
_STATES, _INEQUALITIES = 7, 100  # From here on, size alone is a likely cause.


class Cause(NamedTuple):
    what: str
    #: One thing to try.
    remedy: str


def fault(simulation: Simulation, asked: Problem | None = None) -> Cause | None:
    """Something that the runs do, which no amount of effort is likely to get round."""
    if not len(simulation.runs.starts):
        return None
    if asked is not None and asked.question != "reach-avoid":
        found = _singularity(simulation) or _departure(simulation) or _escape(simulation, asked)
        return found or _straying(simulation, asked) or _grazing(simulation, arriving=False)
    return (
        _singularity(simulation)
        or _departure(simulation)
        or _grazing(simulation)
        or _lingering(simulation)
    )


def expense(simulation: Simulation) -> Cause | None:
    """Something that makes a proof expensive."""
    return size(simulation.problem) or _kink(simulation)


def size(problem: Problem) -> Cause | None:
    if len(problem.states) >= _STATES:
        return Cause(
            f"the likely cause is the number of states, {len(problem.states):,}: "
            "the cost of a proof rises steeply with it",
            "Try a model with fewer states.",
        )
    if (count := len(atoms(problem.safe))) >= _INEQUALITIES:
        return Cause(
            f"the likely cause is the number of inequalities in the safe set, {count:,}: "
            "a proof must keep clear of each",
            "Try one larger obstacle in place of each group of small ones.",
        )
    return None


def _visited(runs: Runs) -> Array:
    """The points of the runs, with their disturbances."""
    return np.hstack([runs.points, runs.disturbances[runs.owner]])


def _singularity(simulation: Simulation) -> Cause | None:
    problem = simulation.problem
    cube_roots = (node for node in nodes(problem.dynamics) if node.op == "cbrt")
    terms = [*guards(problem.dynamics), *cube_roots]
    points = _visited(simulation.runs) if terms else simulation.starts
    for term in terms:
        argument = call("cos", term.args[0]) if term.op == "tan" else term.args[0]
        sizes = np.abs(Evaluator([argument], problem.variables)(points)[:, 0])
        sizes = np.nan_to_num(sizes, nan=np.inf, posinf=np.inf)
        if sizes.min() <= _SINGULAR * np.quantile(sizes, 0.9, method="lower") < np.inf:
            flaw = "has an infinite slope" if term.op in ("sqrt", "cbrt") else "is unbounded"
            return Cause(
                f"the likely cause is {shorten(show(term))}, which {flaw} where a run goes, "
                f"{at(problem, points[sizes.argmin()])}",
                f"Try sets that keep the runs away from {shorten(show(argument))} = 0.",
            )
    return None


def _departure(simulation: Simulation) -> Cause | None:
    runs = simulation.runs
    for fate, event in (
        (Fate.LEFT, "leave the safe set"),
        (Fate.UNDEFINED, "come to where the dynamics are undefined"),
    ):
        for run in np.flatnonzero(runs.fate == fate):
            return Cause(
                f"the property is probably false: a run seems to {event} "
                f"{at(simulation.problem, runs.end[run])}",
                f"Try its start as the initial set: {place(simulation.problem, runs.starts[run])}.",
            )
    return None


def _escape(simulation: Simulation, asked: Problem) -> Cause | None:
    for run in np.flatnonzero(simulation.escaping):
        seen = f"the run from {place(asked, simulation.runs.starts[run])} goes off to infinity"
        if asked.question == "safe" and not asked.horizon:
            return Cause(
                f"the likely cause is that {seen}, so no bounded set holds the runs",
                "Try a bounded domain, or a horizon.",
            )
        if (
            asked.question != "reach-stay"
            or Margin(asked.target, asked.states)(simulation.runs.end[[run]])[0] <= 0
        ):
            return Cause(f"the property is probably false: {seen}", "Try a smaller initial set.")
    return None


def _straying(simulation: Simulation, asked: Problem) -> Cause | None:
    """A run is outside the target when it ought to be in it."""
    runs = simulation.runs
    if asked.question not in ("reach-at", "reach-stay"):
        return None
    points = runs.end[runs.arrived] if asked.question == "reach-at" else simulation.settled
    depths = Margin(asked.target, asked.states)(points)
    if not (depths <= 0).any():
        return None
    when = "at the horizon" if asked.question == "reach-at" else "late on"
    return Cause(
        f"the property is probably false: {when} a run is outside the target, "
        + at(asked, points[depths.argmin()]),
        "Try a larger target."
        if asked.horizon
        else "Try a horizon, which one run is enough to miss.",
    )


def _grazing(simulation: Simulation, arriving: bool = True) -> Cause | None:
    problem, runs = simulation.problem, simulation.runs
    order = np.argsort(runs.owner, kind="stable")
    points, owner = runs.points[order], runs.owner[order]
    for formula, sign, name, remedy in (
        (problem.safe, 1, "safe set", "Try a slightly larger safe set."),
        (problem.target, -1, "target", "Try a slightly larger target."),
    )[: 1 + arriving]:
        margin = Margin(formula, problem.states)
        gaps = sign * margin(points)
        # A run grazes where it comes nearest and then draws away, or where it ends unfinished.
        last = np.append(owner[1:] != owner[:-1], True)
        nearing = (gaps < np.roll(gaps, 1)) & ~np.roll(last, 1)
        turning = np.where(last, ~runs.arrived[owner], gaps <= np.roll(gaps, -1))
        closest = np.flatnonzero(nearing & turning)
        closest = closest[np.argsort(gaps[closest])[:32]]
        if len(closest):
            distances = np.abs(offsets(margin, simulation.tube, points[closest])[0])
            if distances.min() < _GRAZING:
                return Cause(
                    f"the likely cause is a run that grazes the boundary of the {name} "
                    f"{at(problem, points[closest[distances.argmin()]])}",
                    remedy,
                )
    return None


def _lingering(simulation: Simulation) -> Cause | None:
    runs = simulation.runs
    for run in np.flatnonzero(runs.fate == Fate.LINGERS):
        return Cause(
            "the property is probably false, or arrival is very slow: a run is still outside the "
            f"target at t = {runs.time[run]:.3g}, {at(simulation.problem, runs.end[run])}",
            "Try --within T, which a late run is enough to refute.",
        )
    return None


def _kink(simulation: Simulation) -> Cause | None:
    problem = simulation.problem
    terms = [node for node in nodes(problem.dynamics) if node.op in KINKED]
    points = _visited(simulation.runs) if terms else simulation.starts
    for term in terms:
        switch = Evaluator([_switch(term)], problem.variables)(points)[:, 0]
        if (switch < 0).any() and (switch > 0).any():
            return Cause(
                f"the likely cause is the kink of {shorten(show(term))}, which the runs meet "
                f"{at(problem, points[np.nanargmin(np.abs(switch))])}",
                "Try a smooth term in its place, such as tanh for a saturation.",
            )
    return None


def _switch(term: Expr) -> Expr:
    """It changes sign at the kink."""
    return term.args[0] if term.op == "abs" else term.args[0] - term.args[1]


def impression(
    problem: Problem, starts: Array, fate: Array, time: Array, latest: float, lasting: bool = False
) -> str:
    """What simulation saw, from a row for each run. If they may be `lasting`, none need arrive."""
    kinds = {
        "leave the safe set": fate == Fate.LEFT,
        "come to where the dynamics are undefined": fate == Fate.UNDEFINED,
        "stay safe but are not seen to arrive": (fate == Fate.LINGERS) & (not lasting),
        "arrive late": (fate == Fate.ARRIVED) & (time > latest),
    }
    for kind, chosen in kinds.items():
        if chosen.any():
            first = chosen.argmax()
            return (
                f"{chosen.sum()} of {len(fate)} simulated runs {kind}, as from "
                f"{place(problem, starts[first])} (followed to t = {time[first]:.3g}), "
                "but no failure could be proved"
            )
    if not len(fate):
        return "no point of the initial set was found"
    if lasting:
        return f"all {len(fate)} simulated runs are safe for as long as they were followed"
    return f"all {len(fate)} simulated runs arrive safely, by t = {time.max():.3g}"
