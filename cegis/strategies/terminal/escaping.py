"""For `safe`: terminal sets that are unbounded, as runs may go off to infinity and yet be safe."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cegis.attempts.attempt import Context, Outcome
from cegis.attempts.wording import place
from cegis.certificates.lemmas import Lemmas, union
from cegis.completion.inclusion import included
from cegis.kernel.language.formula import Formula, any_of
from cegis.numerics.evaluate import Margin
from cegis.strategies.invariance.cones import cones
from cegis.strategies.invariance.rule import invariance
from cegis.strategies.terminal.attempt import Terminal, releasing

_MOST_CONES = 4


def invariant_cones(context: Context) -> Iterator[Terminal | Outcome]:
    """One for each direction in which the simulated runs escape."""
    problem, seen = context.problem, context.simulation
    if not all(rate.total for rate in problem.dynamics):
        yield Outcome(reason="some runs escape, and the dynamics are not defined everywhere")
        return
    context.report("looking for a set that holds the runs which escape")
    left, regions, proofs = np.flatnonzero(seen.escaping), list[Formula](), list[Lemmas]()
    while len(left):
        with context.stage("verifying"):
            found = _cone(context, left[0]) if len(regions) < _MOST_CONES else None
        if found is None:
            start = place(problem, seen.runs.starts[left[0]])
            yield Outcome(reason=f"no safe cone was found round the run that escapes from {start}")
            return
        regions.append(found[0])
        proofs.append(found[1])
        left = left[1:][~Margin(found[0], problem.states).holds(seen.runs.end[left[1:]])]
    lemmas = union(*proofs) if len(proofs) > 1 else proofs[0]
    yield Terminal(any_of(regions), releasing(lemmas, problem), no_escape=False)


def _cone(context: Context, run: int) -> tuple[Formula, Lemmas] | None:
    problem, seen, deadline = context.problem, context.simulation, context.deadline
    for cone in cones(seen, run):
        safe = included(cone.region, seen.problem.safe, problem.states, deadline)
        if safe and (found := invariance(problem, cone.region, deadline, **cone.fields)):
            return cone.region, found[0]
    return None
