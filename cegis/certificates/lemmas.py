"""Writing and composing lemmas. A proof is a tuple of them, and shows what its last one does."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

from cegis.errors import InputError
from cegis.formats.printer import show, write_box, write_number
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.errors import Invalid
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import (
    And,
    Atom,
    Formula,
    all_of,
    any_of,
    negate,
)
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.signals import Hold

Lemmas: TypeAlias = tuple[Mapping[str, Any], ...]

_SETS = ("start", "within", "goal")


def derived(rule: str, *premises: Lemmas, **fields: Any) -> Lemmas:
    """The premises' lemmas, and then one that applies the rule to what each of them shows."""
    lemmas: list[Mapping[str, Any]] = []
    conclusions = []
    for proof in premises:
        offset = len(lemmas)
        for each in proof:
            moved = {"from": [k + offset for k in each["from"]]} if "from" in each else {}
            lemmas.append({**each, **moved})
        conclusions.append(len(lemmas) - 1)
    return (*lemmas, {"rule": rule, **({"from": conclusions} if premises else {}), **fields})


def used(lemmas: Lemmas) -> Lemmas:
    """The last lemma, and those that it rests on, in order."""
    wanted = {len(lemmas) - 1}
    for number, lemma in reversed(list(enumerate(lemmas))):
        if number in wanted and isinstance(premises := lemma.get("from"), list | tuple):
            wanted |= {k for k in range(number) if k in premises}
    return tuple(lemma for number, lemma in enumerate(lemmas) if number in wanted)


def made_of(lemmas: Lemmas) -> str:
    """A sentence that counts the lemmas which do more than join others."""
    own = [{key: each[key] for key in each if key != "from"} for each in lemmas]
    counts = Counter(each.get("rule") for k, each in enumerate(own) if each not in own[:k])
    nouns = {
        "linear": "linear flowpipe",
        "invariant": "invariant set",
        "lyapunov": "Lyapunov function",
    }
    parts = [
        f"{count} {nouns.get(str(rule), rule)}{'s' * (count != 1)}"
        for rule, count in counts.items()
        if rule not in ("sequence", "union", "weakening")
    ]
    return (
        f"The proof is made of {' and '.join(filter(None, [', '.join(parts[:-1]), *parts[-1:]]))}."
    )


def sequence(first: Lemmas, then: Lemmas) -> Lemmas:
    return derived("sequence", first, then)


def union(*parts: Lemmas) -> Lemmas:
    return derived("union", *parts)


def flowpipe(
    problem: ParsedProblem, evidence: Any, box: Box | None = None, **sets: Formula
) -> Lemmas:
    """`sets` may give a start, within and goal, in place of the initial, safe and target sets."""
    bounds = {} if box is None else {"box": write_box(box)}
    fields = write_sets(problem, **sets) | bounds
    return derived("flowpipe", **fields, evidence={"flowpipe": evidence})


def restated(lemmas: Lemmas, own: ParsedProblem, problem: ParsedProblem) -> Lemmas:
    """Lemmas that were written for `own`, for a problem with the same dynamics and other sets."""
    sets = {"initial": initial_set(own), "safe": own.safe, "target": own.target}
    written = write_sets(problem, **sets)
    defaults = {key: {"set": name} for key, name in zip(_SETS, sets, strict=True)}

    def translated(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(translated, value))
        if not isinstance(value, Mapping):
            return value
        return written[value["set"]] if "set" in value else {k: translated(value[k]) for k in value}

    def lemma(fields: Mapping[str, Any]) -> dict[str, Any]:
        given = {"rule": fields["rule"], **({} if "from" in fields else defaults), **fields}
        return given | {key: translated(given[key]) for key in _SETS if key in given}

    return tuple(map(lemma, lemmas))


@contextmanager
def unchecked() -> Iterator[None]:
    """Round code that follows a lemma's evidence in floats, as the kernel may not have seen it."""
    try:
        yield
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError, Invalid):
        raise InputError(
            "the certificate's runs cannot be followed: a lemma is malformed, or its numbers are "
            "too large. Recheck it with `cegis check`."
        ) from None


def write_sets(problem: ParsedProblem, **sets: Formula) -> dict[str, Any]:
    return {key: write_set(problem, formula) for key, formula in sets.items()}


def write_set(problem: ParsedProblem, formula: Formula) -> Any:
    """The problem's own sets go by name, as they may be too long to write out."""
    own = {"initial": problem.initial, "safe": problem.safe, "target": problem.target}
    names: dict[Formula, Any] = {each: {"set": name} for name, each in own.items() if each}
    names = {negate(each): {"not": name} for each, name in names.items()} | names
    if formula in names or isinstance(formula, Atom):
        return names.get(formula) or show(formula)
    key, join = ("all", all_of) if isinstance(formula, And) else ("any", any_of)
    for known, name in names.items():
        parts = known.parts if type(known) is type(formula) and not isinstance(known, Atom) else ()
        parts = parts or (known,)
        if formula.parts[: len(parts)] == parts:
            return {key: [name, write_set(problem, join(formula.parts[len(parts) :]))]}
    return show(formula)


def write_signal(signal: tuple[Hold, ...]) -> dict[str, Any]:
    holds = [
        {
            "since": write_number(hold.since),
            "values": {name: write_number(x) for name, x in hold.values.items()},
        }
        for hold in signal
    ]
    return {"disturbances": holds} if holds else {}
