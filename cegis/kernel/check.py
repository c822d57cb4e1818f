"""From a certificate's JSON to the statement that it establishes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.deadline import NEVER, Deadline
from cegis.kernel.errors import InputError, Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.problem import ParsedProblem, read_controller, stored_source
from cegis.kernel.lemma import Completer, Lemma
from cegis.kernel.questions import Claim, read_verdict, safety, stability
from cegis.kernel.questions.reach_avoid import reach_avoid, with_stated_functions
from cegis.kernel.questions.refutation import refutation, require_no_choice
from cegis.kernel.rules import RULES, apply
from cegis.kernel.statements import Repels, Statement

FORMAT = 2

#: For each question, what compares a statement with it.
_PROOFS = {
    "reach-avoid": reach_avoid,
    "safe": safety.safe,
    "reach-at": safety.reach_at,
    "reach-stay": safety.reach_stay,
    "stable": stability.stable,
}


@dataclass(frozen=True)
class Conclusion:
    """`statement` is true of the problem, and answers its question as `claim` says."""

    problem: ParsedProblem
    claim: Claim
    statement: Statement
    #: What each lemma established.
    lemmas: tuple[Statement, ...]


@precision()
def establish(
    certificate: Mapping[str, Any], deadline: Deadline = NEVER, completer: Completer | None = None
) -> Conclusion:
    """Return only if its claim is true. Raises InputError, Invalid, Undecided or OutOfTime."""
    if read.field(certificate, "format", read.number) != FORMAT:
        raise InputError(f"the kernel reads certificate format {FORMAT} only")
    problem = ParsedProblem.parsed(stored_source(certificate))
    if problem.initial is None:
        raise Invalid("the problem has no initial set")
    refuted = read_verdict(certificate) == "refuted"
    if refuted:
        require_no_choice(problem)
    controller = read_controller(problem, certificate)
    closed, admissible = problem.under(controller), problem.admissible(controller)
    entries = read.field(certificate, "lemmas", read.listed(read.table))
    if not entries:
        raise InputError("there are no lemmas")
    if not refuted and problem.question == "reach-avoid":
        entries = (*entries[:-1], with_stated_functions(entries[-1], certificate))
    statements: list[Statement] = []
    for number, fields in enumerate(entries):
        with read.inside(f"lemma {number}"):
            rule = read.field(fields, "rule", read.one_of(RULES))
            earlier = read.listed(lambda index: read.integer(index, 0, len(statements) - 1))
            premises = tuple(statements[k] for k in read.optional(fields, "from", earlier) or ())
            lemma = Lemma(closed, admissible, number, fields, premises, deadline, completer)
            statements.append(apply(rule, lemma))
    if refuted and isinstance(found := statements[-1], Repels):
        stability.unstable(lemma, found, certificate)
        return Conclusion(problem, "refuted", found, tuple(statements))
    if refuted:
        return Conclusion(
            problem, *refutation(lemma, statements[-1], certificate), tuple(statements)
        )
    if problem.question not in ("reach-avoid", "reach-stay") and "reach_time_bound" in certificate:
        raise Invalid(f"a proof of `{problem.question}` has no reach_time_bound")
    if problem.question not in ("reach-avoid", "stable"):
        safety.require_stated_functions(entries, certificate)
    answer = _PROOFS[problem.question](lemma, statements[-1], certificate)
    return Conclusion(problem, "proved", answer, tuple(statements))
