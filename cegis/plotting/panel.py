"""One picture of a scene, on one pair of axes."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lasting import LastingCertificate
from cegis.certificates.refutation import Refutation
from cegis.certificates.stability import StabilityCertificate
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import FALSE, TRUE, Atom, Formula, all_of, any_of, conjuncts
from cegis.numerics.evaluate import Array, Evaluator, Margin, bounds, midpoint
from cegis.numerics.runs import Runs, simulate, succeeded
from cegis.plotting import style
from cegis.plotting.canvas import Canvas
from cegis.plotting.framing import spread_out
from cegis.plotting.scene import Scene
from cegis.plotting.view import View
from cegis.reduction import watched

_ENDINGS = {
    "leaves": "outside the safe set",
    "late": "still under way at the deadline",
    "misses": "outside the target when due",
    "escapes": "on its way to infinity",
    "stops": "cannot go on",
    "unstable": "unstable equilibrium",
    "rests": "at rest for ever",
    **dict.fromkeys(("trapped", "recurs"), "never arrives"),
}


class Panel(Canvas):
    """Each method adds one layer."""

    def __init__(self, ax: Axes, view: View, scene: Scene) -> None:
        super().__init__(ax, view)
        self.scene, self.problem = scene, scene.problem
        self.resolution = 241 if view.hidden else 401
        across, up = view.shown
        ax.set_xlim(view.low[across], view.high[across])
        ax.set_ylim(view.low[up], view.high[up])
        ax.locator_params(nbins=6)
        ax.set_xlabel(scene.names[across], **style.LITERAL)
        ax.set_ylabel(scene.names[up], **style.LITERAL)

    def margin(self, formula: Formula) -> Margin:
        return self.scene.margin(formula)

    def shadow(self, formula: Formula, seeds: Array) -> Array:
        return self.view.shadow(self.margin(formula), seeds, self.resolution)

    def sets(self) -> None:
        problem, scene = self.problem, self.scene
        # In a projection, a place is unsafe if no hidden value makes it safe.
        self.area("unsafe", -self.shadow(problem.safe, scene.runs.points), style.UNSAFE)
        if problem.domain != TRUE:
            self.region("domain", problem.domain, style.DOMAIN)
        for label, formula, points, look in (
            ("initial", self._starts(), scene.starts, style.INITIAL),
            (scene.target_label, scene.target, scene.goals, style.TARGET),
        ):
            if formula is None or formula == FALSE or (label, formula) == ("initial", TRUE):
                continue
            heights = self.shadow(formula, points)
            if self.view.hidden and (heights > 0).all():
                continue  # It bounds only hidden states, and would cover the panel.
            filled = self.area(label, heights, look)
            if not (filled or self.view.fixed) and len(points):
                widths = (self.view.high - self.view.low)[: points.shape[1]]
                one_speck = (np.ptp(points, axis=0) < widths / 40).all()
                self.specks(label, self.lifted(points[:1] if one_speck else points), look)

    def _starts(self) -> Formula | None:
        """All start at t = 0, which makes the set thin only where the time is shown."""
        initial, clock = self.problem.initial, self.problem.clock
        if not (initial and clock) or self.scene.names.index(clock) in self.view.shown:
            return initial
        parts = conjuncts(initial)
        return all_of(x for x in parts if not (isinstance(x, Atom) and x.expr.variables == {clock}))

    def region(self, label: str, formula: Formula, look: style.Area) -> None:
        self.area(label, self.shadow(formula, self.scene.runs.points), look)

    def streamlines(self) -> None:
        """For the middle disturbance. A projection has no flow of its own."""
        rates = Evaluator(self.problem.dynamics, self.problem.variables)
        middle = midpoint(self.problem.disturbances)

        def field(points: Array) -> Array:
            inputs = np.broadcast_to(middle, (*points.shape[:-1], len(middle)))
            velocity = np.ones_like(points)  # Time, if it is an axis, passes at rate 1.
            states = points[..., : len(self.problem.states)]
            velocity[..., : states.shape[-1]] = rates(np.concatenate([states, inputs], axis=-1))
            return velocity

        if not self.view.hidden:
            self.flow(field)

    def sample_runs(self, count: int) -> None:
        runs = self.scene.runs
        arriving, others = (
            np.flatnonzero(self.scene.succeeding),
            np.flatnonzero(~self.scene.succeeding),
        )
        strays = 0 if self.scene.certificate else (count + 2) // 3 if len(arriving) else count
        chosen = others[spread_out(runs.starts[others], strays)]
        for run in arriving[spread_out(runs.starts[arriving], count - len(chosen))]:
            self.path("runs", self.trace(runs, run), style.RUN)
        for run in chosen:
            self.path("runs that seem to fail", self.trace(runs, run), style.STRAY_RUN)

    def evidence(self, scene: Scene) -> None:
        """The proved region, the funnels or the failing run."""
        found = scene.certificate
        if scene.region:
            self.region("proved region", scene.region, style.REGION)
        if isinstance(found, LastingCertificate):
            for invariant, label, look in (
                (False, "proved region", style.REGION),
                (True, "invariant set", style.INVARIANT),
            ):
                parts = [region for region, kind in found.regions if kind == invariant]
                if parts and TRUE not in parts:
                    self.region(label, all_of([any_of(parts), self.problem.domain]), look)
        if isinstance(found, StabilityCertificate) and not self.problem.clock:
            centre = [*map(float, found.lyapunov.equilibrium.centre)]
            self.points("equilibrium", np.array([[*centre, 0]]), style.EQUILIBRIUM)
        if isinstance(found, ComposedCertificate | LastingCertificate):
            self.funnels(found)
        if isinstance(found, Refutation) and scene.failing is not None:
            if found.trap:
                self.region("trap", found.trap, style.TRAP)
            if found.failure != "unstable":
                self.path("failing run", scene.failing, style.FAILING_RUN)
            ending = _ENDINGS[found.failure]
            if self.problem.question == "stable":
                ending = ending.replace("never arrives", "keeps away from the equilibrium")
            elif self.problem.question != "reach-avoid":
                ending = ending.replace("arrives", "settles in the target")
            self.points(ending, scene.failing[-1:], style.END)

    def funnels(self, chain: ComposedCertificate | LastingCertificate) -> None:
        boxes = [[[*lows, begin], [*highs, end]] for begin, end, lows, highs in chain.outlines()]
        if boxes:
            self.boxes("boxes round the flowpipes", np.array(boxes), style.FUNNEL)

    def violations(self, by_condition: Mapping[str, Array], box: Box | None) -> None:
        """With the working box, whose faces count as a boundary."""
        if box:
            self.region("working box", box.formula(), style.WORKING_BOX)
        for (condition, points), paint in zip(by_condition.items(), cycle(style.VIOLATIONS)):
            self.points(f"violations: {condition}", self.lifted(points), paint)

    def estimate(self) -> None:
        """Outline the starts whose simulated runs succeed at both ends of the disturbances."""
        problem, count = self.problem, self.view.affordable(101)
        depth = self.margin(self.scene.region or problem.safe)
        grid = self.view.deepest(depth, self.scene.runs.points, count)
        starts = grid.reshape(count**2, -1)[:, : len(problem.states)]
        distinct, places = np.unique(starts, axis=0, return_inverse=True)
        good = np.ones(len(distinct), dtype=bool)
        for end in np.unique(bounds(problem.disturbances), axis=0):
            inputs = np.tile(end, (len(distinct), 1))
            runs = simulate(watched(problem), distinct, disturbances=inputs, tolerance=1e-4)
            good &= succeeded(problem, runs)
        signs = np.pad(good[places].reshape(count, count) - 0.5, 1, mode="edge")
        signs = signs[:-2] + 2 * signs[1:-1] + signs[2:]  # Blur away the grid's steps.
        signs = signs[:, :-2] + 2 * signs[:, 1:-1] + signs[:, 2:]
        self.area("succeeds in simulation", signs, style.ESTIMATE)

    def trace(self, runs: Runs, run: int) -> Array:
        """A run's points, with time as the last column."""
        return np.column_stack([runs.path(run), runs.times[runs.owner == run]])

    def lifted(self, points: Array) -> Array:
        """The states, at time 0."""
        return np.column_stack([points[:, : len(self.problem.states)], np.zeros(len(points))])
