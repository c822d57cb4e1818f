"""The strict form of a problem: the layout of the TOML file, with text for every number."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal, TypeVar, get_args

from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import ZERO, Expr, var
from cegis.kernel.language.formula import Formula
from cegis.kernel.language.irrational import bracket
from cegis.kernel.language.limits import MAX_NAMES, LimitError
from cegis.kernel.language.parser import parse_expression, parse_formula
from cegis.kernel.language.syntax import NAME, TOKEN, ParseError, Place, shorten, suggest

T = TypeVar("T")
_CALL = re.compile(r"\s*\(")

#: The sections that declare names, and what each declares.
KINDS = {
    "parameters": "parameter",
    "definitions": "definition",
    "feedback": "feedback",
    "dynamics": "state",
    "disturbances": "disturbance",
    "controls": "control",
}
BOUNDED = ("disturbances", "controls")
SETTINGS = ("name", "property", "horizon")
SECTIONS = (*KINDS, "equilibrium", "sets")
SETS = ("domain", "safe", "initial", "target")
#: The sections whose names stand for expressions, and those that may use the time.
NAMED = ("parameters", "definitions", "feedback")
TIMED = ("definitions", "feedback", "dynamics", "sets")

Question = Literal["reach-avoid", "safe", "reach-stay", "reach-at", "stable"]
QUESTIONS: tuple[Question, ...] = get_args(Question)


def fault(reason: str, *place: str | int) -> ParseError:
    return ParseError(reason, place=place)


def check_keys(keys: Iterable[object], known: Collection[str], *place: str) -> None:
    for key in keys:
        if key not in known:
            word = str(key)
            raise fault(f"unknown key '{shorten(word)}'. {suggest(word, known)}", *place, word)


def tidy(data: object) -> dict[str, Any]:
    """A checked copy with text for numbers, and without empty sections."""
    if not isinstance(data, Mapping):
        raise fault("a problem must be a table with 'dynamics' and 'sets'.")
    check_keys(data, (*SETTINGS, *SECTIONS))
    name = data.get("name", "problem")
    if not isinstance(name, str) or not name.isprintable():
        raise fault('the name must be one line of text, as in name = "pendulum".', "name")
    source: dict[str, Any] = {"name": name}
    if (question := data.get("property", "reach-avoid")) != "reach-avoid":
        source["property"] = question
    if "horizon" in data:
        source["horizon"] = _text(data["horizon"], "horizon")
    for section in SECTIONS:
        table = data.get(section, {})
        if not isinstance(table, Mapping):
            raise fault(f"this must be a section. Write [{section}], then its entries.", section)
        if table:
            entry = _pair if section in BOUNDED else _text
            source[section] = {key: entry(value, section, key) for key, value in table.items()}
    _check_names(source)
    check_keys(source.get("sets", ()), SETS, "sets")
    if "dynamics" not in source:
        raise fault('there are no states. Add [dynamics], with a line like x = "-x".', "dynamics")
    if "safe" not in source.get("sets", ()):
        raise fault('there is no safe set. Under [sets], add safe = "x^2 < 4".', "sets")
    _check_question(question, source)
    check_keys(source.get("equilibrium", ()), source["dynamics"], "equilibrium")
    return source


def _check_question(question: object, source: Mapping[str, Any]) -> None:
    """A part that the question would ignore is refused."""
    if question not in QUESTIONS:
        word = shorten(str(question))
        raise fault(f"unknown property '{word}'. {suggest(word, QUESTIONS)}", "property")
    sets, asks = source["sets"], f"the property '{question}'"
    if question in ("safe", "stable"):
        if "target" in sets:
            reason = f'{asks} has no target. Remove it, or write property = "reach-stay".'
            raise fault(reason, "sets", "target")
    elif "target" not in sets:
        remedy = 'add target = "x^2 < 0.01". To ask only for safety, write property = "safe"'
        raise fault(f"there is no target set. Under [sets], {remedy} at the top.", "sets")
    if question == "stable" and "horizon" in source:
        raise fault(f"{asks} is about all time, so it has no horizon. Remove it.", "horizon")
    if question == "reach-at" and "horizon" not in source:
        raise fault(f"{asks} needs a horizon. Add one, as in horizon = 5.", "property")
    if question != "safe" and "domain" in sets:
        reason = f"only the property 'safe' has a domain, and this is '{question}'."
        raise fault(f"{reason} Remove it, or make it part of the safe set.", "sets", "domain")
    if question != "stable" and "equilibrium" in source:
        reason = f'{asks} has no equilibrium. Remove it, or write property = "stable".'
        raise fault(reason, "equilibrium")


def time_name(declared: Collection[str]) -> str:
    """`t`, or if that is declared, the first of `t_`, `t__`, ... that is not."""
    name = "t"
    while name in declared:
        name += "_"
    return name


def _text(value: object, *place: str | int) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        if not Decimal(value).is_finite():
            raise fault("this number is not finite. Give a finite one.", *place)
        return str(Decimal(value))
    raise fault("expected a number, or an expression in quotes.", *place)


def _pair(value: object, *place: str) -> list[str]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise fault("expected a lower and an upper bound, as in [-0.1, 0.1].", *place)
    return [_text(bound, *place, side) for side, bound in enumerate(value)]


def _check_names(source: Mapping[str, Any]) -> None:
    seen: dict[str, str] = {}
    for section, kind in KINDS.items():
        for name in source.get(section, ()):
            if not (isinstance(name, str) and NAME.fullmatch(name) and name.isidentifier()):
                remedy = "Use letters, digits and _, with no digit first."
                raise fault(f"'{shorten(str(name))}' is not a name. {remedy}", section, str(name))
            if name in seen:
                reason = f"'{shorten(name)}' is both a {seen[name]} and a {kind}. Rename one."
                raise fault(reason, section, name)
            if len(seen) == MAX_NAMES:
                raise fault(str(LimitError("the count of names", MAX_NAMES, "Use fewer.")), section)
            seen[name] = kind


class Scope:
    """Parses the entries of a tidy problem, each over the names that it may use."""

    def __init__(self, source: Mapping[str, Any]) -> None:
        self.source = source
        self.sections = {name: section for section in KINDS for name in source.get(section, ())}
        self.clock = self._clock()
        if self.clock:
            self.sections[self.clock] = "dynamics"
        self.values = {name: var(name) for name in self.sections}
        texts = {name: text for key in NAMED for name, text in source.get(key, {}).items()}
        uses = {name: [use[0] for use in self._uses(text)] for name, text in texts.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            first, circle = error.args[1][0], shorten(" -> ".join(reversed(error.args[1])))
            reason = f"'{shorten(first)}' is defined by itself ({circle}). Break the circle."
            raise fault(reason, self.sections[first], first) from None
        #: For each name, the sections of the variables that it is written in terms of.
        self.depends = {name: {section} for name, section in self.sections.items()}
        for name in filter(texts.__contains__, order):
            section = self.sections[name]
            self.values[name] = self.expression((section, name), constant=section == "parameters")
            self.depends[name] = set().union(*(self.depends[use] for use in uses[name]))

    def _clock(self) -> str | None:
        """The name of the time, if the question or an entry needs it."""
        source, name = self.source, time_name(self.sections)
        asked = source.get("property") in ("safe", "reach-at") and "horizon" in source
        texts = " ".join(text for key in TIMED for text in source.get(key, {}).values())
        return name if asked or re.search(rf"\b{name}\b", texts) else None

    def _uses(self, text: str) -> list[re.Match[str]]:
        """The declared names that stand as values in the text."""
        named = (token for token in TOKEN.finditer(text) if token[0] in self.sections)
        return [token for token in named if not _CALL.match(text, token.end())]

    def _parse(self, place: Place, allowed: Collection[str], parse: Callable[[str], T]) -> T:
        text: Any = self.source
        for step in place:
            text = text[step]
        try:
            result = parse(text)
        except ParseError as error:
            raise error.within(*place) from None
        for use in self._uses(text):
            if barred := self.depends[use[0]].difference(allowed):
                verb = "depends on" if self.sections[use[0]] in NAMED else "is"
                usable = "states and constants" if allowed else "constants"
                reason = (
                    f"'{shorten(use[0])}' {verb} a {KINDS[min(barred)]}. Use only {usable} here."
                )
                if place[0] == "parameters":
                    reason += " A parameter is a constant: move this line to [definitions]."
                raise ParseError(reason, text, use.start(), place)
        return result

    def expression(self, place: Place, *, constant: bool = False) -> Expr:
        def parse(text: str) -> Expr:
            return parse_expression(text, self.values, shared=not constant)

        return self._parse(place, () if constant else KINDS, parse)

    def formula(self, key: str) -> Formula:
        def parse(text: str) -> Formula:
            return parse_formula(text, self.values, equations=key == "initial")

        return self._parse(("sets", key), ("dynamics",), parse)

    def named(self, *sections: str) -> dict[str, Expr]:
        return {name: self.values[name] for key in sections for name in self.source.get(key, ())}

    def horizon(self) -> tuple[Fraction, Fraction]:
        bounds = bracket(self.expression(("horizon",), constant=True), ("horizon",))
        if bounds[0] <= 0:
            raise fault("the horizon must be a positive time.", "horizon")
        return bounds

    def equilibrium(self) -> dict[str, Expr]:
        point = dict.fromkeys(self.source["dynamics"], ZERO)
        for state in self.source.get("equilibrium", ()):
            point[state] = self.expression(("equilibrium", state), constant=True)
            bracket(point[state], ("equilibrium", state))  # It must have a value.
        return point

    def box(self, section: str, *, inward: bool) -> Box:
        """The bounds, with irrational ones rounded. Rounding inwards may make them cross."""
        bounds = {}
        for name in self.source.get(section, ()):
            places = ((section, name, side) for side in (0, 1))
            low, high = (bracket(self.expression(at, constant=True), at) for at in places)
            if low[0] > high[1]:
                raise fault("the lower bound is above the upper. Swap them.", section, name)
            bounds[name] = (low[1], high[0]) if inward else (low[0], high[1])
            if section == "controls" and low[1] > high[0]:
                raise fault("these bounds leave no room. Move them apart.", section, name)
        return Box.of(bounds)
