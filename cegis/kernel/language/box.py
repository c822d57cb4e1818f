"""Closed boxes with exact bounds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from cegis.kernel.language.expr import const, var
from cegis.kernel.language.formula import Formula, all_of, greater


@dataclass(frozen=True)
class Box:
    """A closed interval for each name, in order. An interval may be a single point."""

    names: tuple[str, ...] = ()
    lows: tuple[Fraction, ...] = ()
    highs: tuple[Fraction, ...] = ()

    @classmethod
    def of(cls, bounds: Mapping[str, tuple[Fraction | int, Fraction | int]]) -> Box:
        lows = tuple(Fraction(low) for low, _ in bounds.values())
        return cls(tuple(bounds), lows, tuple(Fraction(high) for _, high in bounds.values()))

    @classmethod
    def point(cls, values: Mapping[str, Fraction | float]) -> Box:
        exact = tuple(Fraction(value) for value in values.values())
        return cls(tuple(values), exact, exact)

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[tuple[str, Fraction, Fraction]]:
        return zip(self.names, self.lows, self.highs, strict=True)

    def __mul__(self, other: Box) -> Box:
        """The Cartesian product."""
        return Box(self.names + other.names, self.lows + other.lows, self.highs + other.highs)

    @property
    def centre(self) -> tuple[Fraction, ...]:
        return tuple((low + high) / 2 for _, low, high in self)

    @property
    def radii(self) -> tuple[Fraction, ...]:
        return tuple((high - low) / 2 for _, low, high in self)

    def with_bounds(self, axis: int, low: Fraction, high: Fraction) -> Box:
        lows = (*self.lows[:axis], low, *self.lows[axis + 1 :])
        return Box(self.names, lows, (*self.highs[:axis], high, *self.highs[axis + 1 :]))

    def halves(self, axis: int) -> tuple[Box, Box]:
        low, high = self.lows[axis], self.highs[axis]
        middle = (low + high) / 2
        return self.with_bounds(axis, low, middle), self.with_bounds(axis, middle, high)

    def formula(self) -> Formula:
        return all_of(
            greater(left, right, strict=False)
            for name, low, high in self
            for left, right in ((var(name), const(low)), (const(high), var(name)))
        )


def within(inner: Box, outer: Box) -> bool:
    pairs = zip(inner, outer, strict=True)
    return all(name == same and a <= low and high <= b for (name, low, high), (same, a, b) in pairs)
