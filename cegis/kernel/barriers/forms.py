"""Conditions as data: inequalities that are affine in the unknown functions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from cegis.kernel.barriers.regions import RegionName
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import ONE, Expr, Operand, add
from cegis.kernel.language.formula import Atom, Formula, any_of


@dataclass(frozen=True)
class Term:
    """`weight(x)` times an unknown function, or times its Lie derivative."""

    function: str
    lie: bool = False
    weight: Expr = ONE


@dataclass(frozen=True)
class Form:
    """A sum of terms and a constant."""

    terms: tuple[Term, ...]
    constant: Fraction = Fraction(0)

    def __add__(self, other: Form) -> Form:
        return Form(self.terms + other.terms, self.constant + other.constant)

    def __neg__(self) -> Form:
        return Form(self.times(-1).terms, -self.constant)

    def __sub__(self, other: Form | Fraction | int) -> Form:
        return self + -other if isinstance(other, Form) else Form(self.terms, self.constant - other)

    def times(self, weight: Operand) -> Form:
        """The terms times a known function, without the constant."""
        return Form(tuple(replace(term, weight=term.weight * weight) for term in self.terms))

    @property
    def lie(self) -> Form:
        """The Lie derivative, for a form of plain terms with constant weights."""
        assert not any(term.lie or term.weight.variables for term in self.terms)
        return Form(tuple(replace(term, lie=True) for term in self.terms))

    def at(self, functions: Mapping[str, Expr], field: Mapping[str, Expr]) -> Expr:
        """The expression that the form becomes for these functions."""

        def value(term: Term) -> Expr:
            function = functions[term.function]
            return term.weight * (lie_derivative(function, field) if term.lie else function)

        return add(*map(value, self.terms), self.constant)


def unknown(name: str) -> Form:
    return Form((Term(name),))


@dataclass(frozen=True)
class Goal:
    """`form > 0` if strict, else `form >= 0`."""

    form: Form
    strict: bool = True

    def implies(self, other: Goal) -> bool:
        slack = other.form.constant - self.form.constant
        enough = slack > 0 or (slack == 0 and (self.strict or not other.strict))
        return enough and self.form.terms == other.form.terms


@dataclass(frozen=True)
class Condition:
    """At each point of the region, and for each disturbance, one of the goals holds.

    The first goal is the main one. Any others say where it is excused.
    """

    name: str
    region: RegionName
    goals: tuple[Goal, ...]

    @property
    def uses_flow(self) -> bool:
        return any(term.lie for goal in self.goals for term in goal.form.terms)

    def at(self, functions: Mapping[str, Expr], field: Mapping[str, Expr]) -> Formula:
        return any_of(Atom(goal.form.at(functions, field), goal.strict) for goal in self.goals)

    def implies(self, other: Condition) -> bool:
        covered = all(any(mine.implies(its) for its in other.goals) for mine in self.goals)
        return covered and self.region == other.region
