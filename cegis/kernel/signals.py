"""Piecewise constant disturbances, under which a refutation's run is followed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, const, substitute


@dataclass(frozen=True)
class Hold:
    """The disturbances have these values from `since` until the next hold, or for ever."""

    since: Fraction
    values: Mapping[str, Fraction]


def read_signal(data: Mapping[str, Any], names: tuple[str, ...]) -> tuple[Hold, ...]:
    """The signal under the key "disturbances"."""

    def hold(value: Any) -> Hold:
        since = read.field(read.table(value), "since", read.moment)
        return Hold(since, read.field(value, "values", lambda v: read.named(v, names, read.number)))

    return read.optional(data, "disturbances", read.listed(hold)) or ()


def values_between(signal: tuple[Hold, ...], begin: Fraction, end: Fraction | None) -> Box:
    """A box round the signal's values from `begin` to just before `end`, or for ever."""
    held = [hold for hold in signal if hold.since <= begin][-1:]
    held += [hold for hold in signal if begin < hold.since and (end is None or hold.since < end)]
    columns = {
        name: [hold.values[name] for hold in held] for name in (held[0].values if held else ())
    }
    return Box.of({name: (min(column), max(column)) for name, column in columns.items()})


def held_field(field: Mapping[str, Expr], held: Box) -> dict[str, Expr]:
    """The dynamics under a constant disturbance."""
    if held.lows != held.highs:
        raise Invalid("the disturbance must be constant from the stated time on")
    values = {name: const(value) for name, value, _ in held}
    try:
        return {name: substitute(rate, values) for name, rate in field.items()}
    except ZeroDivisionError:
        raise Invalid("the dynamics divide by zero under this disturbance") from None
