"""The library's verbs for design."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypedDict, Unpack

from cegis.api import ProblemSource, as_problem
from cegis.backends.protocols import Learner, Verifier
from cegis.search.attempt import Round
from cegis.search.options import Options
from cegis.search.result import Result
from cegis.search.solve import rounds_only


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
    options: Mapping[str, object]


def region(
    problem: ProblemSource,
    *,
    callback: Callable[[Round], object] | None = None,
    **choices: Unpack[Choices],
) -> Result:
    """Prove as large a set of starts as the timeout allows: the safe states where `result.v` > 0.

    `result.details` has its `volume`, the `simulated_volume` of the true set, their ratio
    `coverage`, and `covers_initial`. If that is not true, `result.problem` has the region for its
    initial set. The keywords are those of `verify`, less `candidate`, `within` and `tighten`.
    """
    from cegis.design.region import region

    return region(as_problem(problem), Options(**choices), rounds_only(callback))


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
    from cegis.design.control import control

    return control(as_problem(problem), Options(**choices), rounds_only(callback))
