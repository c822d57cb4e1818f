"""The flowpipe rule: enclosures of all the runs from a set prove an `Until`.

Theorem. Let finitely many cells cover the starts. Suppose that the runs from each cell, under every
disturbance, keep to a flowpipe that lies in `within` up to some time, and in `goal` at that time.
Then every run arrives between the least and the greatest of those times.

Proof. Every start is in some cell. `cegis.kernel.flowpipe` proves that a flowpipe holds its runs,
and that the dynamics are defined all over it, so that no run ends early.
"""

from __future__ import annotations

from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import all_of
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.lemma import Lemma
from cegis.kernel.statements import SEAL, Until


def flowpipe(lemma: Lemma) -> Until:
    from cegis.kernel.flowpipe import establish_passage

    problem, disturbances = lemma.problem, lemma.disturbances
    start, goal = lemma.set("start", problem.initial), lemma.set("goal", problem.target)
    box = [lemma.box("box").formula()] if "box" in lemma.fields else []
    safe = all_of([lemma.set("within", problem.safe), *box])
    inputs = all_of(lemma.admissible.values())
    # A saturated law keeps its bounds everywhere, but with no margin for a flowpipe to see.
    within, unsettled = all_of([safe, inputs]), all_of([safe, simplify(inputs, Box())])
    sets = unfolded(start), unfolded(unsettled), unfolded(goal)
    evidence = lemma.evidence("flowpipe")
    times = establish_passage(problem.field, disturbances, *sets, evidence, lemma.deadline)
    return Until(SEAL, start, within, goal, disturbances, *times)
