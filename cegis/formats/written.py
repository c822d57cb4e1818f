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
from cegis.kernel.language.formula import FALSE, Formula, all_of, conjuncts
from cegis.kernel.language.layout import KINDS, SECTIONS, SETTINGS, tidy
from cegis.kernel.language.problem import ParsedProblem


@dataclass(frozen=True, init=False, repr=False, eq=False)
class WrittenProblem(ParsedProblem):
    _source: dict[str, Any]  # The other attributes are parsed from this, so the two agree.
    #: What the reader found doubtful. These are not compared, and not stored.
    warnings: tuple[str, ...] = ()
    _sequel: dict[str, Any] | None = None

    @classmethod
    def from_dict(cls, data: object) -> Self:
        """Read what `to_dict` wrote. Numbers may also be ints or Decimals."""
        problem = cls.parsed(source := tidy(data))
        vars(problem).update(_source=source)
        return problem

    @property
    def plain(self) -> bool:
        """Whether it asks reach-avoid, with no horizon and no clock."""
        return self.question == "reach-avoid" and not (self.horizon or self.clock)

    @property
    def sequel(self) -> Self | None:
        """A second question that must hold too, as in FOSSIL's RAR.

        It is not compared or stored, and a copy with other sets has none.
        """
        return None if self._sequel is None else self.from_dict(self._sequel)

    def with_sequel(self, sequel: WrittenProblem | None) -> Self:
        return self._copy(_sequel=sequel and sequel._source)

    def to_dict(self) -> dict[str, Any]:
        """The file's layout, for JSON. The order of `dynamics` is the order of the states."""
        return deepcopy(self._source)

    def to_toml(self) -> str:
        """The text of a problem file."""
        lines = [f"{key} = {_toml(self._source[key])}" for key in SETTINGS if key in self._source]
        for section in filter(self._source.__contains__, SECTIONS):
            lines += ["", f"[{section}]"]
            for key, value in self._source[section].items():
                lines.append(f"{key if key.isascii() else _toml(key)} = {_toml(value)}")
        return "\n".join(lines) + "\n"

    def same_as(self, other: WrittenProblem) -> bool:
        """Whether both ask the same of the same equations, bounds and sets, term for term.

        The name, spacing, the spelling of numbers and the order of entries do not count.
        Irrational bounds are compared by their roundings, which are all that a verdict rests on.
        """
        return self._mathematics() == other._mathematics()

    def _mathematics(self) -> tuple[object, ...]:
        bounds = tuple(map(frozenset, (self.disturbances, self.inner_disturbances, self.controls)))
        sets = self.domain, self.safe, self.initial, self.target
        asked = self.question, self.horizon, frozenset(self.equilibrium.items()), self.clock
        return frozenset(self.field.items()), bounds, sets, asked

    def with_sets(
        self,
        *,
        safe: Formula | None = None,
        initial: Formula | None = None,
        target: Formula | None = None,
    ) -> Self:
        """A copy with the given sets replaced. A clock still starts at 0."""
        source = self.to_dict()
        if self.clock:  # It stays a state, even if only a replaced set used it.
            self._start_clock(source)
            if initial is not None:
                initial = all_of([initial, *self._missing_start(initial)])
        return self._with(source, safe=safe, initial=initial, target=target)

    def as_reach_avoid(
        self,
        *,
        safe: Formula | None = None,
        initial: Formula | None = None,
        target: Formula | None = None,
    ) -> Self:
        """A plain problem about the same system, with the given sets replaced.

        The clock becomes a declared state, so a new initial set must say where it starts.
        """
        source = self.to_dict()
        for key in ("property", "horizon", "equilibrium"):
            source.pop(key, None)
        source["sets"].pop("domain", None)
        source["sets"].setdefault("target", show(FALSE))
        if self.clock:
            source["dynamics"][self.clock] = "1"
            self._start_clock(source)
        return self._with(source, safe=safe, initial=initial, target=target)

    def _missing_start(self, initial: Formula) -> list[Formula]:
        """The atoms of `clock = 0` that are not conjuncts of the set."""
        start = self.parse_set(f"{self.clock} = 0")
        return [atom for atom in conjuncts(start) if atom not in conjuncts(initial)]

    def _start_clock(self, source: dict[str, Any]) -> None:
        """Say in the text of the initial set that the clock is 0."""
        text = source["sets"].get("initial")
        if text and (missing := self._missing_start(self.parse_set(text))):
            source["sets"]["initial"] = f"({text}) and {show(all_of(missing))}"

    def _with(self, source: dict[str, Any], **sets: Formula | None) -> Self:
        for key, formula in sets.items():
            if formula is not None:
                source["sets"][key] = show(formula)
        return self.from_dict(source).with_warnings(self.warnings)

    def with_warnings(self, warnings: Iterable[str]) -> Self:
        """A copy with the warnings replaced."""
        return self._copy(warnings=tuple(warnings))

    def _copy(self, **changes: object) -> Self:
        problem = object.__new__(type(self))
        vars(problem).update(vars(self), **changes)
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
            closed = self.from_dict(source).with_warnings(self.warnings)
        except InputError as error:
            raise InputError(f"with this controller, {error}") from None
        return closed.with_sequel(self.sequel and self.sequel.closed_loop(controller))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, WrittenProblem):
            return NotImplemented
        return (self.name, self.variables) == (other.name, other.variables) and self.same_as(other)

    def __hash__(self) -> int:
        return hash(self._mathematics())

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"warnings": self.warnings, "_sequel": self._sequel}
        return type(self).from_dict, (self._source,), state

    def __repr__(self) -> str:
        entries = self.to_dict()
        entries |= entries.pop("sets")
        return f"Problem({', '.join(f'{key}={value!r}' for key, value in entries.items())})"


def _toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)  # JSON's escapes are TOML's too.
