"""The runs of one method on one problem, summed up over the seeds."""

from __future__ import annotations

import json
import statistics
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from typing import Any, TypeVar

from cegis.bench.rows import Row

K = TypeVar("K", bound=Hashable)


@dataclass(frozen=True)
class Cell:
    rows: Sequence[Row]

    @property
    def solved(self) -> list[Row]:
        return [row for row in self.rows if row.solved]

    @property
    def counted(self) -> Sequence[Row]:
        """The rows that figures come from: a quick failure must not pass for a quick proof."""
        return self.solved or self.rows

    @property
    def outcome(self) -> str:
        """Such as "proved 2/3, timeout 1/3"."""
        counts = Counter(row.outcome for row in self.rows).most_common()
        if len(self.rows) == 1:
            return counts[0][0]
        return ", ".join(f"{outcome} {count}/{len(self.rows)}" for outcome, count in counts)

    @property
    def entry(self) -> str:
        """The solve time, with the outcome unless every run is proved."""
        if not self.solved:
            return self.outcome
        all_proved = all(row.outcome == "proved" for row in self.rows)
        return self.spread("seconds") + ("" if all_proved else f", {self.outcome}")

    def numbers(self, field: str) -> list[float]:
        return [value for row in self.counted if (value := row.number(field)) is not None]

    def median(self, field: str) -> float | None:
        values = self.numbers(field)
        return statistics.median(values) if values else None

    def typical(self, field: str) -> str:
        """The median of a number, or the different values of anything else."""
        if (median := self.median(field)) is not None:
            return _upper_bound(median) if field == "reach_time_bound" else figure(median)
        values = (row.get(field) for row in self.counted)
        return ", ".join(dict.fromkeys(text(value) for value in values if value is not None))

    def spread(self, field: str) -> str:
        """The median, then the least and the greatest in brackets."""
        values = self.numbers(field)
        if len(values) < 2:
            return self.typical(field)
        return f"{self.typical(field)} ({figure(min(values))}–{figure(max(values))})"


def grouped(rows: Iterable[Row], key: Callable[[Row], K]) -> dict[K, list[Row]]:
    """In the order of first appearance."""
    groups: dict[K, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def cells(rows: Iterable[Row]) -> dict[tuple[str, str], Cell]:
    """By problem and method, with each problem's cells together."""
    return {
        (problem, method): Cell(runs)
        for problem, own in grouped(rows, lambda row: row.problem).items()
        for method, runs in grouped(own, lambda row: row.method).items()
    }


def figure(value: float) -> str:
    """Two or three digits: timings are not repeatable to more."""
    size = abs(value)
    if size >= 1e6 or 0 < size < 1e-3:
        return f"{value:.1e}".replace("e-0", "e-").replace("e+0", "e")
    if size >= 100 or value == round(value):
        return str(round(value))
    return f"{value:#.3g}".rstrip(".") if size >= 1 else f"{value:#.2g}"


def _upper_bound(value: float) -> str:
    digits = 3 if 1 <= value < 1e6 else 2
    return figure(float(Context(digits, ROUND_CEILING).create_decimal(repr(value))))


def percent(share: float | None) -> str:
    if share is None:
        return ""
    return "<0.1%" if share < 0.001 else f"{100 * share:.1f}%"


def text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
