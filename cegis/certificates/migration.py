"""Format 1, which had no lemmas, as format 2. The kernel checks the result like any other."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cegis.certificates.lemmas import Lemmas, derived
from cegis.certificates.refutation import Refutation
from cegis.kernel.language import fields as read
from cegis.kernel.questions import read_verdict
from cegis.kernel.questions.reach_avoid import COMPOSED
from cegis.problem import Problem


def from_format_1(problem: Problem, data: Mapping[str, Any]) -> dict[str, Any]:
    if read_verdict(data) == "refuted":
        return {**data, "lemmas": _refutation(problem, data)}
    if data.get("conditions") == COMPOSED:
        return {**data, "lemmas": _funnels(problem, data)}
    hints = {key: data[key] for key in ("levels", "evidence") if data.get(key) is not None}
    return {**data, "any_later_time": True, "lemmas": derived("barrier", **hints)}


def _funnels(problem: Problem, data: Mapping[str, Any]) -> Lemmas:
    from cegis.certificates.funnels import passage_evidence

    evidence = read.field(data, "evidence", lambda value: passage_evidence(problem, value))
    return derived("flowpipe", box=data.get("box"), evidence={"flowpipe": evidence})


def _refutation(problem: Problem, data: Mapping[str, Any]) -> Lemmas:
    from cegis.certificates.funnels import passage_evidence, run_evidence

    stated = Refutation.from_fields(problem, data, ())
    evidence = read.field(data, "evidence", read.table)
    old = read.field(evidence, "run", read.table)
    origin = read.field(old, "box", lambda value: read.read_box(value, problem.states))
    run = read.field(evidence, "run", lambda value: run_evidence(problem, value))
    returns = read.optional(evidence, "returns", lambda value: passage_evidence(problem, value))
    trap = stated.trap if stated.failure in ("trapped", "recurs") else None
    parts = origin, stated.signal, stated.time, run, trap, returns
    return Refutation.of(problem, stated.failure, *parts).lemmas
