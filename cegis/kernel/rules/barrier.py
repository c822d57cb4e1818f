"""The barrier rule: functions that meet a constraint set prove an `Until` or an `Unless`.

Theorem. Let X be the open part of the set `within` inside a box, and let K be its closure without
the open part of `goal`. Let the starts lie in X, and let the dynamics be continuous near K. Suppose
that smooth functions meet a constraint set, and that each start has a guide (a barrier b and a
ranking function r) with b >= level and r >= floor. Suppose too that r <= ceiling and Lr >= rate > 0
wherever b >= level in K. Then every run stays in X until it is in `goal`, and for each
T > (ceiling - floor) / rate it has been there by T.

Proof. K is compact, so a run goes on for as long as it is in K. There the constraint set keeps
b >= level along the run, and keeps the run off the boundary of X; docs/method.md has that argument
for each set. So a run can leave K only into the goal, and inside X. While it is in K, r rises from
the floor at the given rate and cannot pass the ceiling, which bounds the time.

A constraint set for safety has no ranking function. The rest of the argument shows that a run from
any point of X with v > 0 keeps v > 0, stays in X, and goes on for ever, unless it gets to the goal.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from cegis.kernel.barriers.arrival import Levels, read_levels
from cegis.kernel.barriers.conditions import ConstraintSet
from cegis.kernel.barriers.obligations import Barrier, of_barrier, read_functions
from cegis.kernel.barriers.regions import Regions
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.formula import Atom, all_of, any_of
from cegis.kernel.lemma import Lemma
from cegis.kernel.statements import SEAL, Unless, Until


def barrier(lemma: Lemma) -> Until | Unless:
    problem, box = lemma.problem, lemma.box("box")
    start, goal = lemma.set("start", problem.initial), lemma.set("goal", problem.target)
    safe, disturbances = lemma.set("within", problem.safe), lemma.disturbances
    own = replace(problem, initial=start, safe=safe, target=goal, disturbances=disturbances)
    conditions, functions, beta = read_functions(problem, lemma.fields)
    levels = _levels(lemma, conditions) if conditions.arrives else None
    claim = Barrier(Regions(own, box), conditions, functions, beta, lemma.admissible)
    for obligation in of_barrier(claim, levels):
        lemma.prove(obligation)
    inputs = (any_of([bounds, goal]) for bounds in lemma.admissible.values())
    within = all_of([safe, box.formula(), *inputs])
    if levels is None:
        region = all_of([claim.regions.inside, Atom(functions["v"], strict=True)])
        return Unless(SEAL, any_of([start, region]), within, goal, disturbances, "never", within)
    at_once = levels.ceiling < levels.floor  # Then no start is in K.
    return Until(SEAL, start, within, goal, disturbances, Fraction(0), levels.time, at_once)


def _levels(lemma: Lemma, conditions: ConstraintSet) -> Levels:
    levels = read.field(lemma.fields, "levels", read_levels)
    if levels.rate <= 0 or levels.barrier < 0:
        raise Invalid("in the levels, the rate must be positive and the barrier not negative")
    if levels.barrier > 0 and not conditions.nested:
        raise Invalid(f"{conditions.name} keeps runs above the barrier level 0 only")
    return levels
