"""Format 1, which had no lemmas, as format 2. The kernel checks the result like any other."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lemmas import Lemmas, derived
from cegis.certificates.refutation import Refutation
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import FALSE, all_of, negate
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.questions import read_verdict
from cegis.kernel.questions.reach_avoid import COMPOSED
from cegis.kernel.signals import values_between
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
    from cegis.completion.flowpipe.passage import Passage

    stated = ComposedCertificate.from_fields(problem, data, ())
    inputs = simplify(all_of(problem.admissible(stated.controller).values()), Box())
    within = all_of([problem.safe, stated.box.formula(), inputs])
    start, within, goal = map(unfolded, (problem.initial or FALSE, within, problem.target))
    field, horizon = stated.regions.problem.field, stated.reach_time_bound
    passage = Passage(field, problem.disturbances, start, within, goal, horizon)
    evidence = read.field(data, "evidence", lambda value: passage_evidence(passage, value))
    return derived("flowpipe", box=data.get("box"), evidence={"flowpipe": evidence})


def _refutation(problem: Problem, data: Mapping[str, Any]) -> Lemmas:
    from cegis.certificates.funnels import passage_evidence, run_evidence
    from cegis.completion.flowpipe.passage import Passage

    stated = Refutation.from_fields(problem, data, ())
    evidence = read.field(data, "evidence", read.table)
    old = read.field(evidence, "run", read.table)
    origin = read.field(old, "box", lambda value: read.read_box(value, problem.states))
    signal, time = stated.signal, stated.time
    run = read.field(evidence, "run", lambda v: run_evidence(problem.field, signal, time, v))
    trap, returns = stated.trap if stated.failure in ("trapped", "recurs") else None, None
    if trap is not None and not problem.controls:
        held, away = values_between(signal, time, None), unfolded(negate(problem.target))
        laps = Passage(problem.field, held, trap, away, trap, at_once=False)
        if held.names == problem.disturbances.names:
            returns = read.optional(evidence, "returns", lambda v: passage_evidence(laps, v))
    parts = origin, signal, time, run, trap, returns
    return Refutation.of(problem, stated.failure, *parts).lemmas
