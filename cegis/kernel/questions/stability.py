"""Proofs that the equilibrium is stable and attracts every run, and two ways in which it fails."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box, within
from cegis.kernel.language.expr import ZERO
from cegis.kernel.language.formula import FALSE, TRUE, Formula, all_of, equal, negate, opened
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.lemma import Lemma
from cegis.kernel.obligations.obligation import Obligation
from cegis.kernel.questions import asked_of
from cegis.kernel.signals import read_signal, values_between
from cegis.kernel.stability.equilibria import is_exact, moving, round_point, smooth
from cegis.kernel.statements import Attracts, Repels, Statement


def stable(last: Lemma, found: Statement, top: Mapping[str, Any]) -> Statement:
    if not isinstance(found, Attracts):
        raise Invalid("the last lemma does not show that every run tends to an equilibrium")
    problem, basin = last.problem, found.basin
    v = read.field(top, "functions", lambda value: read.named(value, ["v"], problem.read))["v"]
    level, rate = (read.optional(top, key, read.number) for key in ("level", "decay_rate"))
    if (v, level, rate) != (basin.function, basin.level, basin.rate):
        raise Invalid("the function, its level or its rate at the top level is not the lemmas'")
    box = read.optional(top, "box", lambda value: read.read_box(value, basin.equilibrium.names))
    if (box, top.get("conditions")) != (basin.box, None):
        raise Invalid("the box or the conditions at the top level are not the lemmas'")
    _require_meant(last, basin.equilibrium, basin.region, problem.disturbances, top)
    return asked_of(last, found, problem.safe, FALSE)


def unstable(last: Lemma, found: Repels, top: Mapping[str, Any]) -> None:
    problem, witness = last.problem, read.field(top, "witness", read.table)
    signal = read_signal(witness, problem.disturbances.names)
    stated = witness.get("failure"), read.field(witness, "time", read.moment), witness.get("trap")
    if problem.question != "stable" or stated != ("unstable", Fraction(0), None):
        raise Invalid("an unstable equilibrium refutes only `stable`, and the witness must say so")
    held, constant = values_between(signal, Fraction(0), None), not any(h.since for h in signal)
    if not (constant and held == found.disturbances and within(held, problem.inner_disturbances)):
        raise Invalid("the disturbance is not the lemma's, or is outside its bounds")
    box = _require_meant(last, found.equilibrium, found.region, held, witness)
    start = read.field(witness, "start", lambda v: read.named(v, box.names, read.number))
    if not within(Box.point(start), box):
        raise Invalid("the witness's start is not at the equilibrium")


@smooth()
def tolerance(problem: ParsedProblem) -> tuple[Box, bool]:
    """Where the equilibrium that the problem means must lie, and whether the stated one is exact.

    Each state may be off by a hundredth of the width of a box round the initial set, along that
    state or, if it is flat there, along the widest.
    """
    stated = round_point(problem.equilibrium)
    if is_exact(problem, problem.equilibrium, problem.disturbances):
        return stated, True
    ranges = hull(unfolded(initial_set(problem)), stated.names)
    if not (starts := ranges and as_box(ranges)) or not any(starts.radii):
        return stated, False
    slack = [(radius or max(starts.radii)) / 50 for radius in starts.radii]
    return Box.of({x: (a - s, b + s) for (x, a, b), s in zip(stated, slack, strict=True)}), False


def _require_meant(
    last: Lemma, equilibrium: Box, region: Formula, disturbances: Box, top: Mapping[str, Any]
) -> Box:
    """Every equilibrium that the problem can mean is in the region. Gives the stated box."""
    problem, (meant, exact) = last.problem, tolerance(last.problem)
    stated = read.field(top, "equilibrium", lambda value: read.read_box(value, meant.names))
    if not (within(equilibrium, stated) and within(equilibrium, meant)):
        raise Invalid("the lemmas' equilibrium is not the problem's, or not the one that is stated")
    box = meant * Box.point({problem.clock: 0} if problem.clock else {}) * disturbances
    resting = TRUE if exact else all_of(equal(rate, ZERO) for rate in moving(problem).values())
    last.prove(Obligation("claim_alone", box, resting, region))
    return stated


def away_from_equilibrium(problem: ParsedProblem, witness: Mapping[str, Any]) -> Formula:
    """A set to which a run that tends to the equilibrium cannot keep coming."""
    meant, _ = tolerance(problem)
    near = read.field(witness, "avoids", lambda value: read.read_box(value, meant.names))
    if simplify(opened(near.formula()), meant) != TRUE:
        raise Invalid("the box that the run avoids does not have the equilibrium inside it")
    return negate(opened(near.formula()))
