"""A problem as the kernel reads it from a certificate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType
from typing import Any, Self

from cegis.kernel.errors import InputError
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import ONE, ZERO, Expr, substitute, var
from cegis.kernel.language.formula import (
    FALSE,
    TRUE,
    Atom,
    Formula,
    all_of,
    closed,
    conjuncts,
    equal,
)
from cegis.kernel.language.layout import Question, Scope, tidy
from cegis.kernel.language.limits import measure
from cegis.kernel.language.parser import parse_expression, parse_formula


@dataclass(frozen=True, repr=False, eq=False)
class ParsedProblem:
    """Parameters, definitions and feedbacks are already replaced by their values."""

    name: str
    states: tuple[str, ...]
    dynamics: tuple[Expr, ...]
    disturbances: Box  # For proofs: an irrational bound is rounded outwards.
    inner_disturbances: Box  # For refutations: rounded inwards. If bounds cross, it is empty.
    controls: Box  # Rounded inwards.
    safe: Formula
    initial: Formula | None
    target: Formula  # FALSE if the question has none.
    parameters: Mapping[str, Expr]
    definitions: Mapping[str, Expr]  # The feedbacks too.
    question: Question
    horizon: tuple[Fraction, Fraction] | None  # Positive bounds below and above it.
    domain: Formula  # Closed.
    equilibrium: Mapping[str, Expr]  # For "stable": each declared state's constant, as written.
    clock: str | None  # The time, as a last state that is not declared. It starts at 0.

    @classmethod
    def parsed(cls, data: object) -> Self:
        """From the layout of a problem file. Numbers may also be ints or Decimals."""
        source = tidy(data)
        scope, states = Scope(source), tuple(source["dynamics"])
        dynamics = tuple(scope.expression(("dynamics", state)) for state in states)
        sets = {key: scope.formula(key) for key in source["sets"]}
        question = source.get("property", "reach-avoid")
        if scope.clock:
            states, dynamics = (*states, scope.clock), (*dynamics, ONE)
            if "initial" in sets:
                given, start = conjuncts(sets["initial"]), conjuncts(equal(var(scope.clock), ZERO))
                sets["initial"] = all_of([*given, *(atom for atom in start if atom not in given)])
        problem = object.__new__(cls)
        vars(problem).update(
            name=source["name"],
            states=states,
            dynamics=dynamics,
            disturbances=scope.box("disturbances", inward=False),
            inner_disturbances=scope.box("disturbances", inward=True),
            controls=scope.box("controls", inward=True),
            safe=sets["safe"],
            initial=sets.get("initial"),
            target=sets.get("target", FALSE),
            parameters=MappingProxyType(scope.named("parameters")),
            definitions=MappingProxyType(scope.named("definitions", "feedback")),
            question=question,
            horizon=scope.horizon() if "horizon" in source else None,
            domain=closed(sets.get("domain", TRUE)),
            equilibrium=MappingProxyType(scope.equilibrium() if question == "stable" else {}),
            clock=scope.clock,
        )
        return problem

    @property
    def field(self) -> dict[str, Expr]:
        """Each state's derivative."""
        return dict(zip(self.states, self.dynamics, strict=True))

    @property
    def variables(self) -> tuple[str, ...]:
        """The states, then the disturbances."""
        return self.states + self.disturbances.names

    def parse(self, text: str) -> Expr:
        """An expression over the states, the parameters, and the definitions made of those."""
        return parse_expression(text, self._names())

    def parse_set(self, text: str) -> Formula:
        return parse_formula(text, self._names(), equations=True)

    def read(self, value: Any) -> Expr:
        """An expression from JSON, which may give a constant as a number."""
        return self.parse(value if isinstance(value, str) else str(read.number(value)))

    def _names(self) -> dict[str, Expr]:
        usable = {k: v for k, v in self.definitions.items() if v.variables.issubset(self.states)}
        return {state: var(state) for state in self.states} | dict(self.parameters) | usable

    def under(self, controller: Mapping[str, Expr]) -> ParsedProblem:
        """The closed loop. It is of this class, as a subclass's source would be out of date."""
        if not controller:
            return self
        try:
            dynamics = tuple(substitute(rate, controller) for rate in self.dynamics)
        except ZeroDivisionError:
            raise InputError("with this controller, the dynamics divide by zero.") from None
        for rate in dynamics:
            measure(rate, {})
        own = {each.name: getattr(self, each.name) for each in fields(ParsedProblem)}
        return replace(ParsedProblem(**own), dynamics=dynamics, controls=Box())

    def admissible(self, controller: Mapping[str, Expr]) -> dict[str, Formula]:
        """For each control, the set in which its law is within its bounds."""
        return {
            u: all_of([Atom(controller[u] - low, False), Atom(high - controller[u], False)])
            for u, low, high in self.controls
        }


def read_controller(problem: ParsedProblem, certificate: Mapping[str, Any]) -> dict[str, Expr]:
    if not (problem.controls or certificate.get("controller")):
        return {}
    names = problem.controls.names
    return read.field(certificate, "controller", lambda v: read.named(v, names, problem.read))


def stored_source(certificate: Mapping[str, Any]) -> dict[str, Any]:
    """Evidence counts variables by position, and tools such as `jq -S` reorder an object's keys."""
    source: dict[str, Any] = _exact(read.field(certificate, "problem", read.table))
    order = certificate.get("order")
    rank = {str(name): k for k, name in enumerate(order)} if isinstance(order, list) else {}
    for section in ("dynamics", "disturbances"):
        if isinstance(entries := source.get(section), dict):
            source[section] = dict(sorted(entries.items(), key=lambda item: rank.get(item[0], 0)))
    return source


def _exact(value: Any, depth: int = 3) -> Any:
    """`json.load` gives floats. Each stands for the decimal that was written."""
    if isinstance(value, Mapping) and depth:
        return {key: _exact(each, depth - 1) for key, each in value.items()}
    if isinstance(value, list) and depth:
        return [_exact(each, depth - 1) for each in value]
    return Decimal(str(value)) if isinstance(value, float) else value
