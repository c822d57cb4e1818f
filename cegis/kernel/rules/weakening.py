"""The weakening rule: a statement with other sets, which say less.

Theorem. A statement stays true if `within` and `goal` grow. One about every run stays true if its
starts shrink, and one about some run if they grow.

Proof. From the statements' meanings. A run in `goal` is in `within` too, so only that part of the
old goal has to lie in the new one.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

from cegis.kernel.language.formula import Formula
from cegis.kernel.lemma import Lemma
from cegis.kernel.statements import SEAL, SomeRun, Statement, Unless

S = TypeVar("S", bound=Statement)


def weakening(lemma: Lemma) -> Statement:
    old = lemma.premise(0, Statement, count=1)
    sets = (lemma.set(key, getattr(old, key)) for key in ("start", "within", "goal"))
    return weakened(lemma, "weaker", old, *sets)


def weakened(lemma: Lemma, name: str, old: S, start: Formula, within: Formula, goal: Formula) -> S:
    starts = (old.start, start) if isinstance(old, SomeRun) else (start, old.start)
    lemma.include(f"{name}_start", *starts)
    lemma.include(f"{name}_within", old.within, within)
    lemma.include(f"{name}_goal", old.arrival, goal)
    if isinstance(old, Unless):  # Runs need not return to the smaller set of starts.
        return replace(old, seal=SEAL, start=start, within=within, goal=goal, returns=False)
    return replace(old, seal=SEAL, start=start, within=within, goal=goal)
