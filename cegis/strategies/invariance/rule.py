"""Asking the kernel whether a set that was guessed is invariant."""

from __future__ import annotations

from typing import Any

from cegis.certificates.lemmas import Lemmas, derived, write_sets
from cegis.completion.completer import Completer
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import InputError, Invalid, Undecided
from cegis.kernel.language.formula import Formula
from cegis.kernel.lemma import Lemma
from cegis.kernel.rules.invariant import invariant
from cegis.problem import Problem

GUESSES = 1500  # A guess that needs a finer subdivision is not worth it.


@precision()
def invariance(
    problem: Problem, region: Formula, deadline: Deadline, guesses: int = GUESSES, **fields: Any
) -> tuple[Lemmas, bool] | None:
    """The lemma with its evidence, and whether it rules out escape. None if it is not accepted."""
    lemmas = derived("invariant", **write_sets(problem, start=region), **fields)
    completer = Completer(deadline, guesses)
    try:
        statement = invariant(Lemma(problem, {}, 0, lemmas[0], (), deadline, completer))
    except (Invalid, Undecided, InputError):
        return None
    return tuple(completer.completed({"lemmas": lemmas})["lemmas"]), statement.ends == "never"
