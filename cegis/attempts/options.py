"""What the caller asked for, validated."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral

import numpy as np

from cegis.attempts.method import ALL_SETS, Method
from cegis.backends import registry
from cegis.backends.protocols import Learner, Verifier
from cegis.deadline import require_timeout
from cegis.errors import InputError
from cegis.formats.printer import show
from cegis.formats.reading.lenient import strict
from cegis.formats.reading.objects import text_of
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.syntax import ParseError, suggest
from cegis.numerics.evaluate import Evaluator
from cegis.problem import Problem

_HIGHEST_DEGREE = 40
_MOST_SAMPLES = 100_000
_ARRIVING = ("reach-avoid", "reach-stay")
_LONGEST = 1e7  # Seconds. Timers overflow not far above this.


@dataclass(frozen=True)
class Options:
    """The keywords of `cegis.verify`, which describes them."""

    conditions: str | None = None
    beta: object = None
    learner: str | type[Learner] | None = None
    verifier: str | type[Verifier] | None = None
    solver: str | None = None
    degree: int | None = None
    max_degree: int | None = None
    timeout: float = 60
    seed: int = 0
    jobs: int | None = None
    candidate: object = None
    within: object = None
    tighten: bool = False
    options: Mapping[str, object] | None = None
    textbook: bool = False
    samples: int | None = None
    #: When the timeout begins, on the monotonic clock. So it covers reading the problem too.
    began: float = field(default_factory=time.monotonic, compare=False)

    def __post_init__(self) -> None:
        _whole("seed", self.seed, 0, 2**63)
        for name, count, most in (
            ("degree", self.degree, _HIGHEST_DEGREE),
            ("max-degree", self.max_degree, _HIGHEST_DEGREE),
            ("jobs", self.jobs, 1024),
            ("samples", self.samples, _MOST_SAMPLES),
        ):
            if count is not None:
                _whole(name, count, 1, most)
        if self.degree is not None and self.max_degree is not None:
            raise InputError("give a degree or a max-degree, not both.")
        if not isinstance(self.textbook, bool):
            raise InputError(f"textbook must be True or False, not {self.textbook!r}.")
        if self.textbook and (self.within is not None or self.tighten):
            raise InputError(
                "textbook runs the loop alone, and within and tighten need another search after "
                "it. Leave one of them out."
            )
        require_timeout(self.timeout)
        if not isinstance(self.options, Mapping | None):
            raise InputError('options must be a dict, as in options={"starts": 3}.')
        for name, value in (("conditions", self.conditions), ("solver", self.solver)):
            if not isinstance(value, str | None):
                raise InputError(f"{name} must be a name, not {value!r}.")
        if self.conditions is not None and self.conditions not in ALL_SETS:
            remedy = suggest(self.conditions, ALL_SETS)
            raise InputError(f"there is no constraint set {self.conditions!r}. {remedy}")
        registry.require("learner", self.learner or "fit")
        registry.require("verifier", self.verifier or "bounds")

    @property
    def workers(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.jobs or min(cores or 1, 4)

    def deadline(self) -> Deadline:
        return Deadline(self.began + min(self.timeout, _LONGEST))

    def unaided(self, method: Method) -> bool:
        """Whether the caller left the whole method to us."""
        return method == Method() and self.learner is None and self.verifier is None

    def time_limit(self, problem: Problem) -> Fraction | None:
        """The time by which runs must arrive: the earlier of `within` and the horizon."""
        arrives = problem.question in _ARRIVING
        horizon = problem.horizon[0] if problem.horizon and arrives else None
        if self.within is None:
            return horizon
        value = expression(problem, "within", self.within)
        if value.op != "const" or value.value < 0:
            raise InputError(f"within must be a time of at least 0, not {show(value)}.")
        return min(Fraction(value.value), horizon or value.value)

    def require_fit_for(self, problem: Problem) -> None:
        """Raises InputError if a choice means nothing for the problem's question."""
        question = problem.question
        if question not in _ARRIVING and (self.within is not None or self.tighten):
            raise InputError(
                f"within and tighten are about a time of arrival, and `{question}` has none."
            )
        if question == "reach-avoid" and self.conditions and not ALL_SETS[self.conditions].arrives:
            raise InputError(
                f"`{self.conditions}` shows that runs stay in a set, and not that they arrive. "
                'It is for problems with property = "safe" or "reach-stay".'
            )

    def method(self, problem: Problem) -> Method:
        search = isinstance(self.beta, str) and self.beta.strip() == "auto"
        fixed = None if search or self.beta is None else expression(problem, "beta", self.beta)
        conditions = self.conditions
        if conditions is None and self.beta is not None:
            constant = "decaying" if problem.question == "safe" else "exponential"
            conditions = constant if fixed and not fixed.variables else "general"
        if conditions is not None and self.beta is not None:
            _check_beta(conditions, fixed)
        given = {}
        if self.candidate is not None:
            if conditions is not None and "v" not in ALL_SETS[conditions].functions:
                raise InputError(f"a candidate is one function v, and `{conditions}` has two.")
            given["v"] = expression(problem, "candidate", self.candidate)
        options = {str(key): str(value) for key, value in (self.options or {}).items()}
        if self.solver is not None:
            options["solver"] = self.solver
        return Method(
            self.learner or ("sdp" if search or self.solver else "fit"),
            self.verifier or "bounds",
            conditions,
            fixed,
            search,
            self.degree,
            self.max_degree,
            given,
            options,
            self.textbook,
            None if self.samples is None else int(self.samples),
        )


def expression(problem: Problem, name: str, value: object) -> Expr:
    """A string, a number or a sympy expression, over the problem's states and named values."""
    names = [*problem.variables, *problem.parameters, *problem.definitions]
    text = strict(text_of(name, value), names)
    try:
        return problem.parse(text.value)
    except ParseError as error:
        raise text.error(error.reason, error.column) from None


def _whole(name: str, value: object, least: int, most: int) -> None:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")


def _check_beta(conditions: str, beta: Expr | None) -> None:
    kind = ALL_SETS[conditions].beta
    if kind is None:
        others = ", ".join(name for name, each in ALL_SETS.items() if each.beta)
        raise InputError(f"`{conditions}` has no beta. These have: {others}.")
    if beta is None or beta.variables:
        if kind == "constant":
            raise InputError(f"`{conditions}` takes a constant beta. For beta(x), use `general`.")
        return
    value = beta.value if beta.op == "const" else Evaluator([beta], ())(np.empty((1, 0)))[0, 0]
    if not (0 < value < math.inf or (value == 0 and kind == "function")):
        sign = "positive" if kind == "constant" else "at least 0"
        raise InputError(f"beta must be {sign} for `{conditions}`, and {show(beta)} is not.")
