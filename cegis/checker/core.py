"""The checker's entry points."""

from __future__ import annotations

import time

from cegis.checker.alarm import enforced
from cegis.checker.barrier import establish_barrier
from cegis.checker.outcome import CheckResult, Claim, Invalid, Undecided
from cegis.claims.barrier import BarrierCertificate
from cegis.claims.certificate import Certificate
from cegis.claims.chain import ChainCertificate
from cegis.claims.refutation import Refutation
from cegis.claims.stored import CertificateSource, load_certificate
from cegis.deadline import NEVER, Deadline, OutOfTime
from cegis.model.printer import show_number
from cegis.model.problem import Problem

DEFAULT_TIMEOUT = 300.0

_VALID = {
    "proved": "every run from the initial set reaches the target, and is safe until then",
    "refuted": "a run from the initial set does not reach the target safely",
}
_CLAIMS = {"proved": "a proof", "refuted": "a refutation", "late": "a missed deadline"}


def establish(certificate: Certificate, deadline: Deadline = NEVER) -> None:
    """Return only if the certificate's claim is true. Raises Invalid, Undecided or OutOfTime."""
    if isinstance(certificate, BarrierCertificate):
        return establish_barrier(certificate, deadline)
    if isinstance(certificate, ChainCertificate):
        from cegis.checker.runs.chain import establish_chain

        return establish_chain(certificate, deadline)
    if isinstance(certificate, Refutation):
        from cegis.checker.runs.refutation import establish_refutation

        return establish_refutation(certificate, deadline)
    raise Invalid(f"{type(certificate).__name__} is not a known kind of certificate")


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
    opened = load_certificate(certificate)
    claim = _claim(opened)
    if problem is not None and not _is_about(opened, problem):
        return CheckResult("invalid", "the certificate is about another problem", claim)
    if expect not in (None, claim):
        message = f"the certificate claims {_CLAIMS[claim]}, and `{expect}` was expected"
        return CheckResult("invalid", message, claim)
    deadline = NEVER if timeout is None else Deadline(began + timeout)
    try:
        with enforced(deadline):
            establish(opened, deadline)
    except Invalid as error:
        return CheckResult("invalid", str(error), claim)
    except Undecided as error:
        return CheckResult("undecided", str(error), claim)
    except OutOfTime:
        message = f"the check did not end in {timeout:g} s: allow more time"
        return CheckResult("undecided", message, claim)
    except MemoryError:
        return CheckResult("undecided", "memory ran out", claim)
    return CheckResult("valid", _statement(opened), claim)


def _claim(certificate: Certificate) -> Claim:
    late = isinstance(certificate, Refutation) and certificate.failure == "late"
    return "late" if late else certificate.verdict


def _statement(certificate: Certificate) -> str:
    """What a valid certificate shows, and no more."""
    if isinstance(certificate, Refutation) and certificate.failure == "late":
        return f"a run has not reached the target by t = {show_number(certificate.time)}"
    condition = "with its controller, " if certificate.problem.controls else ""
    return condition + _VALID[certificate.verdict]


def _is_about(certificate: Certificate, problem: Problem) -> bool:
    """A problem with no initial set asks for one, which the certificate supplies."""
    stated = certificate.problem
    if problem.initial is None and certificate.verdict == "proved":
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
