"""The contraction rule: a quadratic form that every slope of the dynamics lowers proves `Attracts`.

Theorem. Let |z|^2 = z' P z, with P positive definite. Let p be an equilibrium for every
disturbance, and let z' P J z <= -rate |z|^2 for each slope J of f in a box round a ball about p,
with rate > 0. Then every run from the ball has |x(t) - p| <= exp(-rate t) |x(0) - p|. The ball
may be all of space.

Proof. f(x) = J (x - p) for one of the slopes, so |x - p| falls at that rate, and the run keeps to
the ball, on which f is Lipschitz.

p may be known only roughly, so V = |x - c|^2 has a centre c with |p - c| <= r / 10^4. The ball of
radius r about c lies in that of 1.0001 r about p, and that in the one of 1.0002 r about c.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from flint import fmpq_mat

from cegis.kernel.arithmetic.balls import to_fraction
from cegis.kernel.arithmetic.intervals import Interval, elementary, enclose, plus, ranges_of
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.expr import Expr, add, mul, var
from cegis.kernel.language.formula import FALSE, Atom, all_of, opposite
from cegis.kernel.lemma import Lemma
from cegis.kernel.stability.definite import read_form, semidefinite
from cegis.kernel.stability.equilibria import begun, inputs, located, moving, smooth
from cegis.kernel.stability.slopes import grows, jacobian
from cegis.kernel.statements import SEAL, Attracts, Basin

MAX_SPLIT = 10
MARGIN = Fraction(1001, 1000)  # More than 1.0002^2.


@smooth()
def contraction(lemma: Lemma) -> Attracts:
    problem, fields, field = lemma.problem, lemma.fields, moving(lemma.problem)
    form = read.field(fields, "form", lambda value: read_form(value, len(field)))
    centre = read.field(fields, "centre", lambda value: read.named(value, [*field], read.number))
    rate, level = (
        read.field(fields, "rate", read.number),
        read.optional(fields, "level", read.number),
    )
    if rate <= 0 or not semidefinite(form) or form.det() == 0:
        raise Invalid("the rate must be positive, and the form positive definite")
    equilibrium, v = located(lemma), quadratic(form, centre)
    start = within = begun(problem)
    ranges = inputs(problem, lemma.disturbances)
    if level is not None:
        if not enclose(v, ranges_of(equilibrium)).high * 10**8 < level or level <= 0:
            raise Invalid("the equilibrium is not at the centre of the region")
        start, within = (all_of([start, below(v, c)]) for c in (level, MARGIN * level))
        ranges |= round_ball(form, centre, MARGIN * level)
    split = read.field(fields, "split", lambda value: read.integer(value, 0, MAX_SPLIT))
    if not grows(-form, jacobian(field, ranges), -rate, split, lemma.deadline):
        raise Invalid("the form is not shown to fall at the stated rate all over the region")
    basin = Basin(equilibrium, start, v, level, rate)
    return Attracts(SEAL, start, within, FALSE, lemma.disturbances, "never", within, basin=basin)


def below(v: Expr, level: Fraction) -> Atom:
    return Atom(opposite(v) + level, strict=True)


def quadratic(form: fmpq_mat, centre: Mapping[str, Fraction]) -> Expr:
    z = [var(name) - value for name, value in centre.items()]
    pairs = ((i, j, to_fraction(form[i, j])) for i in range(len(z)) for j in range(i, len(z)))
    return add(*(c * z[i] ** 2 if i == j else mul(2 * c, z[i], z[j]) for i, j, c in pairs))


def round_ball(
    form: fmpq_mat, centre: Mapping[str, Fraction], level: Fraction
) -> dict[str, Interval]:
    """Ranges that hold the set where the quadratic is at most `level`."""
    inverse, ranges = form.inv(), {}
    for i, (name, c) in enumerate(centre.items()):
        square = level * to_fraction(inverse[i, i])
        reach = elementary("sqrt", Interval(square, square)).high
        ranges[name] = plus(Interval(c, c), Interval(-reach, reach))
    return ranges
