"""The invariant rule: inequalities that no run breaks prove an `Unless`. The set may be unbounded.

Theorem. Let a set be made of inequalities g >= 0 or g > 0 in smooth functions. For each, either let
Lg = k g for a continuous k, as for a first integral or a Darboux polynomial; or let Lg > 0 wherever
g = 0 and all of the weak inequalities hold. Then no run leaves the set. It would not be enough that
Lg >= 0 where g = 0: take g = -x^2 and x' = 1.

Proof. Along a run, a g of the first kind is its first value times an exponential, and keeps its
sign. At the first moment after which the run is not in the set, it meets the weak inequalities.
Each g of the second kind that is 0 then is rising. So it was negative just before, which it cannot
have been unless the run starts there; and it is positive just after. So no inequality is broken.

If the dynamics are defined everywhere, a run can end only by escape. It cannot if the set bounds
every state whose rate is not constant.
"""

from __future__ import annotations

from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.arithmetic.polynomials import Expander
from cegis.kernel.errors import Invalid
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import Expr, fold, nodes, rebuild
from cegis.kernel.language.formula import FALSE, Atom, all_of, closed, conjuncts, opposite
from cegis.kernel.lemma import Lemma
from cegis.kernel.obligations.unbounded import as_variables
from cegis.kernel.signals import held_field
from cegis.kernel.statements import SEAL, Unless

_SMOOTH = ("const", "pi", "var", "add", "mul", "pow", "sin", "cos", "exp", "tanh", "atan")


def invariant(lemma: Lemma) -> Unless:
    problem, kept, inputs = lemma.problem, lemma.set("start"), lemma.disturbances
    held = inputs.lows == inputs.highs
    field = held_field(problem.field, inputs) if held else problem.field
    for index, face in enumerate(faces := conjuncts(kept), 1):
        if not (isinstance(face, Atom) and is_smooth(face.expr)):
            raise Invalid("an invariant set must be a conjunction of smooth inequalities")
        if not divides(face.expr, rate := lie_derivative(face.expr, field)):
            edge = all_of([closed(kept), Atom(opposite(face.expr), strict=False)])
            name = f"flow_{index}" if len(faces) > 1 else "flow"
            lemma.include(name, edge, Atom(rate, strict=True), Box() if held else inputs)
    if not all(each.total for each in problem.dynamics):
        return Unless(SEAL, kept, kept, FALSE, inputs, "anyhow", kept)
    ranges = (hull(kept, problem.states) or {}).items()
    bounded = as_box({x: ends for x, ends in ranges if field[x].variables}) is not None
    return Unless(SEAL, kept, kept, FALSE, inputs, "never" if bounded else "by escape", kept)


def is_smooth(g: Expr) -> bool:
    return all(node.op in _SMOOTH for node in nodes([g]))


def divides(g: Expr, rate: Expr) -> bool:
    """Whether rate = k g, for a k that is a polynomial in the variables and in continuous terms."""
    if not rate.total:
        return False
    terms = as_variables([g, rate], lambda e: e.op not in ("const", "var", "add", "mul", "pow"))
    g, rate = (fold(each, rebuild, dict(terms)) for each in (g, rate))
    expand = Expander(Box.of(dict.fromkeys(sorted(g.variables | rate.variables), (-1, 1))))
    return expand(rate).is_zero() or (
        not expand(g).is_zero() and (expand(rate) % expand(g)).is_zero()
    )
