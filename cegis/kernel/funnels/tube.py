"""Proving, step by step, that a funnel holds every run from its box."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from flint import arb, arb_mat

from cegis.kernel.arithmetic.balls import ball
from cegis.kernel.arithmetic.intervals import Undefined
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Invalid
from cegis.kernel.funnels import models
from cegis.kernel.funnels.funnel import Funnel, Step
from cegis.kernel.funnels.models import NIL, Model, prime, scaled, size, total
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, var

#: The models' variables are the step's time, the start's coordinates, and then the errors.
TIME = prime(0)
_MEMORY = 128  # Steps for which the zonotope keeps an error's generators, at least.
_TIDY = 32


@dataclass(frozen=True)
class Slice:
    """From `begin` to `end`, the states are values of these models."""

    begin: Fraction
    end: Fraction
    states: list[Model]


@dataclass(frozen=True)
class Trial:
    """What follows if the runs keep within a step's radii. They do if it `fits`."""

    piece: Slice
    fits: bool
    #: Bounds on the error during the step, and on the part of it that the step adds.
    needed: list[arb]
    added: list[arb]
    last: list[Model]
    generators: list[arb]
    #: The radii of a box round the generators' zonotope.
    reach: list[arb]


class Tube:
    """The part of a funnel that is proved so far.

    At its end a run is `last(start)` plus an error. That lies in a zonotope, the sum of the
    `generators` (rows, laid end to end) and of the box `added`. A zonotope follows a linear flow
    exactly, so errors are not wrapped in a new box at each step.
    """

    def __init__(self, field: Mapping[str, Expr], box: Box) -> None:
        self.field, self.box = field, box
        self.slices: list[Slice] = []
        self.last = box_models(box)
        self.added = self.reach = [NIL] * len(box)
        self.generators: list[arb] = []

    @property
    def end(self) -> Fraction:
        return self.slices[-1].end if self.slices else Fraction(0)

    def accept(self, trial: Trial) -> None:
        if not trial.fits:
            raise Invalid(f"runs may leave a funnel in the step after t = {float(self.end):.6g}")
        self.slices.append(trial.piece)
        self.last, self.added, self.generators = trial.last, trial.added, trial.generators
        self.reach = trial.reach

    def trial(self, step: Step, disturbances: Box) -> Trial:
        """Raises Undefined if the dynamics may be undefined within the step's radii."""
        if step.until <= self.end or not all(radius > 0 for radius in step.radii):
            raise Invalid("a funnel's steps must have positive lengths and radii")
        n, span = len(self.box), ball(step.until - self.end)
        centre = [{_key(key): arb(c) for key, c in terms.items()} for terms in step.centre]
        radii = [arb(radius) for radius in step.radii]
        states = [p | {prime(1 + n + i): radii[i]} for i, p in enumerate(centre)]
        matrix, noise = self._linearised(states, span, disturbances, step.cutoff)
        jumps = [
            size(total([a, scaled(_at(b, -1), -1)])) for a, b in zip(self.last, centre, strict=True)
        ]
        generators = self._with_box([a + b for a, b in zip(self.added, jumps, strict=True)])
        first = [
            sum(column, NIL).abs_upper()
            for column in zip(self.reach, self.added, jumps, strict=True)
        ]
        growth, added = _responses(matrix, noise, first, span)
        linear = arb_mat(matrix) * span
        moved = arb_mat(len(generators) // n, n, generators) * linear.exp().transpose()
        generators = moved.entries()
        needed = [a + b for a, b in zip(first, growth, strict=True)]
        # A second bound keeps the signs: exp(A t) e is within |A h|^2 |e| / 8 of its chord.
        bends = _absolute(linear * linear) * arb_mat(n, 1, needed) / 8
        reach = _radii(generators, n)
        chords = (a.max(b) for a, b in zip(first, reach, strict=True))
        needed = [needed[i].min(chord + bends[i, 0] + added[i]) for i, chord in enumerate(chords)]
        # Strictly below the radii, so there is no first moment at which an error reaches them.
        fits = all(need < radius for need, radius in zip(needed, radii, strict=True))
        last = [_at(p, 1) for p in centre]
        return Trial(
            Slice(self.end, step.until, states), fits, needed, added, last, generators, reach
        )

    def _linearised(
        self, states: list[Model], span: arb, disturbances: Box, cutoff: float
    ) -> tuple[list[list[arb]], list[arb]]:
        """An exact A, and W, such that each error e within the radii has |e' - A e| <= W."""
        n = len(states)
        errors = [prime(1 + n + i) for i in range(n)]
        inputs = states + box_models(disturbances, first=1 + 2 * n)
        known = dict(zip(map(var, (*self.field, *disturbances.names)), inputs, strict=True))
        matrix, noise = [], []
        for rate, state in zip(self.field.values(), states, strict=True):
            field = models.evaluate(rate, known, max(cutoff, 1e-20))
            row = [(field.get(e, NIL) / states[j][e]).mid() for j, e in enumerate(errors)]
            linear = {e: -row[j] * states[j][e] for j, e in enumerate(errors)}
            pace = -2 / span
            drift = {
                key // TIME: c * pace * models.exponent(key, TIME)
                for key, c in state.items()
                if key % TIME == 0
            }
            matrix.append(row)
            noise.append(size(total([field, linear, drift])))
            if not all(x.is_finite() for x in (*row, noise[-1])):
                raise Undefined
        return matrix, noise

    def _with_box(self, radii: list[arb]) -> list[arb]:
        """The generators and those of a box, which takes in the oldest ones if there are many."""
        n, kept = len(radii), self.generators
        if len(self.slices) % _TIDY == _TIDY - 1:  # Balls do wrap, so their radii move too.
            old = max(len(kept) - n * n * _MEMORY, 0)
            loose = kept[:old] + [entry.rad() for entry in kept[old:]]
            radii = [a + b for a, b in zip(radii, _radii(loose, n), strict=True)]
            kept = [entry.mid() for entry in kept[old:]]
        return kept + [radii[i].abs_upper() if i == j else NIL for i in range(n) for j in range(n)]


def proved_tube(
    field: Mapping[str, Expr],
    funnel: Funnel,
    disturbances: Callable[[Fraction, Fraction], Box],
    deadline: Deadline,
) -> Tube:
    """`disturbances` bounds their values between two times."""
    if funnel.box.names != tuple(field):
        raise Invalid("a funnel's box must bound the problem's states, in their order")
    tube = Tube(field, funnel.box)
    for step in funnel.steps:
        deadline.check()
        try:
            tube.accept(tube.trial(step, disturbances(tube.end, step.until)))
        except Undefined:
            time = f"t = {float(tube.end):.6g}"
            raise Invalid(
                f"the dynamics may be undefined in a funnel's step after {time}"
            ) from None
    return tube


def box_models(box: Box, first: int = 1) -> list[Model]:
    """Each coordinate as centre + radius * variable, with the variables numbered from `first`."""
    return [
        {1: ball(centre)} | ({prime(first + i): ball(radius)} if radius else {})
        for i, (centre, radius) in enumerate(zip(box.centre, box.radii, strict=True))
    ]


@cache
def _key(exponents: tuple[int, ...]) -> int:
    return math.prod(prime(i) ** power for i, power in enumerate(exponents))


def _at(model: Model, time: int) -> Model:
    return models.substituted(model, TIME, arb(time), NIL)


def _radii(generators: list[arb], n: int) -> list[arb]:
    """Those of a box round the zonotope."""
    return [sum(map(abs, generators[i::n]), NIL).abs_upper() for i in range(n)]


def _absolute(matrix: arb_mat) -> arb_mat:
    return arb_mat(matrix.nrows(), matrix.ncols(), [abs(entry) for entry in matrix.entries()])


def _responses(
    matrix: list[list[arb]], noise: list[arb], first: list[arb], span: arb
) -> tuple[list[arb], list[arb]]:
    """Bounds on how far |e| rises above `first` during the step, and on the noise's effect.

    Let M be A with the absolute values of its off-diagonal entries. Then |exp(A t)| <= exp(M t),
    and |e(t)| <= first + G(t) (M first + W), where G(t), the integral of exp(M t), is non-negative
    and grows with t. A fast stable mode keeps its sign in M, so stiffness does no harm.
    """
    n, rows = len(noise), []
    for i, row in enumerate(matrix):
        majorant = [a if i == j else abs(a) for j, a in enumerate(row)]
        slope = sum((m * e for m, e in zip(majorant, first, strict=True)), noise[i])
        rows.append([*majorant, slope.max(NIL).abs_upper(), noise[i]])
    augmented = arb_mat([*rows, [NIL] * (n + 2), [NIL] * (n + 2)]) * span
    if not all(abs(entry) < 2**100 for entry in augmented.entries()):
        raise Undefined
    flow = augmented.exp()  # Its last two columns are G(span) times those of `rows`.
    return [flow[i, n].abs_upper() for i in range(n)], [
        flow[i, n + 1].abs_upper() for i in range(n)
    ]
