"""The escape rule: a run that stays where a function grows fast enough ends in finite time.

Theorem. Let the dynamics be defined everywhere, and let some run stay in a set from the time t on.
In that set let a smooth g have g >= 1, Lg >= 0 and (T Lg / k)^k >= g^(k + 1), for a whole k > 0 and
a T > 0. Then the run escapes to infinity by t + T.

Proof. Along the run g^(-1/k) is at most 1 at the time t, and falls at the rate 1/T or faster. It is
positive for as long as the run exists, so the run ends by t + T. As the dynamics are continuous
everywhere, a run can end only by leaving every compact set.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import ONE, Expr
from cegis.kernel.language.formula import TRUE, Atom, Formula, all_of, greater
from cegis.kernel.lemma import Lemma
from cegis.kernel.rules.invariant import is_smooth
from cegis.kernel.signals import held_field, values_between
from cegis.kernel.statements import SEAL, SomeRun


def escape(lemma: Lemma) -> SomeRun:
    run, problem, fields = lemma.premise(0, SomeRun, count=1), lemma.problem, lemma.fields
    g, duration = read.field(fields, "g", problem.read), read.field(fields, "duration", read.number)
    order = read.field(fields, "order", lambda value: read.integer(value, 1, 8))
    if run.fate != "stays" or duration <= 0 or not is_smooth(g):
        raise Invalid("an escape needs a run that stays in a set, a duration and a smooth function")
    if not all(each.total for each in problem.dynamics):
        raise Invalid("the dynamics may be undefined somewhere, so a run may end without escaping")
    field = held_field(problem.field, values_between(run.signal, run.time, None))
    lemma.include("growth", run.goal, growing(g, lie_derivative(g, field), order, duration))
    return replace(run, seal=SEAL, goal=TRUE, time=run.time + duration, fate="escapes")


def growing(g: Expr, rate: Expr, order: int, duration: Fraction) -> Formula:
    fast = greater((duration / order * rate) ** order, g ** (order + 1), strict=False)
    rising = TRUE if order % 2 else Atom(rate, strict=False)
    return all_of([greater(g, ONE, strict=False), fast, rising])
