"""The many spellings of each symbol and name, and the strict one that each stands for."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

from cegis.formats.reading.text import Text
from cegis.kernel.language.derived import YIELDING
from cegis.kernel.language.syntax import CALLS

_SPELLINGS = {
    "-": "− – — ‐ ‑ ‒",
    "*": "· ⋅ ∙ • × ∗ .* \u0387",
    "/": "÷ ∕ ⁄ ./",
    "^": "ˆ .^",
    "<=": "≤ ⩽ ≦ =<",
    ">=": "≥ ⩾ ≧",
    "(": "{ [",
    ")": "} ]",
    "and": "&& & ∧",
    "or": "∨",
    "not": "! ~ ¬",
    "sqrt": "√",
    "cbrt": "∛",
}
_SYMBOLS = {other: strict for strict, others in _SPELLINGS.items() for other in others.split()}
_WORDS = {
    "π": "pi",
    "ln": "log",
    "arctan": "atan",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan2": "atan2",
}
_LOGIC = ("and", "or", "not", "true", "false")
#: What may stand before a bracket of arguments. A norm is written out for the strict syntax.
CALLABLE = frozenset({*CALLS, "norm"})
BUILT_IN = frozenset({*CALLABLE, *_LOGIC, "pi", "in"}) - YIELDING

_RAISED, _FRACTIONS = "⁰¹²³⁴⁵⁶⁷⁸⁹", "½⅓⅔¼¾"
_LOWERED = str.maketrans(_RAISED + "⁺⁻", "0123456789+-")
_LETTER = rf"[^\W\d{_RAISED}{_FRACTIONS}ˆ]"
_DIGITS = "[0-9]+(?:_[0-9]+)*"
_PIECE = re.compile(
    r"(?P<space>\s+)"
    rf"|(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+−–]?{_DIGITS})?)"
    rf"|(?P<fraction>[{_FRACTIONS}])"
    rf"|(?P<raised>[⁺⁻]?[{_RAISED}]+)"
    rf"|(?P<name>{_LETTER}(?:{_LETTER}|\d|[\u0300-\u036f])*+)"
    r"|\*\*|[<>=!~]=|=[<>]|<>|&&|\|\||\.[*/^]|."
)


class Token(NamedTuple):
    kind: str  # space, number, raised (a superscript), name or symbol.
    text: str
    column: int


def plain_name(name: str) -> str:
    """x₁ as x1, and an italic or variant letter as the plain one. A raised letter is a power."""
    if any(unicodedata.decomposition(c).startswith("<super>") for c in name if not c.isascii()):
        return name
    return unicodedata.normalize("NFKC", name)


def tokens(text: Text, names: Collection[str]) -> Iterator[Token]:
    for match in _PIECE.finditer(text.value):
        kind, piece = match.lastgroup or "symbol", match[0]
        if kind == "number":
            piece = re.sub("[−–]", "-", piece.replace("_", ""))
            piece = re.sub(
                "([eE][-+]?)0+(?=[0-9]{4})", r"\1", piece
            )  # An exponent's length is limited.
        elif kind == "fraction":
            kind, piece = "number", "({}/{})".format(*unicodedata.normalize("NFKC", piece)[::2])
        elif kind == "raised":
            piece = "^" + piece.translate(_LOWERED)
        elif kind == "name":
            piece = _word(plain_name(piece), names)
        elif kind == "space":
            piece = piece if piece.strip(" ") == "" else " "
        elif piece in _SYMBOLS:
            piece = _SYMBOLS[piece]
            if piece in names:
                raise text.error(f"'{piece}' is a declared name here. Rename it.", match.start())
            kind = "name" if piece.isalpha() else kind
        yield Token(kind, piece, match.start())


def _word(word: str, names: Collection[str]) -> str:
    strict = word.lower() if word.lower() in _LOGIC else _WORDS.get(word, word)
    return word if word in names or strict in names else strict
