"""Reading a flowpipe's evidence. It holds choices, and any choice is sound."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cegis.kernel.arithmetic.arrays import Array, nearest
from cegis.kernel.errors import InputError
from cegis.kernel.flowpipe.basis import Order
from cegis.kernel.language import fields as read

MAX_DEGREE = 16
MAX_PAIRS = 60_000


class Segment(NamedTuple):
    """What is done with a cell. With an `order`, it first goes back to time 0.

    It takes the `steps`. Then it has arrived, or else it is halved across the axis `cut`.
    """

    order: Order | None
    steps: tuple[Fraction, ...]
    cut: int | None
    frame: tuple[tuple[Fraction, ...], ...] | None


def segment(value: Any) -> Segment | None:
    """None says that the cell holds no start."""
    if value is None:
        return None
    data = read.table(value)
    return Segment(
        read.optional(data, "order", lambda v: Order(*read.listed(_whole, 3)(v))),
        read.optional(data, "steps", read.listed(_length)) or (),
        read.optional(data, "cut", _whole),
        read.optional(data, "frame", read.listed(read.listed(read.number))),
    )


def metric(evidence: Any, size: int) -> Array:
    reader = read.listed(read.listed(lambda value: nearest(read.number(value)), size), size)
    matrix = np.array(read.field(read.table(evidence), "metric", reader))
    if not (np.abs(matrix).max() < 1e100 and np.diagonal(matrix).min() > 1e-100):
        raise InputError("a flowpipe's metric must have a diagonal from 1e-100 to 1e100")
    return matrix


def require_order(states: int, axes: int, order: Order) -> None:
    degrees = 0 <= order.error <= order.start and 1 <= min(order[:2]) <= max(order) <= MAX_DEGREE
    if not degrees or order.pairs(states, axes) > MAX_PAIRS:
        raise InputError(f"a flowpipe cannot have the degrees {list(order)}")


def _whole(value: Any) -> int:
    number = read.number(value)
    if number % 1 or number < 0:
        raise InputError("expected a whole number")
    return int(number)


def _length(value: Any) -> Fraction:
    return _positive(value) if isinstance(value, list | dict) else _remembered(value)


def _positive(value: Any) -> Fraction:
    if not (length := read.moment(value)):
        raise InputError("a step must have a positive length")
    return length


_remembered = lru_cache(maxsize=1024, typed=True)(_positive)
