"""An ellipsoid from which every run is proved to reach the target, with its lemma."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from cegis.certificates.lemmas import Lemmas, derived
from cegis.formats.printer import show, write_box, write_number
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import ONE, Expr
from cegis.kernel.language.formula import Formula, all_of
from cegis.kernel.language.unfolding import factored
from cegis.kernel.rules.ellipsoid import Coordinates, Shell, duration
from cegis.numerics.evaluate import Array, Evaluator
from cegis.numerics.rounding import box_round, round_down, round_up
from cegis.numerics.sampling import extreme
from cegis.strategies.goal.equilibrium import Equilibrium, unit
from cegis.strategies.goal.learner import Learner
from cegis.strategies.goal.verifier import Unproved, Verifier

#: The radius to prove, and the most that is tried. At 1 the runs still fall, but may be unsafe.
_OUTER, _STRETCHED = Fraction(97, 100), Fraction(110, 100)
_MOST_CUT = 4  # Axes along which the flow may bend, for subdivision to come first.
_RATIO = 3  # The most by which a shell's outer radius exceeds its inner one.
#: The cells that one shell may take; and how many times more, if that would spare the flowpipes.
_CELLS, _HOLDING = 3000, 4
#: The decay that a shell is asked for, as a share of the slowest that was seen in it: at first with
#: no subdivision, and then with.
_TRIES = ((0.8, False), (0.5, True))


@dataclass(frozen=True)
class Basin:
    coordinates: Coordinates
    #: Outermost first.
    shells: list[Shell]
    divisor: Expr
    box: Box
    evidence: dict[str, Any]

    @property
    def region(self) -> Formula:
        return self.coordinates.ellipsoid(self.shells[0].outer)

    @property
    def time(self) -> Fraction:
        with precision():
            return duration(self.shells)

    def lemmas(self) -> Lemmas:
        radii = [self.shells[0].outer, *(shell.inner for shell in self.shells)]
        return derived(
            "ellipsoid",
            centre=[*map(write_number, self.coordinates.centre)],
            matrix=[[*map(write_number, row)] for row in self.coordinates.matrix],
            radii=[*map(write_number, radii)],
            rates=[write_number(shell.rate) for shell in self.shells],
            **({} if self.divisor is ONE else {"divisor": show(self.divisor)}),
            box=write_box(self.box),
            evidence=self.evidence,
        )


class Prover:
    """Proves a learned ellipsoid shell by shell, from the target outwards, as far as it can."""

    def __init__(self, learner: Learner, axes: Array) -> None:
        self.learner, self.point, self.problem = learner, learner.point, learner.point.problem
        rotation, bent = _bends_apart(self.point, axes, learner.rng)
        self.axes = axes @ rotation
        self.coordinates, self.divisor = self.point.coordinates(self.axes), _divisor(self.point)
        self.verifier = Verifier(learner.deadline, squares=bent > _MOST_CUT)
        self._effort = _CELLS

    def prove(self, farthest: float = math.inf) -> Basin:
        """It stretches a little if that takes in the farthest start. Raises Unproved."""
        wanted = round_up(1.005 * min(farthest, 2), 4)
        holding = wanted <= _STRETCHED
        wanted = max(wanted, _OUTER) if holding else _OUTER
        self._effort = _CELLS * (_HOLDING if wanted < 1 and holding else 1)
        point, problem = self.point, self.problem
        reach = 1.15 * np.linalg.norm(self.axes, axis=1)
        box = box_round(problem.states, point.centre - reach, point.centre + reach)
        within = all_of([problem.safe, box.formula()])
        outer, inside = self._ball(within, wanted)
        depth = point.depth(point.target, self.axes, self.learner.rng)
        inner, arrived = self._ball(problem.target, round_down(min(0.95 * depth, 0.9 * outer)))
        proved = self._shells(inner, outer)
        if (top := proved[0][0].outer) < outer:
            inside = self.verifier.evidence(self.coordinates.holds_ball("", within, top), _CELLS)
        evidence = {"within": inside, "goal": arrived}
        evidence |= {f"shell{k}": each for k, (_, each) in enumerate(proved, 1)}
        return Basin(self.coordinates, [shell for shell, _ in proved], self.divisor, box, evidence)

    def _ball(self, region: Formula, radius: Fraction) -> tuple[Fraction, Any]:
        """A radius, at most this one, whose ball lies in the region; and the evidence."""
        for _ in range(5):
            try:
                claim = self.coordinates.holds_ball("", region, radius)
                return radius, self.verifier.evidence(claim, _CELLS // 5)
            except Unproved as failure:
                size = np.inf if failure.point is None else float(np.linalg.norm(failure.point))
                radius = (
                    _OUTER
                    if radius > _OUTER
                    else round_down(0.85 * max(min(float(radius), size), float(radius) / 10))
                )
        raise Unproved

    def _shells(self, inner: Fraction, outer: Fraction) -> list[tuple[Shell, Any]]:
        """After a failure it aims for less, and heeds the verifier's counterexample if any."""
        proved: list[tuple[Shell, Any]] = []
        while outer > 1.08 * inner and self.verifier.cells < 2 * self._effort:
            ratio = float(outer / inner)
            count = np.ceil(np.log(ratio) / np.log(_RATIO))
            radius = outer if count == 1 else round_down(inner * ratio ** (1 / count))
            try:
                proved.insert(0, self._shell(radius, inner))
                inner = radius
            except Unproved as failure:
                less = round_down(float(inner) ** 0.3 * float(radius) ** 0.7)
                outer = _OUTER if radius > _OUTER else less
                if failure.point is not None:
                    z, inputs = np.split(failure.point, [self.point.size])
                    self.learner.rays.add(self.axes @ z, inputs)
        if not proved:
            raise Unproved
        return proved

    def _shell(self, outer: Fraction, inner: Fraction) -> tuple[Shell, Any]:
        slowest = self.learner.rays.slowest(self.axes, float(outer), float(inner))
        last = Unproved()
        for share, cutting in _TRIES if slowest > 0 else ():
            shell = Shell(outer, inner, round_down(share * slowest, 2))
            claim = self.coordinates.falls("", self.problem, shell, self.divisor, kinks=cutting)
            try:
                evidence = self.verifier.evidence(claim, cutting * self._effort)
                return shell, {**evidence, "kinks": cutting}
            except Unproved as failure:
                last = failure
        raise last


