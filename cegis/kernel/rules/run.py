"""The run rule: an enclosure of the runs from a small box proves a `SomeRun`.

Theorem. Suppose that the box `origin` holds a point of `start`. Suppose too that under one signal
every run from the box is in `within` up to a time, and in `goal` at that time. Then so is a run
from that point.

Proof. The dynamics are continuous all over the enclosure, so by Peano's theorem such a run exists.
"""

from __future__ import annotations

from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.formula import TRUE, all_of
from cegis.kernel.lemma import Lemma
from cegis.kernel.obligations.obligation import Existence
from cegis.kernel.statements import SEAL, SomeRun


def run(lemma: Lemma) -> SomeRun:
    problem, origin = lemma.problem, lemma.box("origin")
    start, within, goal = (
        lemma.set("start", problem.initial),
        lemma.set("within"),
        lemma.set("goal"),
    )
    signal = lemma.signal
    time = read.field(lemma.fields, "time", read.moment)
    lemma.prove(Existence("origin", problem.states, start, origin))
    if time:
        from cegis.kernel.flowpipe import establish_run

        evidence = lemma.evidence("flowpipe")
        establish_run(problem.field, signal, origin, within, goal, time, evidence, lemma.deadline)
    elif simplify(all_of([within, goal]), origin) != TRUE:
        raise Invalid("the run is not shown to be in the stated sets at its start")
    return SomeRun(SEAL, start, within, goal, origin, signal, time)
