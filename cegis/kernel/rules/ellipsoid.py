"""The ellipsoid rule: runs that fall through nested ellipsoids prove an `Until`.

Theorem. Let z = L (x - c) for an invertible L, and let r_0 > ... > r_m > 0. Let the ball |z| <= r_0
lie in `within`, and the ball |z| <= r_m in `goal`. On each shell r_k >= |z| >= r_(k+1), and under
every disturbance, let f be defined and z . L f <= -a_k |z|^2, with a_k > 0. Then every run from
|z| < r_0 stays there, and is in `goal` by the time sum(log(r_k / r_(k+1)) / a_k).

Proof. While a run is in a shell, log |z| falls at the rate a_k or faster. So until it is in the
last ball it keeps to a compact set, round which f is defined and so continuous. It therefore goes
on, and crosses each shell within that shell's share of the time. No run leaves the last ball.
So if f is defined there too, a lemma that says `stays` proves an `Unless`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from flint import fmpq_mat

from cegis.kernel.arithmetic.balls import to_fmpq, to_fraction
from cegis.kernel.arithmetic.intervals import Interval, elementary
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import guards
from cegis.kernel.language.expr import ONE, ZERO, Expr, add, mul, substitute, var
from cegis.kernel.language.formula import FALSE, Atom, Formula, all_of, map_atoms, opposite
from cegis.kernel.language.kinks import by_cases
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.language.unfolding import factored, unfolded
from cegis.kernel.lemma import Lemma
from cegis.kernel.obligations.obligation import Obligation
from cegis.kernel.statements import SEAL, Unless, Until

_MAX_KINKS = 8


class Shell(NamedTuple):
    outer: Fraction
    inner: Fraction
    rate: Fraction


@dataclass(frozen=True)
class Coordinates:
    """z = matrix (x - centre)"""

    names: tuple[str, ...]
    centre: Sequence[Fraction]
    matrix: Sequence[Sequence[Fraction]]

    def ellipsoid(self, radius: Fraction) -> Formula:
        """|z| < radius, in the states."""
        offsets = [var(name) - c for name, c in zip(self.names, self.centre, strict=True)]
        return Atom(add(*(-(_dot(row, offsets) ** 2) for row in self.matrix), radius**2), True)

    def holds_ball(self, name: str, region: Formula, radius: Fraction) -> Obligation:
        moved = map_atoms(unfolded(region), lambda a: Atom(self._moved(a.expr), a.strict))
        return Obligation(name, *self._ball(radius), moved)

    def falls(
        self, name: str, problem: ParsedProblem, shell: Shell, divisor: Expr, kinks: bool
    ) -> Obligation:
        """Times a positive `divisor`; and with `kinks`, in a case for each side of each kink."""
        (box, outer), (_, inner) = self._ball(shell.outer), self._ball(shell.inner)
        rates = [self._moved(_times(rate, divisor)) for rate in problem.dynamics]
        pairs, scale = zip(map(var, self._z), self.matrix, strict=True), self._moved(divisor)
        fall = add(*(-z * (_dot(row, rates) + shell.rate * scale * z) for z, row in pairs))
        region = all_of([outer, Atom(opposite(inner.expr), strict=False)])
        positive = [] if divisor is ONE else [Atom(scale, strict=True)]
        goal = all_of([*positive, by_cases(Atom(fall, strict=False), _MAX_KINKS if kinks else 0)])
        return Obligation(name, box * problem.disturbances, region, goal)

    def _ball(self, radius: Fraction) -> tuple[Box, Atom]:
        depth = add(*(-(var(name) ** 2) for name in self._z), radius**2)
        return Box.of(dict.fromkeys(self._z, (-radius, radius))), Atom(depth, strict=False)

    def _moved(self, expr: Expr) -> Expr:
        return substitute(expr, self._states)

    @property
    def _z(self) -> list[str]:
        """The obligations' variables, by names that no problem can have."""
        return [f"z[{k}]" for k in range(len(self.names))]

    @cached_property
    def _states(self) -> dict[str, Expr]:
        matrix, z = fmpq_mat([[*map(to_fmpq, row)] for row in self.matrix]), [*map(var, self._z)]
        if matrix.det() == 0:
            raise Invalid("the ellipsoid's matrix is singular")
        rows = zip(self.names, matrix.inv().tolist(), self.centre, strict=True)
        return {name: _dot([*map(to_fraction, row)], z) + c for name, row, c in rows}


def _times(node: Expr, divisor: Expr) -> Expr:
    """The product, with the divisor cancelled where it can be. It must not be 0."""
    if node.op == "add":
        return add(*(_times(term, divisor) for term in node.args))
    factors, (scale, core) = node.args if node.op == "mul" else (node,), factored(divisor)
    for k, factor in enumerate(factors):
        own, rest = factored(factor.args[0]) if factor.op == "inv" else (ZERO, None)
        if rest is core and own is not ZERO:
            return mul(scale / own, *factors[:k], *factors[k + 1 :])
    return node * divisor


def _dot(weights: Sequence[Fraction], terms: Sequence[Expr]) -> Expr:
    return add(*(weight * term for weight, term in zip(weights, terms, strict=True)))


def duration(shells: Sequence[Shell]) -> Fraction:
    logs = ((elementary("log", Interval(a / b, a / b)).high, rate) for a, b, rate in shells)
    return sum((Fraction(log) / rate for log, rate in logs), Fraction(0))


def ellipsoid(lemma: Lemma) -> Until | Unless:
    problem, fields, size = lemma.problem, lemma.fields, len(lemma.problem.states)
    row = read.listed(read.number, size)
    matrix = read.field(fields, "matrix", read.listed(row, size))
    z = Coordinates(problem.states, read.field(fields, "centre", row), matrix)
    rates = read.field(fields, "rates", read.listed(read.number))
    radii = read.field(fields, "radii", read.listed(read.number, len(rates) + 1))
    shells = [*map(Shell, radii, radii[1:], rates)]
    if min([*radii, *rates]) <= 0 or any(each.outer <= each.inner for each in shells):
        raise Invalid("an ellipsoid's radii must fall, and they and its rates must be positive")
    divisor = read.optional(fields, "divisor", problem.read) or ONE
    safe = all_of([lemma.set("within", problem.safe), lemma.box("box").formula()])
    goal = lemma.set("goal", problem.target)
    lemma.prove(z.holds_ball("within", safe, radii[0]))
    lemma.prove(z.holds_ball("goal", goal, radii[-1]))
    for control, bounds in lemma.admissible.items():
        lemma.prove(z.holds_ball(f"input_{control}", bounds, radii[0]))
    for k, shell in enumerate(shells, 1):
        hint = lemma.evidence(name := f"shell{k}")
        kinks = isinstance(hint, Mapping) and hint.get("kinks") is True
        lemma.prove(z.falls(name, problem, shell, divisor, kinks))
    start, within = z.ellipsoid(radii[0]), all_of([safe, *lemma.admissible.values()])
    if fields.get("stays") is True:
        inner = z.holds_ball("defined", all_of(guards(problem.dynamics).values()), radii[-1])
        lemma.prove(replace(inner, box=inner.box * problem.disturbances))
        return Unless(
            SEAL, start, within, FALSE, problem.disturbances, "never", goal, duration(shells)
        )
    return Until(SEAL, start, within, goal, problem.disturbances, Fraction(0), duration(shells))
