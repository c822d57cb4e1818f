"""The equilibrium rule: a start at which the dynamics vanish proves a `SomeRun` that rests.

Theorem. If f(p, d) = 0 for a point p of `start` and of `within`, and for a constant disturbance d,
then a run from p is in `within` for ever.

Proof. The constant function p solves the equation. Other solutions may leave p, which does not
matter, as the statement is about some run.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.errors import Invalid
from cegis.kernel.language.expr import ZERO, Expr
from cegis.kernel.language.formula import TRUE, Formula, all_of, equal
from cegis.kernel.lemma import Lemma
from cegis.kernel.obligations.obligation import Existence
from cegis.kernel.signals import Hold, held_field, values_between
from cegis.kernel.statements import SEAL, SomeRun


def equilibrium(lemma: Lemma) -> SomeRun:
    problem, origin, signal = lemma.problem, lemma.box("origin"), lemma.signal
    start, within = lemma.set("start", problem.initial), lemma.set("within")
    points = resting(start, problem.field, signal)
    lemma.prove(Existence("equilibrium", problem.states, points, origin))
    if simplify(within, origin) != TRUE:
        raise Invalid("the equilibrium is not shown to be in the stated set")
    return SomeRun(SEAL, start, within, within, origin, signal, Fraction(0), "rests")


def resting(start: Formula, field: Mapping[str, Expr], signal: tuple[Hold, ...]) -> Formula:
    rates = held_field(field, values_between(signal, Fraction(0), None)).values()
    return all_of([start, *(equal(rate, ZERO) for rate in rates)])
