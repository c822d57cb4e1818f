"""The linear rules: support functions prove an `Until`, or a `SomeRun`, for affine dynamics.

Theorem. Write the sets in terms of their affine parts. Suppose that the ranges of those, over all
starts and disturbances, show `within` at all times up to T, and `goal` at T. Then every run arrives
at T. If `goal` is shown for one signal only, and a box that holds a start, then some run does.

Proof. Affine dynamics have one run for each start and signal, and it exists for ever.
`cegis.kernel.linear.support` proves the ranges, and interval arithmetic decides the sets on them.

The evidence is a list of [level, count]: so many steps of length 2^level. They add up to T.
"""

from __future__ import annotations

from fractions import Fraction

from cegis.kernel.language.formula import all_of
from cegis.kernel.lemma import Lemma
from cegis.kernel.obligations.obligation import Existence
from cegis.kernel.signals import values_between
from cegis.kernel.statements import SEAL, SomeRun, Until


def linear(lemma: Lemma) -> Until:
    from cegis.kernel.linear.passage import arrival
    from cegis.kernel.linear.system import System

    problem, disturbances = lemma.problem, lemma.disturbances
    start, goal = lemma.set("start", problem.initial), lemma.set("goal", problem.target)
    box = [lemma.box("box").formula()] if "box" in lemma.fields else []
    within = all_of([lemma.set("within", problem.safe), *box, *lemma.admissible.values()])
    system, steps = System(problem, lemma.deadline), lemma.evidence("steps")
    time = arrival(system, start, within, goal, disturbances, steps)
    return Until(SEAL, start, within, goal, disturbances, time, time)


def linear_run(lemma: Lemma) -> SomeRun:
    from cegis.kernel.linear.passage import arrival
    from cegis.kernel.linear.system import System

    origin, signal = lemma.box("origin"), lemma.signal
    start = lemma.set("start", lemma.problem.initial)
    within, goal = lemma.set("within"), lemma.set("goal")
    lemma.prove(Existence("origin", lemma.problem.states, start, origin))
    every = values_between(signal, Fraction(0), None)
    system, steps = System(lemma.problem, lemma.deadline), lemma.evidence("steps")
    time = arrival(system, origin.formula(), within, goal, every, steps, signal)
    return SomeRun(SEAL, start, within, goal, origin, signal, time)
