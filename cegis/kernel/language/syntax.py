"""Tokens, and the error that points at a place in a text."""

from __future__ import annotations

import re
from collections.abc import Iterable

from cegis.kernel.errors import InputError
from cegis.kernel.language.derived import DERIVED
from cegis.kernel.language.expr import FUNCTIONS

NAME = re.compile(r"[^\W\d]\w*")
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
TOKEN = re.compile(rf"{NUMBER.pattern}|{NAME.pattern}|\*\*|[<>=!]=|\S")
COMPARISONS = frozenset({"<", "<=", ">", ">=", "=", "=="})
CALLS = (*FUNCTIONS, *DERIVED)

Place = tuple[str | int, ...]


class ParseError(InputError):
    """A fault at `text[column]`. In a problem, `place` is the path to the entry: ("sets", "safe").

    With no text, the fault is in the entry as a whole.
    """

    def __init__(self, reason: str, text: str = "", column: int = 0, place: Place = ()) -> None:
        super().__init__(reason, text, column, place)
        self.reason, self.text, self.column, self.place = reason, text, column, place

    def within(self, *place: str | int) -> ParseError:
        return ParseError(self.reason, self.text, self.column, place)

    def __str__(self) -> str:
        where = ".".join(shorten(str(step)) for step in self.place)
        head = f"{where}: {self.reason}" if where else self.reason
        return f"{head}\n{pointer(self.text, self.column)}" if self.text.strip() else head


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def shorten(text: str) -> str:
    """The user's text, fit to quote in a message."""
    return _printable(text if len(text) <= 40 else text[:37] + "...")


def pointer(text: str, column: int) -> str:
    """Two lines: the text around a column, and a caret under it."""
    start = max(0, column - 70)
    before = ("..." if start else "") + text[start:column]
    after = text[column : start + 92] + ("..." if len(text) > start + 92 else "")
    return f"    {_printable(before + after)}\n    {' ' * len(before)}^"


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest choice, or else a list of them."""
    import difflib

    known = list(choices)
    folded = {choice.lower(): choice for choice in known}
    if near := difflib.get_close_matches(word[:100].lower(), folded, n=1):
        return f"Did you mean '{shorten(folded[near[0]])}'?"
    listed = ", ".join(map(shorten, known[:12])) + (", ..." if len(known) > 12 else "")
    return f"Choose from: {listed}." if known else "None is declared."


def unknown_word(word: str, called: bool, names: Iterable[str]) -> str:
    """Why a word cannot stand as a value, or before a bracket if `called`."""
    if word in CALLS:
        return f"{word} is a function. Put its argument in brackets: {word}(...)."
    if called:
        return f"unknown function '{shorten(word)}'. {suggest(word, CALLS)}"
    return f"unknown name '{shorten(word)}'. {suggest(word, [*names, 'pi'])}"
