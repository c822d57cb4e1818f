"""Reading the fields of a certificate, which anyone may have written."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

from cegis.kernel.errors import InputError
from cegis.kernel.language.box import Box
from cegis.kernel.language.numbers import parse_number

T = TypeVar("T")


@contextmanager
def inside(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in {place}: {error}") from None


def field(data: Mapping[str, Any], key: str, read: Callable[[Any], T]) -> T:
    if key not in data:
        raise InputError(f"the field {key!r} is missing")
    with inside(repr(key)):
        return read(data[key])


def optional(data: Mapping[str, Any], key: str, read: Callable[[Any], T]) -> T | None:
    return None if data.get(key) is None else field(data, key, read)


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError("expected a string")
    return value


def table(value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError("expected an object")
    return value


def number(value: Any) -> Fraction:
    """A JSON number, taken as the decimal that is written, or a string such as "1/3"."""
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal | str):
        raise InputError("expected a number")
    return Fraction(value) if isinstance(value, int) else parse_number(str(value))


def integer(value: Any, low: int, high: int) -> int:
    if type(value) is not int or not low <= value <= high:
        raise InputError(f"expected a whole number from {low} to {high}")
    return value


def one_of(choices: Collection[str]) -> Callable[[Any], str]:
    def choice(value: Any) -> str:
        if text(value) not in choices:
            raise InputError(f"{value[:40]!r} is not one of {', '.join(choices)}")
        return str(value)

    return choice


def named(value: Any, names: Sequence[str], read: Callable[[Any], T]) -> dict[str, T]:
    """An object with exactly these keys."""
    if set(table(value)) != set(names):
        raise InputError(f"expected exactly these entries: {', '.join(names) or 'none'}")
    return {name: field(value, name, read) for name in names}


def _interval(value: Any) -> tuple[Fraction, Fraction]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError("expected [low, high]")
    low, high = map(number, value)
    if low > high:
        raise InputError("the lower bound is above the upper one")
    return low, high


def read_box(value: Any, names: Sequence[str]) -> Box:
    return Box.of(named(value, names, _interval))


def listed(entry: Callable[[Any], T], length: int | None = None) -> Callable[[Any], tuple[T, ...]]:
    """A reader of lists, from a reader of their entries."""

    def entries(value: Any) -> tuple[T, ...]:
        if not isinstance(value, list | tuple) or length not in (None, len(value)):
            raise InputError("expected a list" + (f" of {length} entries" if length else ""))
        return tuple(map(entry, value))

    return entries


def moment(value: Any) -> Fraction:
    time = number(value)
    if not 0 <= time < 1e300:
        raise InputError("expected a time from 0 to 1e300")
    return time
