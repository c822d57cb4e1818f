"""Each part of the initial set gets the first proof that suits it. A union then joins them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from cegis.attempts.attempt import Attempt, Context, Outcome
from cegis.attempts.gate import run_checked
from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lemmas import union
from cegis.errors import InputError
from cegis.formats.printer import show
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula, disjuncts
from cegis.kernel.language.syntax import shorten
from cegis.numerics.simulation import Simulation

_MOST_PARTS = 12


@dataclass(frozen=True)
class Parts:
    """One barrier may not span parts that lie far apart, and one part may need a flowpipe."""

    #: The attempts for the problem of one part.
    plan: Callable[[Context], Iterable[Attempt]]

    in_process = True

    def run(self, context: Context) -> Outcome:
        problem = context.problem
        parts = disjuncts(initial_set(problem))
        if not 1 < len(parts) <= _MOST_PARTS:
            return Outcome()
        proofs = []
        for number, part in enumerate(parts, 1):
            context.report(f"part {number} of {len(parts)} of the initial set")
            if (proof := self._prove(part, context)) is None:
                done = f"{number - 1} of the {len(parts)} parts of the initial set are proved"
                return Outcome(reason=f"{done}, but not {shorten(show(part))}")
            proofs.append(proof)
        lemmas = union(*(proof.as_lemma(problem) for proof in proofs))
        lows = map(min, zip(*(proof.box.lows for proof in proofs), strict=True))
        highs = map(max, zip(*(proof.box.highs for proof in proofs), strict=True))
        box = Box(problem.states, tuple(lows), tuple(highs))
        bound = max(proof.reach_time_bound for proof in proofs)
        certificate = ComposedCertificate.of(problem, lemmas, box, bound)
        return Outcome(certificate, details={"parts": len(parts)})

    def _prove(
        self, part: Formula, context: Context
    ) -> BarrierCertificate | ComposedCertificate | None:
        problem = context.problem.with_sets(initial=part)
        try:
            with context.stage("simulating"):
                seen = Simulation.of(problem, context.seed, context.deadline)
        except InputError:  # The part is empty.
            return None
        own = replace(context, problem=problem, simulation=seen)
        for attempt in self.plan(own):
            proof = run_checked(attempt, own).certificate
            if isinstance(proof, BarrierCertificate | ComposedCertificate):
                return proof
            context.deadline.check()
        return None
