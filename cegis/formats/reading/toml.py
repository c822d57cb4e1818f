"""TOML as people type it.

`tomllib` reports no positions and refuses Greek keys, `x' =`, curly quotes and unquoted formulas,
so this scanner reads the file. On valid TOML the tests hold it to `tomllib`'s result.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal

from cegis.formats.reading.text import Entry, Source, SourceError, Text

_BLANK = re.compile(r"[^\S\n]*(?:#.*)?")
_BLANK_LINES = re.compile(r"(?:\s+|#.*)*+")
_BARE_KEY = re.compile(r"""[^\s=.#:\[\]{},"“”„]+(?:[^\S\n]*/[^\S\n]*dt)?""")
_ESCAPE = re.compile(r'\\(?:([btnfr"\\])|u([0-9a-fA-F]{4})|U([0-9a-fA-F]{8})|[^\S\n]*\n\s*)')
_ESCAPED = dict(zip('btnfr"\\', '\b\t\n\f\r"\\', strict=True))
_BASED = re.compile(r"0x(?:_?[0-9a-fA-F]){1,9999}|0o(?:_?[0-7]){1,9999}|0b(?:_?[01]){1,9999}")
_DOUBLE, _SINGLE = '"“”„«»', "'‘’‚"
_MAX_PATH = 8


def entries(source: Source) -> Iterator[Entry]:
    """Every heading and value, in order."""
    scanner = _Scanner(source)
    section: tuple[Text, ...] = ()
    while scanner.skip(_BLANK_LINES):
        if scanner.take("["):
            section = scanner.path()
            scanner.require("]", "expected ']' to end the name of the section.")
            yield Entry(section)
        else:
            yield from scanner.assignment(section, "")
        if scanner.skip(_BLANK) not in ("", "\n"):
            raise scanner.error(
                "expected the line to end. Put the whole value in one pair of quotes."
            )


class _Scanner:
    def __init__(self, source: Source) -> None:
        self.source, self.text, self.at = source, source.content, 0

    def error(self, reason: str, at: int | None = None) -> SourceError:
        return self.source.error(reason, self.at if at is None else at)

    def skip(self, blank: re.Pattern[str]) -> str:
        """Move to the next character that matters, and return it."""
        if match := blank.match(self.text, self.at):
            self.at = match.end()
        return self.text[self.at : self.at + 1]

    def take(self, character: str) -> bool:
        found = self.text.startswith(character, self.at)
        self.at += found
        return found

    def require(self, character: str, reason: str) -> None:
        if not self.take(character):
            raise self.error(reason)

    def path(self) -> tuple[Text, ...]:
        keys = [self.key()]
        while self.skip(_BLANK) == ".":
            self.at += 1
            keys.append(self.key())
        return tuple(keys)

    def key(self) -> Text:
        first = self.skip(_BLANK)
        if first and first in _DOUBLE + _SINGLE:
            return self.string()
        if first == "{":
            raise self.error("this looks like JSON. Give a problem file, which is TOML.")
        if first in (";", "%", "/"):
            raise self.error("expected a name. To write a comment, start it with '#'.")
        if not (match := _BARE_KEY.match(self.text, self.at)):
            raise self.error('expected a name, as in [dynamics] or x = "-x".')
        self.at = match.end()
        return self.source.span(*match.span())

    def assignment(self, parent: tuple[Text, ...], stops: str) -> Iterator[Entry]:
        path = parent + self.path()
        self.require("=", "expected '='. Write each entry as name = \"value\", on one line.")
        first = self.skip(_BLANK)
        if first == "[":
            yield Entry(path, [self.scalar(",]") for _ in self.items("]")])
        elif first == "{" and len(path) < _MAX_PATH:
            yield Entry(path)
            for _ in self.items("}"):
                yield from self.assignment(path, ",}")
        else:
            yield Entry(path, self.scalar(stops))

    def items(self, closer: str) -> Iterator[None]:
        """Stop at the start of each item between brackets."""
        opening = self.at
        self.at += 1
        while self.skip(_BLANK_LINES) not in (closer, ""):
            yield
            if self.skip(_BLANK_LINES) not in (closer, "") and not self.take(","):
                reason = f"expected ',' or '{closer}' after each item of the list that starts here."
                raise self.error(reason, opening)
        if not self.take(closer):
            raise self.error(f"this bracket is never closed. Add a '{closer}'.", opening)

    def scalar(self, stops: str) -> Text:
        first = self.text[self.at : self.at + 1]
        if first and first in _DOUBLE + _SINGLE:
            return self.string()
        if first in ("[", "{"):
            remedy = "Remove the inner brackets: matrices are not supported."
            raise self.error(f"a list holds only numbers and expressions. {remedy}")
        return self.bare(stops)

    def bare(self, stops: str) -> Text:
        """A number, or a formula with no quotes."""
        start, depth = self.at, 0
        while (character := self.text[self.at : self.at + 1]) not in ("", "\n", "#"):
            if depth <= 0 and character in stops:
                break
            depth += (character == "(") - (character == ")")
            self.at += 1
        value = self.source.span(start, start + len(self.text[start : self.at].rstrip()))
        if not value.value:
            raise value.error("expected a value: a number, or an expression in quotes.")
        if _BASED.fullmatch(value.value):
            return value.replaced(str(Decimal(int(value.value, 0))))  # str(int) limits the length.
        return value

    def string(self) -> Text:
        opening, quote = self.at, self.text[self.at]
        triple = quote in "\"'" and self.text.startswith(quote * 3, opening)
        self.at += 3 if triple else 1
        if triple:
            self.take("\n")
        closers = _DOUBLE if quote in _DOUBLE else _SINGLE
        if quote in "\"'" and (triple or self.closes(quote)):
            closers = quote  # In valid TOML, curly quotes are ordinary characters.
        characters: list[str] = []
        origins: list[int] = []
        while True:
            character, at = self.text[self.at : self.at + 1], self.at
            if not character or (character == "\n" and not triple):
                remedy = 'Add the closing one, or use """ round text of several lines.'
                raise self.error(f"this quote is never closed. {remedy}", opening)
            if character in closers and (not triple or self.ends_triple(quote)):
                self.at += 3 if triple else 1
                return Text("".join(characters), self.source, [*origins, at])
            if character == "\\" and quote == '"':
                character = self.escape()
            else:
                self.at += 1
            if character:
                characters.append(character)
                origins.append(at)

    def closes(self, quote: str) -> bool:
        found = self.text.find(quote, self.at)
        return found >= 0 and self.text.find("\n", self.at, found) < 0

    def ends_triple(self, quote: str) -> bool:
        ahead = self.text[self.at : self.at + 4]
        return ahead.startswith(quote * 3) and ahead != quote * 4

    def escape(self) -> str:
        match = _ESCAPE.match(self.text, self.at)
        code = int(match[2] or match[3] or "0", 16) if match else 0
        if not match or code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
            raise self.error("a backslash cannot stand here. For LaTeX's \\sin x, write sin(x).")
        self.at = match.end()
        return chr(code) if match[2] or match[3] else _ESCAPED.get(match[1], "")