def _divisor(point: Equilibrium) -> Expr:
    """The denominator that most of the rates share, with the sign that makes it positive.

    Its reciprocal would need a long series, whose error the gains would magnify.
    """
    problem, counts = point.problem, Counter[Expr]()
    for rate in problem.dynamics:
        for term in rate.args if rate.op == "add" else (rate,):
            factors = term.args if term.op == "mul" else (term,)
            counts.update(factored(each.args[0])[1] for each in factors if each.op == "inv")
    for divisor, _ in counts.most_common():
        if divisor.variables and divisor.variables.issubset(problem.states):
            positive = Evaluator([divisor], problem.states)(point.centre[None])[0, 0] > 0
            return problem.read(show(divisor if positive else -divisor))
    return ONE


def _bends_apart(point: Equilibrium, axes: Array, rng: np.random.Generator) -> tuple[Array, int]:
    """A rotation to the principal axes of the Jacobian's variation across the ellipsoid.

    The flow is then nearly linear along most axes, and cells need no cuts there. Also returns the
    count of the other axes.
    """
    points = 0.8 * unit(rng.normal(size=(100, 1, point.size)))
    steps, inputs = 1e-5 * np.eye(point.size), extreme(point.problem.disturbances, 100, rng)
    ends = [point.velocities((points + s * steps) @ axes.T, inputs[:, None]) for s in (1, -1)]
    slopes = (ends[0] - ends[1]) / 2e-5 @ np.linalg.inv(axes).T
    changes = np.nan_to_num(slopes - point.linearised(axes).T, posinf=0, neginf=0)
    bends, rotation = np.linalg.eigh(np.einsum("kij,klj->il", changes, changes))
    return rotation[:, ::-1], int((bends > 0.01 * bends.max()).sum())
