"""Mathematics as people type and paste it, rewritten in the strict syntax.

Strict text comes through unchanged. What could mean two things is refused.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NoReturn

from cegis.formats.reading import hints
from cegis.formats.reading.intervals import without_intervals
from cegis.formats.reading.spelling import CALLABLE, Token, tokens
from cegis.formats.reading.text import Text
from cegis.kernel.language.derived import YIELDING
from cegis.kernel.language.syntax import COMPARISONS, shorten, unknown_word

_NOTHING = Token("space", "", 0)
_SEVERAL = ("min", "max", "norm", "hypot", "atan2")  # The functions of more than one argument.


def strict(text: Text, names: Collection[str]) -> Text:
    return text.rewritten(_Rewriter(text, names).run())


@dataclass
class _Level:
    """What has been seen so far within one pair of brackets."""

    opener: str = ""  # "(", "|", or the function that is being called.
    dividing: bool = False  # The current factor follows a '/'.
    exponent: bool = False  # The current factor has an exponent whose end is not plain to see.
    spaced_comma: bool = False
    digit_comma: int | None = None  # The column of a comma between two digits.
    starts: list[int] = field(default_factory=list)  # The first piece of each argument of a norm.


class _Rewriter:
    def __init__(self, text: Text, names: Collection[str]) -> None:
        self.text, self.names = text, names
        self.tokens: list[Token] = []
        self.gaps: list[str] = []  # The space before each token.
        gap = ""
        for token in without_intervals(text, [*tokens(text, names)], names):
            if token.kind != "space":
                self.gaps.append(gap if self.tokens else "")
                self.tokens.append(token)
            gap = token.text if token.kind == "space" else ""
        self.at = 0
        self.levels = [_Level()]
        self.after_value = False
        self.pieces: list[tuple[str, int]] = []

    def run(self) -> list[tuple[str, int]]:
        for at, token in enumerate(self.tokens):
            self.at = at
            getattr(self, token.kind)(token.text)
        if self.levels[-1].opener == "|":
            self.fail("a '|' is never closed. Write abs(x) for |x|, and 'or' for a union.")
        return self.pieces

    def peek(self, ahead: int) -> Token:
        at = self.at + ahead
        return self.tokens[at] if 0 <= at < len(self.tokens) else _NOTHING

    def fail(self, reason: str) -> NoReturn:
        raise self.text.error(reason, self.peek(0).column)

    def emit(self, piece: str, value: bool) -> None:
        gap, last = self.gaps[self.at], self.pieces[-1][0][-1] if self.pieces else " "
        if last == "*" and self.after_value:
            gap = ""
        elif not gap and self.joins(last, piece):
            gap = " "
        column = self.peek(0).column
        self.pieces += [(gap, column), (piece, column)]
        self.after_value = value

    def joins(self, last: str, piece: str) -> bool:
        """Whether two tokens would be read as one if nothing stood between them."""
        words = (last.isalnum() or last in "._") and (piece[0].isalnum() or piece[0] in "._")
        return words or last + piece[0] == "**"

    def start_value(self) -> None:
        """Supply the '*' between two values that stand side by side."""
        level = self.levels[-1]
        if not self.after_value:
            return
        if level.dividing:
            self.fail("this is ambiguous: 1/2x may be (1/2)*x or 1/(2*x). Add '*' or brackets.")
        if level.exponent:
            self.fail("this is ambiguous: a^bx may be (a^b)*x or a^(b*x). Add '*' or brackets.")
        self.pieces.append(("*", self.peek(0).column))

    def number(self, piece: str) -> None:
        if self.after_value:
            self.fail("an operator is missing before this number. Add one, or remove the space.")
        whole = self.peek(-2).text.isdigit() and self.peek(-3).text not in ("^", "**")
        dot = self.peek(-1).column if self.peek(-1).text == "*" else None
        raised = self.peek(1).text.startswith(("^", "**"))
        if whole and dot and self.text.value[dot] == "·" and not (self.gaps[self.at] or raised):
            raise self.text.error(
                "this is ambiguous: 2·5 may be 2.5 or 2*5. Write one of these.", dot
            )
        self.emit(piece, value=True)

    def raised(self, piece: str) -> None:
        if self.gaps[self.at] or self.peek(-1).kind == "raised":
            self.fail("this superscript has no base. Write it straight after one, as in x².")
        if self.peek(1).text in ("^", "**"):
            self.fail("this is ambiguous: a power of a power. Add brackets.")
        self.emit(piece, value=True)

    def name(self, word: str) -> None:
        declared = word in self.names
        joins = word in ("and", "or") and self.after_value
        if joins or (word in ("and", "or", "not") and not declared):
            self.operator(word)
        else:
            yields = word == "norm" or (word in YIELDING and self.text.source.is_typed)
            function = word in CALLABLE and not (declared and yields)
            known = declared or function or word in ("pi", "true", "false")
            called = self.peek(1).text == "("
            if not known or (function and not (declared or called)):
                self.fail(
                    hints.for_name(word, self.names) or unknown_word(word, called, self.names)
                )
            self.start_value()
            self.emit(word, value=not (called and function))

    def symbol(self, piece: str) -> None:
        if piece == "(":
            self.open()
        elif piece == ")":
            self.close()
        elif piece in ("|", "||"):
            self.bars(piece)
        elif piece == ",":
            self.comma()
        elif piece in ("+", "-", "*", "/", "^", "**") or piece in COMPARISONS:
            self.operator(piece)
        else:
            self.fail(hints.for_symbol(piece))

    def operator(self, piece: str) -> None:
        level = self.levels[-1]
        if piece in ("^", "**"):  # x^2y is read as in print, but 2^3x and x^-2y are not.
            whole = self.peek(1).kind == "number" and self.peek(1).text.isdigit()
            level.exponent |= not whole or self.peek(-1).kind == "number"
        elif self.after_value:
            level.dividing, level.exponent = piece == "/", False
        self.after_value = False
        self.emit(piece, value=False)

    def open(self) -> None:
        before, inside = self.peek(-1), self.peek(1)
        lone = inside.kind in ("name", "number") and self.peek(2).text == ")"
        if self.after_value and before.kind == "name" and lone:
            name = shorten(before.text)
            self.fail(
                f"this is ambiguous: {name} is not a function. Write {name} alone, or add '*'."
            )
        opener = before.text if before.kind == "name" and not self.after_value else "("
        self.start_value()
        self.levels.append(_Level("(" if opener in ("and", "or", "not") else opener))
        self.emit("(", value=False)
        if opener == "norm":
            self.levels[-1].starts.append(len(self.pieces))

    def close(self) -> None:
        if self.levels[-1].opener == "|" and self.peek(0).text == ")":
            self.fail("expected the closing '|'. Write abs(x) for |x|, and 'or' for a union.")
        if self.levels[-1].opener == "norm":
            self.end_norm()
        if len(self.levels) > 1:
            self.levels.pop()
        self.after_value = False
        self.emit(")", value=True)

    def square(self) -> None:
        """Square the argument of a norm that ends here. Each token is a gap and a piece."""
        start, column = self.levels[-1].starts[-1], self.peek(0).column
        if len(self.pieces) > start + 2:
            piece, at = self.pieces[start + 1]
            self.pieces[start + 1] = "(" + piece, at
            self.pieces.append((")", column))
        self.pieces.append(("^2", column))

    def end_norm(self) -> None:
        """norm(x, y) is sqrt(x^2 + y^2), and norm(x) is abs(x)."""
        first, *others = self.levels[-1].starts
        if len(others) == 1 and self.peek(-2).text == "," and self.peek(-1).text in ("1", "2"):
            reason = "this number is read as a component of the vector, not as the norm's order."
            self.text.warn(f"{reason} If that is meant, add '.0'.", self.peek(-1).column)
        if others:
            self.square()
        name = first - 3  # The bracket and its gap stand between.
        self.pieces[name] = "sqrt" if others else "abs", self.pieces[name][1]

    def bars(self, piece: str) -> None:
        between_sets = self.peek(-1).text == ")" and self.peek(1).text in ("(", "not")
        if self.after_value and self.levels[-1].opener == "|":
            self.close()
            if piece == "||":  # The second bar closes an outer pair, or opens the next: |x||y|.
                self.gaps[self.at] = ""
                self.bars("|")
        elif self.after_value and (piece == "||" or between_sets):
            self.operator("or")
        elif piece == "|":
            self.start_value()
            self.levels.append(_Level("|"))
            self.emit("abs(", value=False)
        else:
            self.fail(hints.NORM)

    def comma(self) -> None:
        level, spaced = self.levels[-1], "".join(self.gaps[self.at : self.at + 2])
        if self.peek(-1).kind == self.peek(1).kind == "number" and not spaced:
            level.digit_comma = self.peek(0).column
        level.spaced_comma |= bool(spaced)
        # max(0,5) has two arguments, but max(x, 0,5) may have two or three.
        if level.digit_comma is not None and (level.opener not in _SEVERAL or level.spaced_comma):
            raise self.text.error(hints.DECIMAL_COMMA, level.digit_comma)
        if level.opener in ("", "(", "|"):
            self.fail(hints.NORM if any(each.starts for each in self.levels) else hints.COMMA)
        if level.opener == "norm":
            self.square()
            self.gaps[self.at] = " "
            self.operator("+")
            level.starts.append(len(self.pieces))
        else:
            self.operator(",")
