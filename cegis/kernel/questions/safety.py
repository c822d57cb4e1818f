"""Proofs that every run stays safe, is in the target at a time, or stays in it in the end."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cegis.kernel.errors import Invalid
from cegis.kernel.language.formula import FALSE, all_of, any_of, negate
from cegis.kernel.lemma import Lemma
from cegis.kernel.questions import asked_of, require_time_bound, time_up
from cegis.kernel.statements import Statement, Unless, Until

_WITH_FUNCTIONS = ("barrier",)


def safe(last: Lemma, found: Statement, top: Mapping[str, Any]) -> Statement:
    """Every run is safe until it has left the domain, or time is up. Before then it can end only by
    escaping to infinity, and with a horizon not at all."""
    problem = last.problem
    over = any_of([negate(problem.domain), time_up(problem)[1]])
    lasting = problem.horizon or top.get("no_escape")
    ends = ("never",) if lasting else ("never", "by escape")
    if not (isinstance(found, Until) or (isinstance(found, Unless) and found.ends in ends)):
        raise Invalid("the last lemma does not show that every run can go on")
    return asked_of(last, found, any_of([problem.safe, over]), over)


def reach_at(last: Lemma, found: Statement, top: Mapping[str, Any]) -> Statement:
    """The clock is continuous, so on the way past the horizon there is a moment at it."""
    problem, (before, past) = last.problem, time_up(last.problem)
    if not (isinstance(found, Until) or (isinstance(found, Unless) and found.ends == "never")):
        raise Invalid("the last lemma does not show that every run can go on")
    on_time = all_of([problem.safe, any_of([before, problem.target])])
    return asked_of(last, found, any_of([on_time, past]), past)


def reach_stay(last: Lemma, found: Statement, top: Mapping[str, Any]) -> Statement:
    """Every run exists and is safe for ever, and is in the target from the time bound on."""
    if not (isinstance(found, Unless) and found.ends == "never"):
        raise Invalid("the last lemma does not show that every run exists for ever")
    require_time_bound(last.problem, found, top)
    last.include("claim_stay", found.settles, last.problem.target)
    return asked_of(last, found, last.problem.safe, FALSE)


def require_stated_functions(lemmas: tuple[Mapping[str, Any], ...], top: Mapping[str, Any]) -> None:
    """A proof of another question than reach-avoid may show one lemma's functions at the top."""
    keys = ("box", "conditions", "functions", "beta")
    stated = [top.get(key) for key in keys]
    own = ([each.get(key) for key in keys] for each in lemmas if each["rule"] in _WITH_FUNCTIONS)
    if any(stated) and stated not in own:
        raise Invalid("no lemma is about the functions at the top level")
