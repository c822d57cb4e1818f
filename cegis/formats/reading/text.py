"""Pieces of text that remember where they were written, so that an error can point there."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from cegis.errors import InputError
from cegis.kernel.language.syntax import pointer


class SourceError(InputError):
    """A fault at a place in a file or an argument. `line` and `column` count from 1."""

    def __init__(self, message: str, line: int, column: int) -> None:
        super().__init__(message, line, column)
        self.line, self.column = line, column

    def __str__(self) -> str:
        return str(self.args[0])


class ReadingWarning(UserWarning):
    """The input was read in one of several possible ways. The message says which."""


@dataclass(frozen=True)
class Source:
    """A file, or one argument of a function."""

    label: str
    content: str
    is_file: bool = True
    is_typed: bool = True  # By a person, and not printed from a number or a sympy object.
    warnings: list[str] = field(default_factory=list, compare=False)  # Those given so far.

    def span(self, start: int, end: int) -> Text:
        return Text(self.content[start:end], self, range(start, end + 1))

    def error(self, reason: str, offset: int) -> SourceError:
        start = self.content.rfind("\n", 0, offset) + 1
        line, column = self.content.count("\n", 0, start) + 1, offset - start + 1
        shown = self.content[start:].partition("\n")[0]
        where = f"{self.label}:{line}:{column}" if self.is_file else self.label
        caret = f"\n{pointer(shown, column - 1)}" if shown.strip() else ""
        return SourceError(f"{where}: {reason}{caret}", line, column)


@dataclass(frozen=True)
class Text:
    """`value[i]` comes from `source.content[origins[i]]`. One more origin marks the end."""

    value: str
    source: Source
    origins: Sequence[int]

    @classmethod
    def argument(cls, label: str, value: str, is_typed: bool = True) -> Text:
        return Source(label, value, is_file=False, is_typed=is_typed).span(0, len(value))

    def error(self, reason: str, column: int = 0) -> SourceError:
        return self.source.error(reason, self.origins[min(column, len(self.value))])

    def warn(self, reason: str, column: int = 0, category: type[Warning] = ReadingWarning) -> None:
        message = str(self.error(reason, column))
        self.source.warnings.append(message)
        warnings.warn(message, category, stacklevel=2)

    def replaced(self, value: str) -> Text:
        """Other text, all of which points at the start of this."""
        return Text(value, self.source, [self.origins[0]] * (len(value) + 1))

    def rewritten(self, pieces: Iterable[tuple[str, int]]) -> Text:
        """Other text, from pieces that each point at a column of this."""
        parts: list[str] = []
        origins: list[int] = []
        for piece, column in pieces:
            parts.append(piece)
            origins += [self.origins[column]] * len(piece)
        return Text("".join(parts), self.source, [*origins, self.origins[-1]])


@dataclass(frozen=True)
class Entry:
    """A value under a path of keys. A section's heading has no value."""

    path: tuple[Text, ...]
    value: Text | list[Text] | None = None
