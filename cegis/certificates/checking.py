"""Putting a certificate to the kernel, after filling in what it leaves out."""

from __future__ import annotations

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

from cegis.certificates import claims
from cegis.certificates.alarm import enforced
from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.certificate import Certificate
from cegis.certificates.outline import outline
from cegis.certificates.refutation import Refutation
from cegis.certificates.stability import Instability
from cegis.certificates.stored import CertificateSource, load_certificate
from cegis.completion.completer import Completer
from cegis.completion.levels import LevelSearch
from cegis.completion.points import find_start
from cegis.completion.subdivision import MAX_GUESSES, prove
from cegis.formats.printer import show_number
from cegis.kernel import check as kernel
from cegis.kernel.barriers.obligations import of_barrier, read_functions, start_box
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
from cegis.kernel.errors import InputError, Invalid, Undecided
from cegis.kernel.obligations.obligation import Obligation
from cegis.kernel.questions import Claim
from cegis.kernel.statements import Repels, SomeRun, Unless
from cegis.problem import Problem

DEFAULT_TIMEOUT = 300.0

_CLAIMS = {"proved": "a proof", "refuted": "a refutation", "late": "a missed deadline"}


@dataclass(frozen=True)
class CheckResult:
    """The answer of `cegis.check`. It is true only if the certificate is valid."""

    status: Literal["valid", "invalid", "undecided"]
    message: str
    #: What the certificate says, which is established only if it is valid.
    claim: Claim | None = None
    #: If it is valid: the statement that the kernel established, and a line for each lemma.
    statement: str = ""
    outline: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.status == "valid"


def establish(
    data: Mapping[str, Any], deadline: Deadline = NEVER, guesses: int = MAX_GUESSES
) -> tuple[kernel.Conclusion, dict[str, Any]]:
    """The kernel's conclusion, and the JSON with all of the evidence that it took.

    Raises Invalid, Undecided or OutOfTime.
    """
    completer = Completer(deadline, guesses)
    try:
        return kernel.establish(data, deadline, completer), completer.completed(data)
    except InputError as error:
        raise Invalid(str(error)) from None


def check(
    certificate: CertificateSource,
    problem: Problem | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    expect: Claim | None = None,
    began: float | None = None,
) -> CheckResult:
    """Recheck a certificate, given as an object, as a path or as its JSON object.

    With `problem`, it must also be about that problem, and with `expect` it must make that claim.
    The timeout counts from `began`, on the monotonic clock, or else from now. Raises InputError if
    it cannot be read.
    """
    began = time.monotonic() if began is None else began
    deadline = NEVER if timeout is None else Deadline(began + timeout)
    late = f"the check did not end in {timeout or 0:g} s: allow more time"
    try:
        with enforced(deadline):  # Opening format 1's funnels takes a search.
            opened = load_certificate(certificate)
    except OutOfTime:
        return CheckResult("undecided", late)
    claim: Claim = opened.claim if isinstance(opened, Refutation) else opened.verdict
    part = ""
    if problem is not None and problem.sequel:
        second = _is_about(opened, problem.sequel)
        part = f" (this is the {'second' if second else 'first'} of the problem's two questions)"
        problem = problem.sequel if second else problem
    if problem is not None and not _is_about(opened, problem):
        return CheckResult("invalid", "the certificate is about another problem", claim)
    if expect not in (None, claim):
        message = f"the certificate claims {_CLAIMS[claim]}, and `{expect}` was expected"
        return CheckResult("invalid", message, claim)
    try:
        with enforced(deadline):
            found, data = _with_any_levels(opened, deadline)
    except Invalid as error:
        return CheckResult("invalid", str(error), claim)
    except Undecided as error:
        return CheckResult("undecided", str(error), claim)
    except OutOfTime:
        return CheckResult("undecided", late, claim)
    except MemoryError:
        return CheckResult("undecided", "memory ran out", claim)
    return CheckResult("valid", _message(found, opened) + part, found.claim, *outline(found, data))


def _with_any_levels(
    certificate: Certificate, deadline: Deadline
) -> tuple[kernel.Conclusion, dict[str, Any]]:
    """A barrier's levels are only hints. If they are missing or do not work, others may."""
    if not isinstance(certificate, BarrierCertificate) or certificate.stored is not None:
        return establish(certificate.to_dict(), deadline)
    if certificate.problem.initial is None:
        raise Invalid("the problem has no initial set")
    if certificate.reach_time_bound < 0:
        raise Invalid("reach_time_bound is negative")
    try:  # One that was built in memory may not even be well formed.
        read_functions(certificate.problem, certificate.claimed())
    except InputError as error:
        raise Invalid(str(error)) from None
    _require_bounded_starts(certificate, deadline)
    rejection = None
    if certificate.levels is not None:
        try:
            return establish(certificate.to_dict(), deadline)
        except Invalid as error:
            rejection = error
    barrier, evidence = certificate.barrier, dict(certificate.evidence)
    for each in of_barrier(barrier, None):
        evidence[each.name] = prove(each, evidence.get(each.name), deadline)
    start = find_start(initial_set(certificate.problem), certificate.problem.states, deadline)
    bound = certificate.reach_time_bound
    bound *= 1 if certificate.any_later_time else 1 - Fraction(1, 2**40)
    try:
        levels = LevelSearch(barrier, bound, start, deadline).run()
    except Undecided as error:
        raise rejection or error from None
    return establish(replace(certificate, levels=levels, evidence=evidence).to_dict(), deadline)


def _require_bounded_starts(certificate: BarrierCertificate, deadline: Deadline) -> None:
    """An initial set with no known bounds may plainly cross the box's faces, which says more."""
    regions = certificate.regions
    try:
        start_box(regions.start, certificate.problem.states)
    except Undecided:
        with suppress(Undecided):
            inside = Obligation("start_inside", regions.box, regions.start, regions.inside)
            prove(inside, None, deadline)
        raise


def _message(found: kernel.Conclusion, certificate: Certificate) -> str:
    """What a valid certificate shows, and no more."""
    if found.claim == "late" and isinstance(found.statement, SomeRun):
        return f"a run has not reached the target by t = {show_number(found.statement.time)}"
    if isinstance(found.statement, Repels):
        return "the equilibrium is not Lyapunov stable"
    if isinstance(certificate, Refutation):
        return f"a run from the initial set {claims.fails(found.problem, certificate.failure)}"
    condition = "with its controller, " if found.problem.controls else ""
    no_escape = not isinstance(found.statement, Unless) or found.statement.ends == "never"
    return f"{condition}every run from the initial set {claims.holds(found.problem, no_escape)}"


def _is_about(certificate: Certificate, problem: Problem) -> bool:
    """A problem with no initial set asks for one, which the certificate supplies."""
    stated = certificate.problem
    if problem.initial is None and (
        certificate.verdict == "proved" or isinstance(certificate, Instability)
    ):
        source = stated.to_dict()
        source["sets"].pop("initial", None)
        stated = Problem.from_dict(source)
    if stated.same_as(problem):
        return True
    # Format 1 may have irrational bounds rounded outwards. A failing run must not use the slack.
    signal = certificate.signal if isinstance(certificate, Refutation) else ()
    return stated.same_as(_rounded_outwards(problem)) and all(
        name in hold.values and low <= hold.values[name] <= high
        for hold in signal
        for name, low, high in problem.inner_disturbances
    )


def _rounded_outwards(problem: Problem) -> Problem:
    bounds = {name: list(map(show_number, ends)) for name, *ends in problem.disturbances}
    return Problem.from_dict(problem.to_dict() | {"disturbances": bounds})
