"""Funnels round runs, and the cases that assign each start to one. All of it is evidence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from cegis.kernel.errors import InputError
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula

MAX_EXPONENT = 16

#: Coefficients by exponents: first that of the step's time, then those of the start's coordinates.
Terms: TypeAlias = Mapping[tuple[int, ...], float]


@dataclass(frozen=True)
class Step:
    """From the end of the step before to `until`, each state is within its radius of its centre.

    The centre's variables, the time and the start, are scaled to [-1, 1].
    """

    until: Fraction
    centre: tuple[Terms, ...]
    radii: tuple[float, ...]
    #: The check may bound, and not track, terms below this share of a polynomial's variation.
    cutoff: float


@dataclass(frozen=True)
class Funnel:
    """Steps that hold every run from `box`."""

    box: Box
    steps: tuple[Step, ...]

    def to_dict(self) -> dict[str, Any]:
        from cegis.formats.printer import write_box, write_number

        index: dict[tuple[int, ...], int] = {}

        def packed(terms: Terms) -> list[float]:
            return [x for key, c in terms.items() for x in (index.setdefault(key, len(index)), c)]

        steps = [
            {
                "until": write_number(step.until),
                "radii": list(step.radii),
                "cutoff": step.cutoff,
                "centre": [packed(terms) for terms in step.centre],
            }
            for step in self.steps
        ]
        return {"box": write_box(self.box), "monomials": [*map(list, index)], "steps": steps}

    @classmethod
    def from_dict(cls, value: Any, states: Sequence[str]) -> Funnel:
        data, size = read.table(value), len(states)
        exponents = read.listed(lambda entry: _index(entry, MAX_EXPONENT + 1), size + 1)
        monomials = read.field(data, "monomials", read.listed(exponents))

        def terms(value: Any) -> Terms:
            flat = read.listed(lambda entry: entry)(value)
            if len(flat) % 2:
                raise InputError("expected pairs of a monomial's index and its coefficient")
            pairs = zip(flat[::2], flat[1::2], strict=True)
            return {monomials[_index(i, len(monomials))]: _double(c) for i, c in pairs}

        def step(value: Any) -> Step:
            return Step(
                read.field(read.table(value), "until", read.moment),
                read.field(value, "centre", read.listed(terms, size)),
                read.field(value, "radii", read.listed(_double, size)),
                read.field(value, "cutoff", _double),
            )

        box = read.field(data, "box", lambda value: read.read_box(value, states))
        return cls(box, read.field(data, "steps", read.listed(step)))


@dataclass(frozen=True)
class Passage:
    """Each run from `start` is in `goal` at some time t > 0, and in `through` all over [0, t]."""

    start: Formula
    through: Formula
    goal: Formula
    disturbances: Box


@dataclass(frozen=True)
class Cut:
    """The cell is cut in two. The cases of the lower part follow, then those of the upper."""

    axis: int
    at: Fraction

    def parts(self, cell: Box) -> tuple[Box, Box]:
        low, high = cell.lows[self.axis], cell.highs[self.axis]
        at = min(max(self.at, low), high)
        return cell.with_bounds(self.axis, low, at), cell.with_bounds(self.axis, at, high)


@dataclass(frozen=True)
class Arrival:
    """The cell's runs follow the funnel of this index, and are all in the goal at `time`."""

    funnel: int
    time: Fraction


#: None says that the cell holds no start.
Case: TypeAlias = Cut | Arrival | None


@dataclass(frozen=True)
class Cover:
    """The evidence for a passage: funnels, and a tree of cases in depth-first order."""

    funnels: tuple[Funnel, ...]
    cases: tuple[Case, ...]

    @property
    def latest(self) -> Fraction:
        return max((c.time for c in self.cases if isinstance(c, Arrival)), default=Fraction(0))

    def to_dict(self) -> dict[str, Any]:
        from cegis.formats.printer import write_number

        def written(case: Case) -> dict[str, Any] | None:
            if isinstance(case, Cut):
                return {"cut": case.axis, "at": write_number(case.at)}
            if case is None:
                return None
            return {"funnel": case.funnel, "time": write_number(case.time)}

        funnels = [funnel.to_dict() for funnel in self.funnels]
        return {"cases": [written(case) for case in self.cases], "funnels": funnels}

    @classmethod
    def from_dict(cls, value: Any, states: Sequence[str]) -> Cover:
        data = read.table(value)
        funnels = read.field(data, "funnels", read.listed(lambda f: Funnel.from_dict(f, states)))

        def case(value: Any) -> Case:
            if value is None:
                return None
            if "cut" in read.table(value):
                axis = read.field(value, "cut", lambda entry: _index(entry, len(states)))
                return Cut(axis, read.field(value, "at", read.number))
            funnel = read.field(value, "funnel", lambda entry: _index(entry, len(funnels)))
            return Arrival(funnel, read.field(value, "time", read.moment))

        return cls(funnels, read.field(data, "cases", read.listed(case)))


def _index(value: Any, count: int) -> int:
    index = value if type(value) is int else read.number(value)
    if index % 1 or not 0 <= index < count:
        raise InputError(f"expected a whole number from 0 to {count - 1}")
    return int(index)


def _double(value: Any) -> float:
    """The nearest double. Any choice is sound, for the checker proves what it reads."""
    try:
        if not isinstance(value, str | bool) and abs(found := float(value)) < 1e300:
            return found
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("expected a number below 1e300 in size")
