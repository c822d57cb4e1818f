"""What can be established about a system's runs. Only the rules can make a statement.

A run is a solution that goes on for as long as it can. Where solutions are not unique, "every run"
means all of them. A point is in a set only if the set's formula is defined there.
"""

from __future__ import annotations

from dataclasses import KW_ONLY, InitVar, dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import TRUE, Formula, all_of, any_of, disjuncts
from cegis.kernel.signals import Hold

#: Needed to make a statement, or to copy one with a change. No code but the rules' may name it.
SEAL = object()


@dataclass(frozen=True)
class Statement:
    seal: InitVar[object]
    start: Formula
    within: Formula
    goal: Formula

    def __post_init__(self, seal: object) -> None:
        if seal is not SEAL:
            raise TypeError("only a rule of the kernel can make a statement")

    @property
    def arrival(self) -> Formula:
        """A run that arrives in `goal` is in `within` too."""
        return any_of(all_of([part, self.within]) for part in disjuncts(self.goal))


@dataclass(frozen=True)
class Until(Statement):
    """Under every signal with values in `disturbances`, every run from `start` is in `goal` at some
    time from `earliest` to `latest`. It is in `within` until then, and on arrival too.

    Unless `attained`, this is known for every time after `latest`, and not for `latest` itself.
    """

    disturbances: Box
    earliest: Fraction
    latest: Fraction
    attained: bool = True


@dataclass(frozen=True)
class Unless(Statement):
    """Under every signal with values in `disturbances`, every run from `start` is in `within` until
    it is in `goal`, and on arrival too; or else for as long as the run exists.

    One that never arrives can end only as `ends` says: where f is undefined, by escape to infinity,
    or not at all. It is in `settles` from the time `latest` on, which is `attained` as for `Until`.
    If `returns`, it is in `start` again at ever later times.
    """

    disturbances: Box
    ends: Literal["anyhow", "by escape", "never"]
    settles: Formula = TRUE
    latest: Fraction = Fraction(0)
    attained: bool = True
    returns: bool = False


class Basin(NamedTuple):
    """An equilibrium, with the Lyapunov function that shows it to be stable."""

    #: Holds the equilibrium. It has no clock.
    equilibrium: Box
    #: Holds that box, and no other equilibrium. In it the function is below any `level`.
    region: Formula
    function: Expr
    level: Fraction | None
    #: Near the equilibrium, the distance to it shrinks like exp(-rate t) or faster.
    rate: Fraction | None
    #: Holds the region, if the level alone does not mark it out.
    box: Box | None = None


@dataclass(frozen=True)
class Attracts(Unless):
    """And each run that never arrives tends to the basin's equilibrium. That is one for each of
    the disturbances at all times, and is Lyapunov stable."""

    _: KW_ONLY
    basin: Basin


@dataclass(frozen=True)
class Repels(Statement):
    """Under the constant `disturbances` there is an equilibrium in the box `equilibrium`, which
    lies in `region`. None in `region` is Lyapunov stable. The other three sets say nothing."""

    disturbances: Box
    equilibrium: Box
    region: Formula


@dataclass(frozen=True)
class SomeRun(Statement):
    """Under `signal`, some run from a point of `start` in the box `origin` is in `within` up to
    `time`, and is then in `goal`. Its fate says what is known of it from then on:

    - arrives: nothing;
    - rests: it never moves;
    - stays: it is in `goal` and in `within` for as long as it exists;
    - returns: it is in `within` for ever, and in `goal` again at ever later times.

    Or else it is in `within` for as long as it exists, and ends by `time`, so `goal` says nothing:

    - escapes: to infinity;
    - stops: where f is undefined.
    """

    origin: Box
    signal: tuple[Hold, ...]
    time: Fraction
    fate: Literal["arrives", "rests", "stays", "returns", "escapes", "stops"] = "arrives"

    @property
    def ended(self) -> bool:
        return self.fate in ("escapes", "stops")
