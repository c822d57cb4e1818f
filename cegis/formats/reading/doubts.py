"""Warnings for text that has one meaning here, and may have been typed with another."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from cegis.formats.reading.derivatives import is_marked
from cegis.formats.reading.spelling import tokens
from cegis.formats.reading.text import Text
from cegis.kernel.language.syntax import shorten

_EXPONENT = re.compile(r"([0-9.]+)([eE][0-9]*)([-+][0-9]+)?")


def warn_of_unprimed(keys: Mapping[str, Text]) -> None:
    """`keys` has each state's key. A plain one among derivatives is often meant as a formula."""
    plain = [state for state, key in keys.items() if not is_marked(key, state)]
    if 0 < len(plain) < len(keys):
        name = shorten(plain[0])
        likewise = f" The same goes for {shorten(', '.join(plain[1:]))}." if plain[1:] else ""
        keys[plain[0]].warn(
            f"this line gives the derivative of a state {name}, though it has no prime and others "
            f"do. If it is a formula for {name}, move it to [definitions]. If not, write {name}'."
            + likewise
        )


def warn_of_exponents(text: Text, names: Collection[str]) -> None:
    """Products need no '*', so 2e-1 may be meant as 2*e - 1, and 2e1 as 2*e1."""
    for token in tokens(text, ()) if text.source.is_typed else ():
        match = _EXPONENT.fullmatch(token.text)
        if match and match[2] in names and match[1] != "1":  # Nobody writes 1e for e.
            number, product = shorten(match[0]), shorten("{}*{}{}".format(*match.groups("")))
            reason = (
                f"{number} is read as one number, though {shorten(match[2])} is a name here. "
                f"For a product, write {product}. For the number, write it with no exponent."
            )
            text.warn(reason, token.column)
            return
