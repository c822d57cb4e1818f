"""Chetaev's rules: a function that rises near an equilibrium proves `Repels`.

Theorem. Let p be an equilibrium, with V(p) = 0, and V > 0 at points as close to p as one likes.
Near p, wherever V is at least some c > 0, let LV be at least some d > 0. Then p is not Lyapunov
stable.

Proof. V rises steadily along a run from such a point. It is bounded near p, so the run leaves.

`expansion` takes V = (x - p)' P (x - p), with z' P J z >= rate z' P z for each slope J in a box.
Then LV >= 2 rate V, whichever equilibrium inside the box p is. `chetaev` takes a polynomial V with
a positive definite LV, and a ray from p along which V first rises.
"""

from __future__ import annotations

from cegis.kernel.arithmetic.intervals import ranges_of, simplify
from cegis.kernel.arithmetic.polynomials import Expander
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import substitute, var
from cegis.kernel.language.formula import FALSE, TRUE, opened
from cegis.kernel.lemma import Lemma
from cegis.kernel.rules.contraction import MAX_SPLIT
from cegis.kernel.rules.lyapunov import Near, read_function
from cegis.kernel.stability.definite import read_form, semidefinite
from cegis.kernel.stability.equilibria import inputs, located, moving, round_point, smooth
from cegis.kernel.stability.slopes import grows, jacobian
from cegis.kernel.statements import SEAL, Repels


@smooth()
def expansion(lemma: Lemma) -> Repels:
    problem, fields, field = lemma.problem, lemma.fields, moving(lemma.problem)
    form = read.field(fields, "form", lambda value: read_form(value, len(field)))
    box = read.field(fields, "box", lambda value: read.read_box(value, [*field]))
    rate, equilibrium = read.field(fields, "rate", read.number), located(lemma)
    if rate <= 0 or semidefinite(-form) or simplify(opened(box.formula()), equilibrium) != TRUE:
        raise Invalid("the rate and some value of the form must be positive, and the box round it")
    slopes = jacobian(field, inputs(problem, lemma.disturbances) | ranges_of(box))
    split = read.field(fields, "split", lambda value: read.integer(value, 0, MAX_SPLIT))
    if not grows(form, slopes, rate, split, lemma.deadline):
        raise Invalid("the form is not shown to rise at the stated rate all over the box")
    return Repels(SEAL, FALSE, FALSE, FALSE, lemma.disturbances, equilibrium, opened(box.formula()))


@smooth()
def chetaev(lemma: Lemma) -> Repels:
    near, v = Near.of(lemma), read_function(lemma)
    direction = read.field(lemma.fields, "direction", read.listed(read.number, len(near.point)))
    ray = {x: c + k * var("#") for (x, c), k in zip(near.point.items(), direction, strict=True)}
    rise = substitute(v, ray) - substitute(v, near.point)
    along = Expander(Box.of({"#": (-1, 1)}))(rise).coeffs() if rise.polynomial else []
    if not (v.polynomial and along and along[-1] > 0):  # The lowest power comes last.
        raise Invalid("the function is not a polynomial that rises in the stated direction")
    near.require_positive(lemma, "rises_near", lie_derivative(v, moving(lemma.problem)))
    point = round_point(near.point)
    return Repels(SEAL, FALSE, FALSE, FALSE, lemma.disturbances, point, near.inside)
