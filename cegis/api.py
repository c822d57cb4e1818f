"""The library's verbs."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeAlias

from cegis.errors import InputError
from cegis.model.problem import Problem

if TYPE_CHECKING:
    from cegis.backends.protocols import Learner, Verifier
    from cegis.checker.outcome import CheckResult
    from cegis.claims.stored import CertificateSource
    from cegis.search.attempt import Round
    from cegis.search.result import Result

ProblemSource: TypeAlias = Problem | str | os.PathLike[str]


def verify(
    problem: ProblemSource,
    *,
    conditions: str | None = None,
    beta: object = None,
    learner: str | type[Learner] | None = None,
    verifier: str | type[Verifier] | None = None,
    solver: str | None = None,
    degree: int | None = None,
    max_degree: int | None = None,
    timeout: float = 60,
    seed: int = 0,
    jobs: int | None = None,
    candidate: object = None,
    within: object = None,
    tighten: bool = False,
    options: Mapping[str, object] | None = None,
    callback: Callable[[Round], object] | None = None,
) -> Result:
    """Prove or refute that every run reaches the target, and is safe until then.

    With no keywords it chooses everything. Bad input raises InputError, and a missing back end
    BackendMissing.

    Args:
        problem: a Problem, the path of a problem file, or the name of a shipped problem.
        conditions: the constraint set, such as "local" or "exponential".
        beta: a number, an expression for "general", or "auto" to search for one.
        learner: "fit", "sos", "sdp", "torch", another installed one, or a class of your own.
        verifier: "bounds", "sos", "z3", "dreal", another installed one, or a class of your own.
        solver: the SDP solver of the learners "sdp" and "sos".
        degree: try this degree only.
        max_degree: try no higher degree.
        timeout: seconds for the whole run.
        seed: the same seed gives the same certificate.
        jobs: how many attempts may run at a time.
        candidate: your own v, as a string or a sympy expression.
        within: a time by which every run must arrive.
        tighten: make the bound on the arrival time as small as the timeout allows.
        options: settings for the learner.
        callback: called with each round of the loop.
    """
    from cegis.search.options import Options
    from cegis.search.solve import rounds_only
    from cegis.search.verify import verify

    chosen = Options(
        conditions=conditions,
        beta=beta,
        learner=learner,
        verifier=verifier,
        solver=solver,
        degree=degree,
        max_degree=max_degree,
        timeout=timeout,
        seed=seed,
        jobs=jobs,
        candidate=candidate,
        within=within,
        tighten=tighten,
        options=options or {},
    )
    return verify(as_problem(problem), chosen, rounds_only(callback))


def check(
    certificate: CertificateSource | Result,
    problem: ProblemSource | None = None,
    *,
    timeout: float | None = 300,
) -> CheckResult:
    """Recheck a certificate exactly. The answer is true only if it is valid.

    Args:
        certificate: a Certificate, a Result, a path, or the JSON object of a certificate.
        problem: if given, the certificate must be about this problem.
        timeout: seconds after which the answer is "undecided".
    """
    from cegis.checker import core
    from cegis.claims.certificate import Certificate

    source = getattr(certificate, "certificate", certificate)
    if not isinstance(source, Certificate | Mapping | str | os.PathLike):
        raise InputError("there is no certificate to check. An `unknown` result has none.")
    return core.check(source, None if problem is None else as_problem(problem), timeout)


def as_problem(source: ProblemSource) -> Problem:
    if isinstance(source, Problem):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a Problem or a path, not {type(source).__name__}.")
    return Problem.from_file(source)
