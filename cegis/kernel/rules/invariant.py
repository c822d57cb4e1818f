"""The invariant rule: a barrier that no run crosses proves an `Unless`.

Theorem. Let g be a polynomial, and hold the disturbances constant. If Lg is the zero polynomial, or
if Lg > 0 wherever g = 0, then no run leaves the set g >= 0. It would not be enough that Lg >= 0
where g = 0: take g = -x^2 and x' = 1.

Proof. Along a run g is differentiable, with derivative Lg. In the first case it is constant. In the
second, a run that gets to g < 0 has a last moment at which g = 0, and there g rises.
"""

from __future__ import annotations

from cegis.kernel.arithmetic.polynomials import Expander
from cegis.kernel.errors import Invalid
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import ZERO
from cegis.kernel.language.formula import FALSE, Atom, equal
from cegis.kernel.lemma import Lemma
from cegis.kernel.signals import held_field
from cegis.kernel.statements import SEAL, Unless


def invariant(lemma: Lemma) -> Unless:
    kept, disturbances = lemma.set("start"), lemma.disturbances
    if not (isinstance(kept, Atom) and kept.expr.polynomial and not kept.strict):
        raise Invalid("an invariant set must be one polynomial >= 0")
    rate = lie_derivative(kept.expr, held_field(lemma.problem.field, disturbances))
    expand = Expander(Box.of(dict.fromkeys(lemma.problem.states, (-1, 1))))
    if not (rate.polynomial and expand(rate).is_zero()):
        lemma.include("flow", equal(kept.expr, ZERO), Atom(rate, strict=True))
    defined = all(each.total for each in lemma.problem.dynamics)
    return Unless(SEAL, kept, kept, FALSE, disturbances, "by escape" if defined else "anyhow", kept)
