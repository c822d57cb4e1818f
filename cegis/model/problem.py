"""A reach-avoid problem."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from os import PathLike
from types import MappingProxyType
from typing import Any

from cegis.errors import InputError
from cegis.model.box import Box
from cegis.model.expr import PI, Expr, nodes, var
from cegis.model.formula import Formula
from cegis.model.layout import KINDS, SECTIONS, Scope, tidy
from cegis.model.parser import parse_expression
from cegis.model.printer import show


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem:
    """Does every run from `initial` reach `target`, and stay in `safe` until it does?

    >>> Problem(dynamics={"x": "-x"}, safe="x^2 < 4", initial="x = 1", target="x^2 < 0.01").states
    ('x',)

    Values are strings in the syntax of problem files, numbers, or sympy objects. A float stands
    for its shortest decimal. Disturbances and controls map names to (lower, upper) bounds.
    In the attributes, parameters and definitions are already replaced by their values.
    """

    name: str
    states: tuple[str, ...]
    dynamics: tuple[Expr, ...]
    disturbances: Box  # For proofs: an irrational bound is rounded outwards.
    inner_disturbances: Box  # For refutations: rounded inwards. If bounds cross, it is empty.
    controls: Box  # Rounded inwards.
    safe: Formula
    initial: Formula | None
    target: Formula
    parameters: Mapping[str, Expr]
    definitions: Mapping[str, Expr]
    _source: dict[str, Any]  # The attributes above are parsed from this, so the two agree.
    #: What the reader found doubtful. These are not compared, and not stored.
    warnings: tuple[str, ...] = ()

    def __init__(
        self,
        dynamics: Mapping[Any, object],
        *,
        safe: object,
        target: object,
        initial: object = None,
        parameters: Mapping[Any, object] | None = None,
        definitions: Mapping[Any, object] | None = None,
        disturbances: Mapping[Any, object] | None = None,
        controls: Mapping[Any, object] | None = None,
        name: str = "problem",
    ) -> None:
        from cegis.reading.objects import from_objects

        sets = {"safe": safe, "initial": initial, "target": target}
        sections = (parameters, definitions, dynamics, disturbances, controls, sets)
        vars(self).update(vars(from_objects(name, dict(zip(SECTIONS, sections, strict=True)))))

    @classmethod
    def from_file(
        cls, path: str | PathLike[str], parameters: Mapping[Any, object] | None = None
    ) -> Problem:
        """Read TOML, FOSSIL's YAML or a shipped problem. `parameters` override the file's."""
        from cegis.reading import load

        return load(path, parameters)

    @classmethod
    def from_toml(cls, text: str, parameters: Mapping[Any, object] | None = None) -> Problem:
        """Read the text of a problem file."""
        from cegis.reading import read_toml

        return read_toml(text, parameters)

    @classmethod
    def from_dict(cls, data: object) -> Problem:
        """Read what `to_dict` wrote. Numbers may also be ints or Decimals."""
        source = tidy(data)
        scope, states = Scope(source), tuple(source["dynamics"])
        problem = object.__new__(cls)
        vars(problem).update(
            name=source["name"],
            states=states,
            dynamics=tuple(scope.expression(("dynamics", state)) for state in states),
            disturbances=scope.box("disturbances", inward=False),
            inner_disturbances=scope.box("disturbances", inward=True),
            controls=scope.box("controls", inward=True),
            safe=scope.formula("safe"),
            initial=scope.formula("initial") if "initial" in source["sets"] else None,
            target=scope.formula("target"),
            parameters=MappingProxyType(scope.named("parameters")),
            definitions=MappingProxyType(scope.named("definitions")),
            _source=source,
        )
        return problem

    def to_dict(self) -> dict[str, Any]:
        """The file's layout, for JSON. The order of `dynamics` is the order of the states."""
        return deepcopy(self._source)

    def to_toml(self) -> str:
        """The text of a problem file."""
        lines = [f"name = {_toml(self.name)}"]
        for section in filter(self._source.__contains__, SECTIONS):
            lines += ["", f"[{section}]"]
            for key, value in self._source[section].items():
                lines.append(f"{key if key.isascii() else _toml(key)} = {_toml(value)}")
        return "\n".join(lines) + "\n"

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
        names = {**{s: var(s) for s in self.states}, **self.parameters}
        names |= {k: v for k, v in self.definitions.items() if v.variables.issubset(self.states)}
        return parse_expression(text, names)

    def same_as(self, other: Problem) -> bool:
        """Whether both state the same equations, bounds and sets, term for term.

        The name, spacing, the spelling of numbers and the order of entries do not count.
        Irrational bounds are compared by their roundings, which are all that a verdict rests on.
        """
        return self._mathematics() == other._mathematics()

    def _mathematics(self) -> tuple[object, ...]:
        bounds = tuple(map(frozenset, (self.disturbances, self.inner_disturbances, self.controls)))
        return frozenset(self.field.items()), bounds, self.safe, self.initial, self.target

    def with_sets(
        self,
        *,
        safe: Formula | None = None,
        initial: Formula | None = None,
        target: Formula | None = None,
    ) -> Problem:
        """A copy with the given sets replaced."""
        source = self.to_dict()
        for key, formula in (("safe", safe), ("initial", initial), ("target", target)):
            if formula is not None:
                source["sets"][key] = show(formula)
        return self.from_dict(source).with_warnings(self.warnings)

    def with_warnings(self, warnings: Iterable[str]) -> Problem:
        """A copy with the warnings replaced."""
        problem = object.__new__(type(self))
        vars(problem).update(vars(self), warnings=tuple(warnings))
        return problem

    def closed_loop(self, controller: Mapping[str, Expr]) -> Problem:
        """The problem with each control defined as a function of the states, unclipped."""
        if set(controller) != set(self.controls.names):
            wanted = ", ".join(self.controls.names) or "none"
            raise InputError(f"a controller must give exactly the problem's controls: {wanted}.")
        if not all(law.variables <= set(self.states) for law in controller.values()):
            raise InputError("a controller may depend only on the states.")
        source = self.to_dict()
        # The laws are written as text, where a declared name wins over the constant.
        if PI in nodes(controller.values()) and any("pi" in source.get(key, ()) for key in KINDS):
            raise InputError("a controller cannot use pi, as the problem declares it. Rename that.")
        for name in source.pop("controls", ()):
            source.setdefault("definitions", {})[name] = show(controller[name])
        try:
            return self.from_dict(source).with_warnings(self.warnings)
        except InputError as error:
            raise InputError(f"with this controller, {error}") from None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        return (self.name, self.variables) == (other.name, other.variables) and self.same_as(other)

    def __hash__(self) -> int:
        return hash(self._mathematics())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_dict, (self._source,), {"warnings": self.warnings}

    def __repr__(self) -> str:
        entries = self.to_dict()
        entries |= entries.pop("sets")
        return f"Problem({', '.join(f'{key}={value!r}' for key, value in entries.items())})"


def _toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)  # JSON's escapes are TOML's too.
