"""Bytes to text, however an editor saved them."""

from __future__ import annotations

import codecs
import re

from cegis.errors import InputError
from cegis.formats.reading.text import Source

MAX_BYTES = 2_000_000

_MARKS = (  # UTF-32 comes first: its mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LETTER = rb"[\xc0-\xd6\xd8-\xf6\xf8-\xfe]"
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_FENCED = re.compile(r"(\s*+)```\w*+ *+(\n.*\n)``` *+\s*+", re.DOTALL)  # As copied from Markdown.


def source_of(label: str, text: str) -> Source:
    """The text with plain line ends, and without marks that no editor shows."""
    if len(text) > MAX_BYTES:
        raise _too_long(label)
    plain = re.sub("\r{0,2}\n|\r", "\n", text)
    plain = _INVISIBLE.sub("", plain).rstrip("\x1a")
    fenced = _FENCED.fullmatch(plain)
    return Source(label, fenced[1] + fenced[2] if fenced else plain)


def decode(label: str, data: bytes) -> Source:
    if len(data) > MAX_BYTES:
        raise _too_long(label)
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if wide is None and b"\0" in data:  # UTF-16 with no mark: ASCII leaves every other byte 0.
        wide = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide is None:
            return _legacy(label, data.removeprefix(codecs.BOM_UTF8))
        text = "\0"
    if "\0" in text:
        raise InputError(f"{label} is not a text file, or is damaged. Save it as UTF-8 text.")
    return source_of(label, text)


def _too_long(label: str) -> InputError:
    return InputError(f"{label} is past the limit of {MAX_BYTES:,} bytes. Is it a problem file?")


def _utf8(line: bytes) -> str | None:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return None


def _legacy(label: str, data: bytes) -> Source:
    """Nothing in a file names its code page, so warn if the guess matters outside comments."""
    lines = data.splitlines()
    doubtful = {i: code for i, s in enumerate(lines) if _utf8(code := s.partition(b"#")[0]) is None}
    code = b"\n".join(doubtful.values())
    # Accented letters stand among plain ones; Greek letters stand alone.
    accented = re.search(b"[A-Za-z]%b|%b[A-Za-z]" % (_LETTER, _LETTER), code)
    page = 1253 if re.search(_LETTER, code) and not accented else 1252
    texts = [
        line.decode(f"cp{page}" if i in doubtful else "utf-8", "replace")
        for i, line in enumerate(lines)
    ]
    source = source_of(label, "\n".join(texts))
    if doubtful:
        first = min(doubtful)
        start = sum(len(text) + 1 for text in texts[:first])
        column = next(i for i, character in enumerate(texts[first]) if not character.isascii())
        reason = f"this is not UTF-8, and was read as Windows-{page}. To be sure, save it as UTF-8."
        source.span(start, start + column).warn(reason, column)
    return source
