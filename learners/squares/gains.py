"""The search for a gain b(x) >= 0 with Lv >= b v on K.

For `general` the gain is beta. For `local` it is the multiplier of an S-procedure. The constraint
is bilinear, and to alternate between v and b stalls at once. So each step moves both, with their
product linearised inside a trust region, and is kept if the best v for the new b falls less short.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cegis.kernel.barriers.conditions import ConstraintSet
from cegis.kernel.barriers.forms import Condition, Form, Goal
from cegis.kernel.language.expr import ONE, ZERO, Expr
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Array
from cegis.sos import interior
from cegis.sos.polynomial import Polynomial, full_basis

from .encoding import Encoding
from .setting import Setting

#: v is held at this height on the start set. Its coefficients can be of order 1.
_HEIGHT = 1e-7
#: A constant gain to begin with, in units of the flow's speed. It excuses most of K.
_HIGH = 8.0
_CAP = 100.0
_STEPS = 20
_WIDEST, _NARROWEST = 1.3, 0.1
#: A change of gain is held in units this large, so that it takes up little of the bound on size.
_COARSE = 1e3
_MOST_EQUATIONS = 300


def with_free_beta(conditions: ConstraintSet) -> list[Condition]:
    """The conditions, with whatever beta multiplies made a second goal."""
    found = []
    pairs = zip(conditions.rules(ZERO).conditions, conditions.rules(ONE).conditions, strict=True)
    for without, condition in pairs:
        if condition != without:
            terms, plain = condition.goals[0].form.terms, without.goals[0].form.terms
            parts = ([t for t in terms if (t in plain) == kept] for kept in (True, False))
            condition = replace(condition, goals=tuple(Goal(Form(tuple(p))) for p in parts))
        found.append(condition)
    return found


@dataclass(frozen=True)
class _Trial:
    gain: Array
    #: The least value of the conditions on the flow, in units of the height at the start.
    margin: float = -np.inf
    #: The second goal, for the functions that were found.
    excuse: Polynomial | None = None


class GainSearch:
    """Exactly one of the conditions has two goals."""

    def __init__(self, setting: Setting, conditions: Sequence[Condition]) -> None:
        self.setting, task = setting, setting.task
        self.conditions = [each for each in conditions if not task.settles(each)]
        (self.gained,) = (each for each in conditions if len(each.goals) > 1)
        if self.gained not in self.conditions:
            self.conditions.append(self.gained)
        states = len(task.regions.box)
        fitting = [
            k for k in (2, 4) if math.comb(states + task.degree + k, states) <= _MOST_EQUATIONS
        ]
        self.degree = min(max(fitting, default=0), max(task.degree, 2))
        self.basis = full_basis(len(setting.box), self.degree, range(states))

    def run(self, guess: Expr | None) -> Array | None:
        """The coefficients of a gain for which the conditions have a margin, if one is found.

        It begins with the gain that suits a guess at v best, and then with a constant.
        """
        constant = np.eye(len(self.basis))[0] * _HIGH * self.setting.speed
        for start in (None if guess is None else self._suited(guess), constant):
            if start is None:
                continue
            best = self._fit(start)
            reach, history = 1.0, [best.margin]
            while best.excuse and best.margin <= 0 and reach > _NARROWEST and _hopeful(history):
                trial = self._fit(self._moved(best.gain, best.excuse, reach))
                better = trial.margin > best.margin
                best, reach = (trial, min(1.5 * reach, _WIDEST)) if better else (best, reach / 3)
                history.append(best.margin)
            if best.margin > 0:
                return best.gain
        return None

    def polynomial(self, gain: Array) -> Polynomial:
        return Polynomial.known(self.basis, gain)

    def expression(self, gain: Array) -> Expr:
        """Exact, and rounded up, so that it stays non-negative."""
        raised = gain + 2e-5 * abs(gain).max() * np.eye(len(gain))[0]
        return Basis(self.setting.task.regions.box, self.degree).export(raised, 1e-5)

    def _suited(self, guess: Expr) -> Array | None:
        setting = self.setting
        size = float(abs(setting.known(guess).coefficients).sum()) or 1.0
        encoding = Encoding(setting, unit=1 / size / _COARSE, given={"v": guess})
        encoding.leave_room()
        gain = encoding.programme.unknown(self.basis)
        encoding.impose(self.gained, encoding.programme.margin, gain * _COARSE)
        encoding.require(self.gained.region, gain)
        encoding.require(self.gained.region, -gain + _CAP * setting.speed / _COARSE)
        found = interior.solve(encoding.programme, setting.task.deadline, 0.25, -np.inf)
        return None if found.values is None else _COARSE * found.of(gain).coefficients

    def _encoding(self) -> Encoding:
        encoding = Encoding(self.setting, unit=1e-4)
        encoding.leave_room()
        return encoding

    def _impose(self, encoding: Encoding, gain: Array, extra: Polynomial | float = 0.0) -> None:
        margin = encoding.programme.margin
        for condition in self.conditions:
            if condition is self.gained:
                encoding.impose(condition, margin - extra, self.polynomial(gain))
            elif condition.uses_flow:
                encoding.impose(condition, margin)
            else:
                encoding.impose(condition, margin * 0.0 + _HEIGHT * condition.goals[0].strict)

    def _fit(self, gain: Array) -> _Trial:
        encoding = self._encoding()
        self._impose(encoding, gain)
        excuse = next(encoding.forms(self.gained.goals[1].form))
        found = interior.solve(encoding.programme, self.setting.task.deadline, 0.1, -np.inf)
        if found.values is None:
            return _Trial(gain)
        return _Trial(gain, found.margin / _HEIGHT, found.of(excuse))

    def _moved(self, gain: Array, excuse: Polynomial, reach: float) -> Array:
        """The gain may fall to a share of itself, so it stays positive on K."""
        encoding = self._encoding()
        change = encoding.programme.unknown(self.basis)
        scale = _COARSE * 2.0 ** encoding.exponent(self.gained.goals[0].form)
        self._impose(encoding, gain, change * excuse * scale)
        room = self.polynomial(gain) * (reach / _COARSE)
        encoding.require(self.gained.region, change + room * 0.7)
        encoding.require(
            self.gained.region, room - change + reach * self.setting.speed / _COARSE / 10
        )
        found = interior.solve(encoding.programme, self.setting.task.deadline, 0.1, -np.inf)
        return gain if found.values is None else gain + _COARSE * found.of(change).coefficients


def _hopeful(margins: list[float]) -> bool:
    """Whether the shortfall has shrunk by a twentieth in the last three steps."""
    return len(margins) <= _STEPS and (len(margins) < 4 or margins[-1] > 0.95 * margins[-4])
