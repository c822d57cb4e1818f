"""The Lyapunov rule: a function that falls all the way to the equilibrium proves `Attracts`.

Theorem. Let V be smooth on a box, and above `level` on its boundary; or smooth everywhere and
radially unbounded. Let K be where V <= level in the box, or all of space. Let p be an equilibrium
in K, and let LV <= -W on K under every disturbance, with W continuous, and positive but at p. Then
p is Lyapunov stable, and every run from V < level stays there and tends to p.

Proof. V has a least value on K. Where it has, its gradient and so LV vanish, which happens only at
p. So the sets V <= c are compact, shrink to p, and hold their runs. Outside each, V falls at a
positive rate.

Near p, LV is bounded by an exact identity, and further out by an obligation. V is radially
unbounded if it is a polynomial above V(p) plus even powers, or if its slope along each ray from p
is at least |z| / (1 + |z|^2) / 10^6, whose integral is unbounded.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq_mpoly

from cegis.kernel.arithmetic.intervals import enclose, ranges_of, simplify
from cegis.kernel.errors import InputError, Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.box import within as box_within
from cegis.kernel.language.calculus import derivative, lie_derivative
from cegis.kernel.language.expr import ONE, Expr, add, substitute, var
from cegis.kernel.language.formula import FALSE, TRUE, Atom, Formula, all_of, closed, negate, opened
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.lemma import Lemma
from cegis.kernel.obligations.obligation import Obligation
from cegis.kernel.rules.contraction import below
from cegis.kernel.stability.definite import require_definite
from cegis.kernel.stability.equilibria import (
    begun,
    inputs,
    moved,
    moving,
    read_point,
    round_point,
    smooth,
)
from cegis.kernel.stability.relaxation import Relaxation
from cegis.kernel.statements import SEAL, Attracts, Basin

MAX_ORDER = 9


@dataclass(frozen=True)
class Near:
    """An ellipsoid with these radii round an exact equilibrium, or with none all of space."""

    problem: ParsedProblem
    disturbances: Box
    point: Mapping[str, Expr]
    radii: Sequence[Fraction] | None
    order: int

    @classmethod
    def of(cls, lemma: Lemma) -> Near:
        point = read_point(lemma)
        radii = read.optional(lemma.fields, "radii", read.listed(read.number, len(point)))
        if radii and min(radii) <= 0:
            raise InputError("the radii must be positive")
        order = read.field(lemma.fields, "order", lambda value: read.integer(value, 1, MAX_ORDER))
        return cls(lemma.problem, lemma.disturbances, point, radii, order)

    @property
    def inside(self) -> Formula:
        pairs = zip(self.point.items(), self.radii or (), strict=False)
        return below(add(*(((var(x) - c) / r) ** 2 for (x, c), r in pairs)), Fraction(1))

    def polynomials(self, exprs: Sequence[Expr]) -> list[fmpq_mpoly]:
        """As `Relaxation` gives them, in coordinates that make the ellipsoid the unit ball."""
        radii = self.radii or [Fraction(1)] * len(self.point)
        units = Box(tuple(self.point), tuple(-r for r in radii), tuple(radii))
        ranges = inputs(self.problem, self.disturbances) | (ranges_of(units) if self.radii else {})
        shift = {name: var(name) + value for name, value in self.point.items()}
        for rate in moving(self.problem).values():
            enclose(moved(rate, shift), ranges)
        shifted = [moved(each, shift) for each in exprs]
        return Relaxation(units, ranges, self.order).polynomials(shifted)

    def require_positive(self, lemma: Lemma, name: str, expr: Expr) -> None:
        (polynomial,) = self.polynomials([expr])
        require_definite(lemma, name, polynomial, len(self.point), local=bool(self.radii))

    def growth(self, v: Expr) -> Expr:
        """If this is positive definite, v is radially unbounded."""
        if v.polynomial:
            return v - substitute(v, self.point)
        offsets = {name: var(name) - value for name, value in self.point.items()}
        square = add(*(z**2 for z in offsets.values()))
        return (ONE + square) * lie_derivative(v, offsets) - square / 10**6


def read_function(lemma: Lemma) -> Expr:
    problem = lemma.problem
    v = read.field(lemma.fields, "functions", lambda f: read.named(f, ["v"], problem.read))["v"]
    if problem.clock in v.variables:
        raise Invalid("the function must not depend on the time")
    return v


def further_out(near: Near, v: Expr, level: Fraction, box: Box) -> list[Obligation]:
    """With the time in a problem the identity must cover all of K, as it alone is uniform in t."""
    region, clock = closed(below(v, level)), near.problem.clock
    falls = FALSE if clock else Atom(-lie_derivative(v, moving(near.problem)), strict=True)
    return [
        Obligation("boundary", box, region, opened(box.formula())),
        Obligation("falls", box * near.disturbances, all_of([region, negate(near.inside)]), falls),
    ]


@smooth()
def lyapunov(lemma: Lemma) -> Attracts:
    """A premise about the same equilibrium may lend its rate."""
    problem, near, v = lemma.problem, Near.of(lemma), read_function(lemma)
    region, equilibrium, level, box = begun(problem), round_point(near.point), None, None
    if near.radii:
        box = read.field(lemma.fields, "box", lambda value: read.read_box(value, [*near.point]))
        level = read.field(lemma.fields, "level", read.number)
        bounded = all_of([box.formula(), below(v, level)])
        if simplify(bounded, equilibrium) != TRUE:
            raise Invalid("the equilibrium is not in the region")
        for obligation in further_out(near, v, level, box):
            lemma.prove(obligation)
        region = all_of([region, bounded])
    else:
        near.require_positive(lemma, "unbounded", near.growth(v))
    for each in (v, *(derivative(v, name) for name in near.point)):
        enclose(each, ranges_of(box or Box()))
    near.require_positive(lemma, "falls_near", -lie_derivative(v, moving(problem)))
    basin, allowed = Basin(equilibrium, region, v, level, None, box), lemma.disturbances
    if lemma.premises:
        local = lemma.premise(0, Attracts, count=1)
        if local.basin.equilibrium != equilibrium or not box_within(allowed, local.disturbances):
            raise Invalid("the premise is about another equilibrium, or fewer disturbances")
        basin = basin._replace(rate=local.basin.rate)
    return Attracts(SEAL, region, region, FALSE, allowed, "never", region, basin=basin)
