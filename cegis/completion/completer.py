"""Answers the kernel's requests for evidence, and keeps the answers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cegis.completion.points import find_start, point_near
from cegis.completion.subdivision import MAX_GUESSES, find_evidence
from cegis.formats.printer import write_box
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Invalid
from cegis.kernel.language.box import within
from cegis.kernel.obligations.obligation import Existence, Obligation


class Completer:
    def __init__(self, deadline: Deadline, guesses: int = MAX_GUESSES) -> None:
        self.deadline, self.guesses = deadline, guesses
        #: By the lemma's number, and then by the condition's name.
        self.found: dict[int, dict[str, Any]] = {}

    def __call__(self, lemma: int, claim: Obligation | Existence, failed: Any) -> Any:
        """Raises Invalid if the claim is false, and Undecided if it is not settled."""
        if isinstance(claim, Obligation):
            evidence: Any = find_evidence(claim, failed, self.deadline, self.guesses)
        elif claim.box is None:
            evidence = write_box(find_start(claim.formula, claim.variables, self.deadline))
        elif (point := point_near(claim.formula, claim.box)) and within(point, claim.box):
            evidence = write_box(point)
        else:
            kind = "an equilibrium in" if claim.name == "equilibrium" else "in"
            raise Invalid(f"the start is not shown to be {kind} the initial set")
        self.found.setdefault(lemma, {})[claim.name] = evidence
        return evidence

    def completed(self, certificate: Mapping[str, Any]) -> dict[str, Any]:
        """The certificate's JSON with what was found, so that the next check needs no search."""
        lemmas = list(certificate["lemmas"])
        for number, found in self.found.items():
            given = lemmas[number].get("evidence")
            kept = given if isinstance(given, Mapping) else {}
            lemmas[number] = {**lemmas[number], "evidence": {**kept, **found}}
        return {**certificate, "lemmas": lemmas}
