"""The kernel's statements in words."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from itertools import takewhile
from typing import Any

from cegis.formats.printer import place, show, show_number, show_rounded
from cegis.kernel.check import Conclusion
from cegis.kernel.language.box import within as box_within
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import (
    FALSE,
    TRUE,
    Formula,
    Or,
    all_of,
    any_of,
    conjuncts,
    negate,
)
from cegis.kernel.language.problem import ParsedProblem, read_controller
from cegis.kernel.rules.viability import is_box
from cegis.kernel.statements import Attracts, Repels, SomeRun, Statement, Unless, Until

_LONGEST = 60  # Characters of a set.
_MOST_PARTS = 4  # Of a union whose parts are named one by one.


def outline(conclusion: Conclusion, certificate: Mapping[str, Any]) -> tuple[str, tuple[str, ...]]:
    """The statement that answers the problem, and a line for each lemma."""
    problem, lines = conclusion.problem, []
    names = _names(problem, read_controller(problem, certificate))
    for number, statement in enumerate(conclusion.lemmas):
        lemma = certificate["lemmas"][number]
        premises = ", ".join(map(str, lemma.get("from") or ()))
        rule = lemma["rule"] + (f" of {premises}" if premises else "")
        words = _inputs(statement, problem) + _in_words(statement, names)
        lines.append(f"{number}. {rule}: {words}")
    return _in_words(conclusion.statement, names), tuple(lines)


def _inputs(statement: Statement, problem: ParsedProblem) -> str:
    """The disturbances that it is about, if they are not all of the problem's."""
    if not isinstance(statement, Until | Unless | Repels):
        return ""
    bounds = [
        f"{name} = {show_number(low)}"
        if low == high
        else f"{show_number(low)} <= {name} <= {show_number(high)}"
        for name, low, high in statement.disturbances
    ]
    every = box_within(problem.disturbances, statement.disturbances)
    return "" if every else f"with {' and '.join(bounds)}, "


def _in_words(statement: Statement, names: Mapping[Formula, str]) -> str:
    sets = statement.start, statement.within, statement.goal
    start, within, goal = (_named(each, names) for each in sets)
    if isinstance(statement, Until):
        return f"every run from {start} stays in {within} until it is in {goal}, {_when(statement)}"
    if isinstance(statement, Repels):
        return f"the equilibrium {place(statement.equilibrium)} is not Lyapunov stable"
    if isinstance(statement, Attracts) and statement.goal == FALSE:
        end = f"tends to the stable equilibrium {place(statement.basin.equilibrium)}"
        return f"every run from {start} stays in {within}, and {end}"
    if isinstance(statement, Unless):
        ending = "" if statement.goal == FALSE else f" unless it gets to {goal}"
        again = ", and returns again and again" * statement.returns
        ends = {"never": "", "by escape": " while it exists", "anyhow": " while it can go on"}
        words = f"every run from {start} stays in {within}{ends[statement.ends]}{ending}{again}"
        if not statement.latest or statement.goal != FALSE:
            return words
        return f"{words}, and is in {_named(statement.settles, names)} for good {_when(statement)}"
    assert isinstance(statement, SomeRun)
    run, time = f"a run from {place(statement.origin)}", f"t = {show_number(statement.time)}"
    return {
        "arrives": f"{run} stays in {within} up to {time}"
        + ("" if statement.goal == TRUE else f", and is then in {goal}"),
        "rests": f"{run} rests in {within}",
        "stays": f"{run} stays in {within}, and from {time} in {goal}",
        "returns": f"{run} stays in {within}, and keeps returning to {goal}",
        "escapes": f"{run} stays in {within}, and escapes to infinity by {time}",
        "stops": f"{run} stays in {within}, and cannot go on until {time}",
    }[statement.fate]


def _when(statement: Until | Unless) -> str:
    latest = statement.latest * (1 if statement.attained else 1 + Fraction(1, 10**9))
    if not statement.attained and not latest:
        return "by any time after t = 0"
    return f"by t = {show_rounded(latest, up=True)}"


def _names(problem: ParsedProblem, controller: Mapping[str, Expr]) -> dict[Formula, str]:
    bounds = problem.admissible(controller).values()
    return {
        negate(problem.domain): "the outside of the domain",
        any_of([problem.safe, negate(problem.domain)]): "(the safe set or outside the domain)",
        problem.domain: "the domain",
        negate(problem.safe): "the outside of the safe set",
        negate(problem.target): "the outside of the target",
        problem.safe: "the safe set",
        problem.target: "the target",
        problem.initial or FALSE: "the initial set",
        all_of(bounds): "the controls' bounds",
        all_of(any_of([each, problem.target]) for each in bounds): "the controls' bounds",
        TRUE: "the whole space",
        FALSE: "no set",
    }


def _named(formula: Formula, names: Mapping[Formula, str]) -> str:
    if formula in names:
        return names[formula]
    if isinstance(formula, Or) and 0 < len(formula.parts) <= _MOST_PARTS:
        parts = dict.fromkeys(_named(each, names) for each in formula.parts)
        return " or ".join(f"({each})" if " and " in each else each for each in parts)
    words: list[str] = []
    rest = conjuncts(formula)
    while rest:
        known = (each for each in names if rest[: len(conjuncts(each))] == conjuncts(each) != ())
        bounds = len(list(takewhile(is_box, rest)))
        if (first := next(known, None)) is not None:
            word, count = names[first], len(conjuncts(first))
        elif words and bounds > 1:
            word, count = "a box", bounds
        else:
            text, count = show(all_of(rest)), len(rest)
            word = f"{{{text if len(text) <= _LONGEST else text[: _LONGEST - 4] + ' ...'}}}"
        words.append(word)
        rest = rest[count:]
    return " and ".join(dict.fromkeys(words))
