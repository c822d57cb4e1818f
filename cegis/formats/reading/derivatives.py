"""The ways to write "the derivative of x" on the left of an equation."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection

from cegis.formats.reading.spelling import BUILT_IN, plain_name
from cegis.formats.reading.text import Text

_DOTTED = re.compile(r"(\w+?)_?dot", re.IGNORECASE)


def state_of(key: Text) -> str:
    """The state that x, x', ẋ or dx/dt stands for."""
    name = key.value.strip()
    if re.search("(''|[″\u0308]|′′|’’)$", unicodedata.normalize("NFD", name)):
        raise key.error(
            'equations must be of first order. For x\'\' = f, write x = "v" and v = "f".'
        )
    if name.startswith("d") and "".join(name.split()).endswith("/dt"):
        return plain_name(name[1:].rpartition("/")[0].strip())
    if name.endswith(("'", "′", "’")):
        return plain_name(name[:-1])
    return plain_name(unicodedata.normalize("NFD", name).replace("\u0307", "", 1))


def is_marked(key: Text, state: str) -> bool:
    """Whether the key says that it is a derivative, and is not just the state's name."""
    return plain_name(key.value.strip()) != state


def undotted(name: str, declared: Collection[str], used: Collection[str]) -> str:
    """x for x_dot or xdot, if x is used and can mean nothing else. Otherwise the name itself."""
    match = _DOTTED.fullmatch(name)
    if match and match[1] in used and match[1] not in declared and match[1] not in BUILT_IN:
        return match[1]
    return name
