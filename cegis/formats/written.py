"""A problem together with its text, from which it can be stored, and copied with changes."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Self

from cegis.errors import InputError
from cegis.formats.printer import show
from cegis.kernel.language.expr import PI, Expr, nodes
from cegis.kernel.language.formula import Formula
from cegis.kernel.language.layout import KINDS, SECTIONS, tidy
from cegis.kernel.language.problem import ParsedProblem


@dataclass(frozen=True, init=False, repr=False, eq=False)
class WrittenProblem(ParsedProblem):
    _source: dict[str, Any]  # The other attributes are parsed from this, so the two agree.
    #: What the reader found doubtful. These are not compared, and not stored.
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_dict(cls, data: object) -> Self:
        """Read what `to_dict` wrote. Numbers may also be ints or Decimals."""
        problem = cls.parsed(source := tidy(data))
        vars(problem).update(_source=source)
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

    def same_as(self, other: WrittenProblem) -> bool:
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
    ) -> Self:
        """A copy with the given sets replaced."""
        source = self.to_dict()
        for key, formula in (("safe", safe), ("initial", initial), ("target", target)):
            if formula is not None:
                source["sets"][key] = show(formula)
        return self.from_dict(source).with_warnings(self.warnings)

    def with_warnings(self, warnings: Iterable[str]) -> Self:
        """A copy with the warnings replaced."""
        problem = object.__new__(type(self))
        vars(problem).update(vars(self), warnings=tuple(warnings))
        return problem

    def closed_loop(self, controller: Mapping[str, Expr]) -> Self:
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
        if not isinstance(other, WrittenProblem):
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
