"""How many times longer one route takes than another."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from cegis.bench.cells import Cell, grouped
from cegis.bench.methods import constraint_sets
from cegis.bench.rows import Row
from cegis.bench.tables import Table


@dataclass(frozen=True)
class Ratio:
    value: float
    #: Whether the slower route gave up, so that a proof would have taken it longer still.
    at_least: bool = False

    def __str__(self) -> str:
        return "at least " * self.at_least + f"{float(f'{self.value:.2g}'):g}"


def ratio(ours: Cell, theirs: Cell) -> Ratio | None:
    """Of the median solve times. None unless we solved every seed and they made a real try."""
    if not ours.rows or len(ours.solved) < len(ours.rows):
        return None
    if not theirs.solved and any(row.outcome != "unknown" for row in theirs.rows):
        return None
    mine, other = ours.median("seconds"), theirs.median("seconds")
    return Ratio(other / mine, at_least=not theirs.solved) if mine and other else None


@dataclass(frozen=True)
class Race:
    """Two routes on the same problems."""

    ours: Sequence[Row]
    theirs: Sequence[Row]

    @property
    def pairs(self) -> dict[str, tuple[Cell, Cell]]:
        ours, theirs = (grouped(rows, lambda row: row.problem) for rows in (self.ours, self.theirs))
        return {p: (Cell(ours.get(p, ())), Cell(theirs.get(p, ()))) for p in ours | theirs}

    @property
    def mean(self) -> Ratio | None:
        """The geometric mean. No problem is left out of it: if one has no ratio, there is none."""
        ratios = [each for pair in self.pairs.values() if (each := ratio(*pair))]
        if not ratios or len(ratios) < len(self.pairs):
            return None
        value = statistics.geometric_mean(each.value for each in ratios)
        return Ratio(value, any(each.at_least for each in ratios))

    def table(self, ours: str, theirs: str, field: str, title: str) -> Table:
        """Both solve times and their ratio, then one more `field` of the other route."""
        header = ["problem", f"{ours}: solve (s)", f"{theirs}: solve (s)", "ratio"]
        lines = [
            [
                problem,
                *map(_named_entry, pair),
                str(ratio(*pair) or ""),
                pair[1].spread(field),
            ]
            for problem, pair in self.pairs.items()
        ]
        lines.append(["geometric mean", "", "", str(self.mean or "none"), ""])
        return Table([*header, f"{theirs}: {title}"], lines)


def _named_entry(cell: Cell) -> str:
    names = constraint_sets(cell.counted)
    return cell.entry + f" [{', '.join(names)}]" * bool(names)
