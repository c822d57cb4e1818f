"""`cegis region` for questions about all time: a terminal set, and the runs that lead into it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cegis.attempts.attempt import Context, Event, Interim, Outcome
from cegis.attempts.best import Best
from cegis.attempts.method import Method
from cegis.attempts.restating import simulated
from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.lasting import LastingCertificate, shown_of
from cegis.certificates.lemmas import sequence, union
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.language.formula import FALSE, TRUE, all_of, any_of
from cegis.numerics.evaluate import Margin
from cegis.numerics.runs import simulate, succeeded
from cegis.problem import Problem
from cegis.questions.attraction import Sublevel
from cegis.reduction import released, watched
from cegis.strategies.region.attempt import RegionSearch
from cegis.strategies.terminal.attempt import Terminal
from cegis.strategies.terminal.settling import invariant_sets


@dataclass(frozen=True)
class LastingRegionSearch:
    """Its context is that of the problem that was asked, simulated from some initial set."""

    method: Method

    @property
    def in_process(self) -> bool:
        return self.method.in_process

    def run(self, context: Context) -> Outcome:
        problem, context = context.problem, replace(context, any_starts=True)
        best = Best(context)
        if problem.question == "stable":
            terminal: Terminal | Outcome = Sublevel(self.method).offer(best, context, problem)
            if isinstance(terminal, Terminal) and terminal.region == TRUE:
                return Outcome()
        else:
            terminal = self._terminal(context)
        if isinstance(terminal, Outcome) and released(problem) == FALSE:
            return terminal
        held = terminal if isinstance(terminal, Terminal) else None
        target = any_of([held.region if held else FALSE, released(problem)])
        plain = watched(problem).with_sets(target=target)

        def report(event: Event) -> None:
            if isinstance(event, Interim) and (proof := event.outcome.certificate) is not None:
                assert isinstance(proof, BarrierCertificate)
                details = dict(event.outcome.details)
                details["notes"] = [x.replace("reach-avoid set", "set") for x in details["notes"]]
                whole = _joined(problem, proof, held, bool(details["covers_initial"]))
                merit = bool(details["covers_initial"]) + details["coverage"]
                best.offer(Outcome(whole, details=details), merit)
            else:
                context.report(event)

        near = plain if plain.initial else plain.with_sets(initial=all_of([plain.safe, target]))
        own = replace(context, problem=plain, simulation=simulated(near, context), report=report)
        return RegionSearch(self.method).run(own)

    def _terminal(self, context: Context) -> Terminal | Outcome:
        """Round the runs that settle as they should. The others' starts are left out."""
        problem, seen = context.problem, context.simulation
        good = succeeded(problem, seen.runs) & seen.lingering & ~seen.escaping
        if problem.question == "reach-stay":
            outside = Margin(problem.target, problem.states)(seen.settled) <= 0
            good &= ~np.isin(np.arange(len(good)), seen.runs.owner[seen.late][outside])
        if not good.any():
            return Outcome(reason="no simulated run settles where it should")
        starts, inputs = seen.runs.starts[good], seen.runs.disturbances[good]
        runs = simulate(seen.problem, starts, disturbances=inputs, deadline=context.deadline)
        found: Terminal | Outcome = Outcome()
        for found in invariant_sets(
            self.method, replace(context, simulation=replace(seen, runs=runs))
        ):
            if isinstance(found, Terminal):
                break
        return found


def _joined(
    problem: Problem, proof: BarrierCertificate, terminal: Terminal | None, covers: bool
) -> LastingCertificate:
    """If the region misses some of the problem's starts, it is itself the claim's initial set."""
    if not covers:
        starts = any_of([initial_set(proof.problem), terminal.region if terminal else FALSE])
        source = problem.with_sets(initial=starts).to_dict()
        problem = Problem.from_dict(source | {"name": proof.problem.name})
    lemmas = first = proof.as_lemma(problem)
    if terminal is None:
        return LastingCertificate.of(problem, lemmas, no_escape=True)
    lemmas = sequence(lemmas, terminal.lemmas)
    lemmas = lemmas if covers else union(lemmas, terminal.lemmas)
    whole = terminal.certificate(problem, lemmas, proof.reach_time_bound)
    assert isinstance(whole, LastingCertificate)
    return whole if problem.question == "stable" else replace(whole, shown=shown_of(first[-1]))
