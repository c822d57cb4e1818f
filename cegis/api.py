"""The library's verbs."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeAlias, TypedDict, Unpack

from cegis.deadline import require_timeout
from cegis.errors import InputError
from cegis.problem import Problem

if TYPE_CHECKING:
    from cegis.attempts.attempt import Round
    from cegis.backends.protocols import Learner, Verifier
    from cegis.certificates.checking import CheckResult
    from cegis.certificates.stored import CertificateSource
    from cegis.kernel.questions import Claim
    from cegis.result import Result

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
    textbook: bool = False,
    samples: int | None = None,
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
        seed: on one machine, the same seed gives the same certificate.
        jobs: how many attempts may run at a time.
        candidate: your own v, as a string or a sympy expression.
        within: a time by which every run must arrive.
        tighten: make the bound on the arrival time as small as the timeout allows.
        options: settings for the learner.
        textbook: take every counterexample from the verifier, and let only the loop prove.
        samples: how many samples of each region the first round has.
        callback: called with each round of the loop. An exception from it ends the run.
    """
    from cegis.attempts.options import Options
    from cegis.questions.verify import verify
    from cegis.search.solve import listening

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
        options=options,
        textbook=textbook,
        samples=samples,
    )
    with listening(callback) as listener:
        return verify(_as_problem(problem), chosen, listener)


class Choices(TypedDict, total=False):
    """The keywords that `region` and `control` share with `cegis.verify`, which describes them."""

    conditions: str | None
    beta: object
    learner: str | type[Learner] | None
    verifier: str | type[Verifier] | None
    solver: str | None
    degree: int | None
    max_degree: int | None
    timeout: float
    seed: int
    jobs: int | None
    options: Mapping[str, object] | None
    textbook: bool
    samples: int | None


def region(
    problem: ProblemSource,
    *,
    callback: Callable[[Round], object] | None = None,
    **choices: Unpack[Choices],
) -> Result:
    """Prove as large a set of starts as the timeout allows: those that `result.contains`.

    They are the safe states where `result.v` > 0 inside the certificate's box, and v can be
    positive outside it too.

    `result.details` has the region's `volume`, the `simulated_volume` of the true set, their
    ratio `coverage`, and `covers_initial`. If that is not true, `result.problem` has the region for
    its initial set. The keywords are those of `verify`, less `candidate`, `within` and `tighten`.
    """
    from cegis.attempts.options import Options
    from cegis.design import region
    from cegis.search.solve import listening

    chosen = Options(**choices)
    with listening(callback) as listener:
        return region(_as_problem(problem), chosen, listener)


def control(
    problem: ProblemSource,
    *,
    callback: Callable[[Round], object] | None = None,
    **choices: Unpack[Choices],
) -> Result:
    """Find a feedback law for the problem's controls, with a proof for the closed loop.

    `result.controller` maps each control to its law, which takes numbers or arrays. The verdict is
    never `refuted`. The keywords are those of `verify`, less `candidate`, `within` and `tighten`.
    """
    from cegis.attempts.options import Options
    from cegis.design import control
    from cegis.search.solve import listening

    chosen = Options(**choices)
    with listening(callback) as listener:
        return control(_as_problem(problem), chosen, listener)


def check(
    certificate: CertificateSource | Result,
    problem: ProblemSource | None = None,
    *,
    timeout: float | None = 300,
    expect: Claim | None = None,
) -> CheckResult:
    """Recheck a certificate exactly. The answer is true only if it is valid.

    Args:
        certificate: a Certificate, a Result, a path, or the JSON object of a certificate.
        problem: if given, the certificate must be about this problem.
        timeout: seconds after which the answer is "undecided".
        expect: if given, the certificate must make this claim: "proved", "refuted", or "late" for
            a missed deadline.
    """
    from cegis.certificates import checking as core
    from cegis.certificates.certificate import Certificate

    if timeout is not None:
        require_timeout(timeout)
    if expect not in (None, "proved", "refuted", "late"):
        raise InputError(f'expect is "proved", "refuted" or "late", not {expect!r}.')
    source = getattr(certificate, "certificate", certificate)
    if not isinstance(source, Certificate | Mapping | str | os.PathLike):
        raise InputError("there is no certificate to check. An `unknown` result has none.")
    return core.check(source, None if problem is None else _as_problem(problem), timeout, expect)


def _as_problem(source: ProblemSource) -> Problem:
    if isinstance(source, Problem):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a Problem or a path, not {type(source).__name__}.")
    return Problem.from_file(source)
