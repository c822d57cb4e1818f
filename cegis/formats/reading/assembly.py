"""From located entries to a problem, with every fault traced back to where it was written."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from cegis.errors import InputError
from cegis.formats.reading import hints
from cegis.formats.reading.derivatives import is_marked, state_of, undotted
from cegis.formats.reading.doubts import warn_of_exponents, warn_of_unprimed
from cegis.formats.reading.lenient import strict
from cegis.formats.reading.spelling import plain_name, tokens
from cegis.formats.reading.text import Entry, Text
from cegis.formats.written import WrittenProblem
from cegis.kernel.language.expr import var
from cegis.kernel.language.formula import atoms, conjuncts
from cegis.kernel.language.layout import BOUNDED, KINDS, SECTIONS, SETS, SETTINGS, TIMED, time_name
from cegis.kernel.language.limits import MAX_NAMES
from cegis.kernel.language.parser import parse_formula
from cegis.kernel.language.syntax import NUMBER, ParseError, Place, shorten, suggest

_SET_KEYS = (*SETS, "unsafe")


def assemble(
    entries: Iterable[Entry], label: str, name: str, overrides: Mapping[str, Text]
) -> WrittenProblem:
    """`name` serves if the entries give none. `label` heads a fault that has no place."""
    draft = _Draft()
    for entry in entries:
        draft.add(entry)
    draft.override(overrides)
    draft.read_dots()
    data = {"name": name, **draft.strict_form()}
    try:
        problem = WrittenProblem.from_dict(data)
    except ParseError as error:
        key, text = draft.keys.get(error.place), draft.texts.get(error.place)
        if text and (error.text or not key):
            raise text.error(error.reason, error.column) from None
        if key:
            raise key.error(error.reason) from None
        raise InputError(f"{label}: {error.reason}") from None
    draft.check_start_time(problem)
    draft.raise_doubts()
    return problem.with_warnings(draft.warnings())


def _choose(key: Text, choices: tuple[str, ...], kind: str) -> str:
    word = key.value.strip().lower()
    if word in choices:
        return word
    if word in hints.UNSUPPORTED:
        raise key.error(hints.UNSUPPORTED[word])
    if word in _SET_KEYS:
        raise key.error(f"'{word}' belongs in the section [sets]. Add that heading above it.")
    if word in SETTINGS:
        raise key.error(f"'{word}' belongs at the top of the file. Move it above every section.")
    raise key.error(f"unknown {kind} '{shorten(key.value)}'. {suggest(word, choices)}")


class _Draft:
    def __init__(self) -> None:
        self.keys: dict[Place, Text] = {}  # Where each section and entry is named.
        self.values: dict[tuple[str, ...], Text | list[Text]] = {}
        self.texts: dict[Place, Text] = {}  # The strict text of each value.

    def add(self, entry: Entry) -> None:
        head, *rest = entry.path
        if entry.value is None or rest:
            section = _choose(head, SECTIONS, "section")
            self.keys.setdefault((section,), head)
            if not rest:
                return
            if entry.value is None or len(rest) > 1:
                if section == "parameters":
                    raise rest[0].error(f"a parameter is one number: {hints.MATRIX}")
                raise rest[0].error(
                    f"[{section}] has no subsections. Write each entry as name = value."
                )
            place: tuple[str, ...] = (section, self.key(section, rest[0]))
        else:
            place = (_choose(head, (*SETTINGS, *SECTIONS), "key"),)
            if place[0] not in SETTINGS:
                raise head.error(f"this must be a section. Write [{place[0]}], then its entries.")
        self.put(place, entry.path[-1], entry.value)

    def put(self, place: tuple[str, ...], key: Text, value: Text | list[Text]) -> None:
        if place in self.values:
            raise key.error(f"'{shorten(place[-1])}' is given twice. Remove or rename one.")
        if len(self.values) > 2 * MAX_NAMES:
            raise key.error(f"the count of names is past the limit of {MAX_NAMES:,}. Use fewer.")
        self.keys[place], self.values[place] = key, value

    @staticmethod
    def key(section: str, key: Text) -> str:
        if section == "sets":
            return _choose(key, _SET_KEYS, "set")
        return state_of(key) if section == "dynamics" else plain_name(key.value.strip())

    def override(self, overrides: Mapping[str, Text]) -> None:
        known = [place[1] for place in self.values if place[0] == "parameters"]
        for name, value in overrides.items():
            if (plain := plain_name(name.strip())) not in known:
                raise InputError(f"there is no parameter '{shorten(name)}'. {suggest(name, known)}")
            self.values["parameters", plain] = value

    def names(self, *sections: str) -> dict[str, None]:
        return dict.fromkeys(place[1] for place in self.values if place[0] in sections)

    def expressions(self) -> Iterator[tuple[str, Text]]:
        """Each expression or set as it was typed, with its section."""
        for (section, *_), value in self.values.items():
            if section not in ("name", "property"):
                yield from ((section, t) for t in (value if isinstance(value, list) else [value]))

    def used(self) -> set[str]:
        declared = self.names(*KINDS)
        return {token.text for _, text in self.expressions() for token in tokens(text, declared)}

    def read_dots(self) -> None:
        """Rename a state x_dot to x, where it can only be the derivative of x."""
        if not any(name.lower().endswith("dot") for name in self.names("dynamics")):
            return
        declared, used = self.names(*KINDS), self.used()
        before, self.values = self.values, {}
        for place, value in before.items():
            key = self.keys[place]
            if place[0] == "dynamics" and not is_marked(key, place[1]):
                place = ("dynamics", undotted(place[1], declared, used))
            self.put(place, key, value)

    def strict_form(self) -> dict[str, Any]:
        declared = self.names(*KINDS)
        timed = {**declared, time_name(declared): None}
        self.check_sets_present()
        data: dict[str, Any] = {}
        for place, value in self.values.items():
            if place == ("name",):
                if name := re.sub("[\u200c\u200d]", "", self.single(place, value).value).strip():
                    data["name"] = name  # Joiners, as in emoji, do not count as printable.
                continue
            if place == ("property",):
                self.texts[place] = self.single(place, value)
                data["property"] = re.sub(
                    r"[\s_‐‑–—−]+", "-", self.texts[place].value.strip().lower()
                )
                continue
            names = timed if place[0] in TIMED else declared
            if place == ("horizon",):
                self.texts[place] = strict(self.single(place, value), names)
                data["horizon"] = self.texts[place].value
                continue
            table = data.setdefault(place[0], {})
            if place[0] in BOUNDED:
                pair = [strict(bound, names) for bound in self.pair(place, value)]
                self.texts.update({(*place, side): text for side, text in enumerate(pair)})
                table[place[1]] = [text.value for text in pair]
            elif place[0] != "sets":
                self.texts[place] = strict(self.single(place, value), names)
                table[place[1]] = self.texts[place].value
        for key in SETS:
            if clauses := self.clauses(key, timed):
                self.texts["sets", key] = _conjunction(clauses, timed, equations=key == "initial")
                data["sets"][key] = self.texts["sets", key].value
        sets = data.get("sets", {})
        if "target" not in sets and ("horizon" in data or "domain" in sets):
            data.setdefault("property", "safe")
        if data.get("property") == "stable":
            data.setdefault("sets", {}).setdefault("safe", "true")
        return data

    def check_start_time(self, problem: WrittenProblem) -> None:
        """An initial set such as 0 <= t <= 6 means other start times, and would get only 0."""
        if problem.clock is None or problem.initial is None:
            return
        start = conjuncts(problem.parse_set(f"{problem.clock} = 0"))
        for atom in atoms(problem.initial):
            if atom.expr.variables == {problem.clock} and atom not in start:
                raise self.texts["sets", "initial"].error(
                    f"the time {problem.clock} starts at 0. For other start times, declare it as "
                    f"a state, with {problem.clock} = 1 under [dynamics]."
                )

    def raise_doubts(self) -> None:
        warn_of_unprimed({name: self.keys["dynamics", name] for name in self.names("dynamics")})
        names, parameters = self.names(*KINDS), self.names("parameters")
        for section in ("parameters", "definitions"):
            key = self.keys.get((section, "horizon"))
            if key and ("horizon",) not in self.keys and "horizon" not in self.used():
                key.warn("this name is not used. For a horizon, move the line above every section.")
        for section, text in self.expressions():
            if section not in ("parameters", *BOUNDED):
                warn_of_exponents(text, names)
            elif not NUMBER.fullmatch(text.value.lstrip("+-")):
                warn_of_exponents(text, parameters)

    def warnings(self) -> list[str]:
        texts = (*self.keys.values(), *(text for _, text in self.expressions()))
        sources = {id(text.source): text.source for text in texts}
        return [warning for source in sources.values() for warning in source.warnings]

    def check_sets_present(self) -> None:
        """A forgotten heading makes states of the sets."""
        if ("sets",) not in self.keys:
            for key in self.keys.values():
                if key.value.lower() in _SET_KEYS:
                    _choose(key, (), "key")

    def single(self, place: Place, value: Text | list[Text]) -> Text:
        if isinstance(value, list):
            remedy = "Give one value. An interval belongs under [disturbances] or [controls]."
            if place[0] == "parameters":
                remedy += " Vectors and matrices are not supported."
            raise self.keys[place].error(f"a list cannot stand here. {remedy}")
        return value

    def pair(self, place: Place, value: Text | list[Text]) -> list[Text]:
        if isinstance(value, list) and len(value) == 2:
            return value
        reason = "expected a lower and an upper bound, as in [-0.1, 0.1]."
        if isinstance(value, list) and len(value) > 2:
            reason += " If these are decimal commas, write points."
        raise self.keys[place].error(reason)

    def items(self, key: str, names: Collection[str]) -> list[Text]:
        value = self.values.get(("sets", key))
        if value == [] and key != "unsafe":
            raise self.keys["sets", key].error("this list is empty. Give at least one inequality.")
        items = [value] if isinstance(value, Text) else value or []
        return [strict(item, names) for item in items]

    def clauses(self, key: str, names: Collection[str]) -> list[tuple[bool, Text]]:
        """The parts that a set is the intersection of, each with whether it is an obstacle."""
        obstacles = self.items("unsafe", names) if key == "safe" else []
        if obstacles and "not" in names:
            raise self.keys["sets", "unsafe"].error("'not' is a declared name here. Rename it.")
        return [(False, t) for t in self.items(key, names)] + [(True, t) for t in obstacles]


def _conjunction(clauses: list[tuple[bool, Text]], names: Collection[str], equations: bool) -> Text:
    if len(clauses) == 1 and not clauses[0][0]:
        return clauses[0][1]
    variables = {name: var(name) for name in names}
    parts: list[str] = []
    origins: list[int] = []
    for obstacle, text in clauses:
        try:  # Each must stand alone, or a stray bracket could reach into its neighbour.
            parse_formula(text.value, variables, equations=equations)
        except ParseError as error:
            raise text.error(error.reason, error.column) from None
        opening = "not (" if obstacle else "(" if re.search(r"or\b|\bor", text.value) else ""
        before, after = " and " * bool(parts) + opening, ")" * bool(opening)
        parts.append(before + text.value + after)
        origins += [text.origins[0]] * len(before) + [*text.origins[:-1]]
        origins += [text.origins[-1]] * len(after)
    return Text("".join(parts), text.source, [*origins, text.origins[-1]])
