"""The constraint sets. docs/method.md has the argument for each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from cegis.kernel.barriers.forms import Condition, Form, Goal, unknown
from cegis.kernel.barriers.regions import RegionName
from cegis.kernel.language.expr import ONE, ZERO, Expr

V, W, V1, V2 = map(unknown, ("v", "w", "v1", "v2"))


@dataclass(frozen=True)
class Guide:
    """Runs that start where `barrier > 0` stay there, and `ranking` rises along them.

    The constraint set's own conditions imply L(ranking) >= gain * barrier wherever barrier >= 0.
    """

    barrier: Form
    ranking: Form
    gain: Expr = ZERO

    clock = property(lambda self: self.ranking)  # Learners may know it by this name.


@dataclass(frozen=True)
class Rules:
    """A constraint set with its beta filled in."""

    conditions: tuple[Condition, ...]
    guides: tuple[Guide, ...]


@dataclass(frozen=True)
class ConstraintSet:
    name: str
    functions: tuple[str, ...]
    build: Callable[[Expr], Rules]
    #: A constant beta must be positive, and a function of the state non-negative on K.
    beta: Literal["constant", "function"] | None = None
    #: Whether every set {barrier >= level} with level >= 0 is invariant, or only that of level 0.
    nested: bool = True
    #: Whether runs must arrive. If not, they only keep their barrier unless they do.
    arrives: bool = True

    def rules(self, beta: Expr | None = None) -> Rules:
        return self.build(ZERO if beta is None else beta)

    @property
    def convex(self) -> bool:
        return all(len(condition.goals) == 1 for condition in self.rules(ONE).conditions)


def _positive(name: str, region: RegionName, *forms: Form) -> Condition:
    return Condition(name, region, tuple(Goal(form) for form in forms))


def _nonnegative(name: str, region: RegionName, form: Form) -> Condition:
    return Condition(name, region, (Goal(form, strict=False),))


def _prajna(_: Expr) -> Rules:
    conditions = (
        _nonnegative("start", "start", -V),
        _positive("flow", "transit", -V.lie),
        _positive("wall", "exit", V),
    )
    return Rules(conditions, (Guide(-V, -V),))


def _korda(beta: Expr) -> Rules:
    conditions = (
        _positive("start", "start", -V),
        _nonnegative("flow", "transit", V.times(beta) - V.lie),
        _nonnegative("w_sign", "transit", W),
        _nonnegative("w_cover", "transit", W - V - 1),
        _nonnegative("wall", "wall", V),
    )
    return Rules(conditions, (Guide(-V, -V, beta),))


def _exponential(beta: Expr) -> Rules:
    conditions = (
        _positive("start", "start", V),
        _nonnegative("flow", "transit", V.lie - V.times(beta)),
        _nonnegative("wall", "wall", -V),
    )
    return Rules(conditions, (Guide(V, V, beta),))


def _with_progress(flow: Form) -> Rules:
    conditions = (
        _positive("start", "start", V),
        _nonnegative("flow", "transit", flow),
        _nonnegative("progress", "transit", W.lie - V),
        _nonnegative("wall", "wall", -V),
    )
    return Rules(conditions, (Guide(V, W, ONE),))


def _asymptotic(_: Expr) -> Rules:
    return _with_progress(V.lie)


def _general(beta: Expr) -> Rules:
    return _with_progress(V.lie - V.times(beta))


def _combined(beta: Expr) -> Rules:
    conditions = (
        _positive("start", "start", V1 + V2),
        _nonnegative("flow1", "transit", V1.lie),
        _nonnegative("progress", "transit", W.lie - V1),
        _nonnegative("flow2", "transit", V2.lie - V2.times(beta)),
        _nonnegative("wall1", "wall", -V1),
        _nonnegative("wall2", "wall", -V2),
    )
    return Rules(conditions, (Guide(V1, W, ONE), Guide(V2, V2, beta)))


def _local(_: Expr) -> Rules:
    conditions = (
        _positive("start", "start", V),
        _positive("flow", "transit", V.lie, -V),
        _positive("wall", "exit", -V),
    )
    return Rules(conditions, (Guide(V, V),))


def _either(_: Expr) -> Rules:
    conditions = (
        _positive("start", "start", V1, V2),
        _positive("flow1", "transit", V1.lie, -V1),
        _positive("flow2", "transit", V2.lie, -V2),
        _positive("wall1", "exit", -V1),
        _positive("wall2", "exit", -V2),
    )
    return Rules(conditions, (Guide(V1, V1), Guide(V2, V2)))


def _ranked(_: Expr) -> Rules:
    conditions = (
        _positive("start", "start", V),
        _positive("flow", "transit", V.lie, -V, V),
        _positive("progress", "transit", W.lie, -V),
        _positive("wall", "exit", -V),
    )
    return Rules(conditions, (Guide(V, W),))


def _invariant(_: Expr) -> Rules:
    conditions = (
        _positive("start", "start", V),
        _positive("flow", "transit", V.lie, -V, V),
        _positive("wall", "exit", -V),
    )
    return Rules(conditions, (Guide(V, V),))


def _decaying(beta: Expr) -> Rules:
    conditions = (
        _positive("start", "start", V),
        _nonnegative("flow", "transit", V.lie + V.times(beta)),
        _nonnegative("wall", "exit", -V),
    )
    return Rules(conditions, (Guide(V, V),))


#: Those for safety. The guides' ranking functions mean nothing here.
INVARIANCE_SETS = {
    "invariant": ConstraintSet("invariant", ("v",), _invariant, nested=False, arrives=False),
    "decaying": ConstraintSet("decaying", ("v",), _decaying, "constant", False, arrives=False),
}
CONSTRAINT_SETS = {
    each.name: each
    for each in (
        ConstraintSet("local", ("v",), _local),
        ConstraintSet("ranked", ("v", "w"), _ranked, nested=False),
        ConstraintSet("either", ("v1", "v2"), _either),
        ConstraintSet("prajna", ("v",), _prajna),
        ConstraintSet("korda", ("v", "w"), _korda, "constant"),
        ConstraintSet("exponential", ("v",), _exponential, "constant"),
        ConstraintSet("asymptotic", ("v", "w"), _asymptotic),
        ConstraintSet("combined", ("v1", "v2", "w"), _combined, "constant"),
        ConstraintSet("general", ("v", "w"), _general, "function"),
    )
}
LOCAL, RANKED = CONSTRAINT_SETS["local"], CONSTRAINT_SETS["ranked"]
