"""The gate that every attempt's certificate passes: is it valid, and is it what was asked?"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from cegis.attempts.attempt import Attempt, Context, Outcome
from cegis.attempts.wording import lower_bound, upper_bound
from cegis.certificates.certificate import Certificate
from cegis.certificates.checking import establish
from cegis.certificates.refutation import Refutation
from cegis.certificates.stored import from_dict, read_json
from cegis.errors import InputError
from cegis.kernel.deadline import OutOfTime
from cegis.kernel.errors import Invalid, Undecided
from cegis.numerics.evaluate import to_float
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem
from cegis.reduction import watched


def run_checked(attempt: Attempt, context: Context) -> Outcome:
    """Run an attempt. Its outcome keeps a certificate only if the checker accepts it as saved."""
    try:
        with np.errstate(all="ignore"):
            outcome = attempt.run(context)
        return outcome if outcome.certificate is None else checked(outcome, context)
    except OutOfTime:
        return Outcome()
    except MemoryError:
        return Outcome(reason="the search ran out of memory")


def checked(outcome: Outcome, context: Context) -> Outcome:
    """The outcome with its certificate completed and as read back, or else with a reason."""
    assert outcome.certificate is not None
    context.report("checking the certificate")
    try:
        with context.stage("checking"):
            _, completed = establish(read_json(outcome.certificate.to_json()), context.deadline)
            saved = from_dict(completed)
    except (Invalid, Undecided, InputError) as error:
        reason = f"the exact checker did not accept the certificate: {error}"
        return replace(outcome, certificate=None, reason=reason)
    if reason := _beside_the_question(saved, context):
        return replace(outcome, certificate=None, reason=reason)
    if warnings := context.problem.warnings:  # A result may take its problem from here.
        saved = replace(saved, problem=saved.problem.with_warnings(warnings))
    details, arrives = dict(outcome.details), saved.problem.question == "reach-avoid"
    if saved.verdict == "proved" and arrives and "slowest_run" not in details:
        details["slowest_run"] = _slowest_run(saved, context)
    return replace(outcome, certificate=saved, details=details)


def _beside_the_question(certificate: Certificate, context: Context) -> str:
    """Why the certificate does not answer what was asked, although it is valid."""
    asked, stated = context.problem, certificate.problem
    if certificate.verdict == "refuted" and (context.any_starts or asked.controls):
        return "one failing run does not refute what was asked"
    if context.any_starts:
        asked, stated = _without_starts(asked), _without_starts(stated)
    if not stated.same_as(asked):
        return "a certificate was found, but it is about another problem. Please report this fault"
    bound = getattr(certificate, "reach_time_bound", None)
    if context.within is not None and bound is not None and bound > context.within:
        return f"arrival is proved only by t = {upper_bound(bound)}"
    if (
        isinstance(certificate, Refutation)
        and certificate.failure == "late"
        and (context.within is None or certificate.time < context.within)
    ):
        time = lower_bound(certificate.time)
        return f"a run that is late at t = {time} does not refute what was asked"
    return ""


def _without_starts(problem: Problem) -> Problem:
    source = problem.to_dict()
    source["sets"].pop("initial", None)
    return Problem.from_dict(source)


def _slowest_run(proof: Certificate, context: Context) -> float | None:
    """The latest simulated arrival from the proof's starts, to set beside its bound."""
    controller, seen = getattr(proof, "controller", None), context.simulation
    problem = proof.problem.closed_loop(controller) if controller else proof.problem
    if not seen.problem.same_as(watched(problem)):
        try:
            with context.stage("simulating"):
                seen = Simulation.of(problem, context.seed, context.deadline)
        except (OutOfTime, InputError):
            return None
    runs = seen.runs
    if not (len(runs.time) and runs.arrived.all()):
        return None
    # An arrival is seen at the first point in the target, and the proof may place it more closely.
    seen_at, times = runs.time.max(), runs.times[runs.owner == runs.time.argmax()]
    bound = to_float(getattr(proof, "reach_time_bound", None) or Fraction(0))
    outside = times[times < seen_at].max(initial=0)
    return float(f"{bound if outside < bound < seen_at else seen_at:.5g}")
