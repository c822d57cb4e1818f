"""Quadratic forms from the slopes at an equilibrium, for `contraction` and `expansion`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from flint import fmpq_mat

from cegis.certificates.lemmas import Lemmas, derived
from cegis.certificates.stability import Lyapunov
from cegis.completion.inclusion import included
from cegis.formats.printer import write_box, write_number
from cegis.kernel.arithmetic.balls import to_fmpq, to_fraction
from cegis.kernel.arithmetic.intervals import Ranges, Undefined, ranges_of
from cegis.kernel.arithmetic.polynomials import ring
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import all_of
from cegis.kernel.rules.contraction import MARGIN, below, quadratic, round_ball
from cegis.kernel.stability.definite import semidefinite
from cegis.kernel.stability.equilibria import begun, inputs, moving
from cegis.kernel.stability.slopes import Slopes, extremes, grows, jacobian
from cegis.numerics.evaluate import Array, midpoint
from cegis.numerics.rounding import box_round, round_down, round_near, round_up
from cegis.strategies.lyapunov.equilibrium import Equilibrium
from cegis.strategies.lyapunov.squares import Search

#: A region must keep this share of the rate that its form has at the equilibrium.
_KEPT = 0.3
_SMALLEST = 1e-7  # Of a region, as a share of the extent.
_FEW = 8  # Up to this many states, a form may come from a semidefinite programme.


@dataclass(frozen=True)
class Quadratics:
    equilibrium: Equilibrium
    disturbances: Box
    deadline: Deadline

    @property
    def split(self) -> int:
        return 5 if len(self.equilibrium.box) <= _FEW else 2

    def everywhere(self) -> Lyapunov | None:
        if slopes := self._slopes({}):
            for form in self._forms(slopes):
                if rate := self._proved_rate(form, slopes):
                    return self._lyapunov(form, None, rate)
        return None

    def local(self, starts: Array) -> Lyapunov | None:
        """On a safe ellipsoid that holds the starts, or else on one about as large as can be."""
        if not (slopes := self._slopes(ranges_of(self._round(_SMALLEST)))):
            return None
        for form in self._forms(slopes):
            if (best := self._rate(form, slopes)) > 1e-9 * np.abs(_floats(slopes[0])).max():
                offsets = starts[:, : form.nrows()] - self.equilibrium.centre
                highest = (offsets @ _floats(form) * offsets).sum(axis=1).max(initial=0)
                return self._largest(form, 1.2 * highest or 1, _KEPT * best)
        return None

    def unstable(self) -> Lemmas | None:
        """A form that is positive on the modes that grow faster than some rate, which is best."""
        equilibrium, held = self.equilibrium, self.disturbances
        linear = equilibrium.linearisation(midpoint(held))
        parts = np.sort(np.append(np.linalg.eigvals(linear).real.clip(0), 0))
        if parts[-1] <= 1e-7 * np.abs(linear).max():
            return None
        gap = np.diff(parts).argmax()
        rate = round_near(parts[gap : gap + 2].mean(), 3, np.diff(parts).max())
        form = self._exact(-_lyapunov_form(linear - float(rate) * np.eye(len(linear))))
        for reach in 0.1 / 5.0 ** np.arange(10):
            slopes = self._slopes(ranges_of(box := self._round(reach)))
            if slopes and grows(form, slopes, rate, self.split, self.deadline):
                return derived("expansion", **self._fields(form, rate), box=write_box(box))
        return None

    def _largest(self, form: fmpq_mat, level: float, least: float) -> Lyapunov | None:
        def attempt(level: Fraction) -> Lyapunov | None:
            problem, outer = self.equilibrium.problem, MARGIN * level
            slopes = self._slopes(round_ball(form, self._centre, outer))
            if not (slopes and (rate := self._proved_rate(form, slopes, least))):
                return None
            ellipsoid = all_of([begun(problem), below(quadratic(form, self._centre), outer)])
            safe = included(ellipsoid, problem.safe, problem.states, self.deadline)
            return self._lyapunov(form, level, rate) if safe else None

        for step in range(16):
            if found := attempt(round_up(level / 4**step, 2)):
                return (step and attempt(round_down(2 * level / 4**step, 2))) or found
        return None

    def _forms(self, slopes: Slopes) -> Iterator[fmpq_mat]:
        """From Lyapunov's equation for the middle slopes, and then common to the extreme ones."""
        extent, size = self.equilibrium.extent, len(self.equilibrium.box)
        middle, radius = (_floats(each) * extent / extent[:, None] for each in slopes)
        decay = -np.linalg.eigvals(middle).real.max()
        if decay <= 1e-9 * np.abs(middle).max():
            return
        if radius.max() < 0.01 * decay or size > _FEW:
            yield self._exact(_lyapunov_form(middle + decay / 2 * np.eye(size)))
            yield self._exact(_lyapunov_form(middle))
            return
        corners = extremes(self._exact(-np.eye(size)), slopes, self.split)
        scaled = [-_floats(each) * extent * extent[:, None] for each in corners]
        for share in (0.5, 0.15, 0.02, 0):
            shifted = [each + share * decay * np.eye(size) for each in scaled]
            if (form := _common_form(shifted, self.deadline)) is not None:
                yield self._exact(form)
        yield self._exact(_lyapunov_form(middle))

    def _slopes(self, ranges: Ranges) -> Slopes | None:
        problem = self.equilibrium.problem
        self.deadline.check()
        try:
            slopes = jacobian(moving(problem), {**inputs(problem, self.disturbances), **ranges})
        except Undefined:
            return None
        return slopes if all(abs(x) < 10**100 for each in slopes for x in each.entries()) else None

    def _rate(self, form: fmpq_mat, slopes: Slopes) -> float:
        try:
            root = np.linalg.inv(np.linalg.cholesky(_floats(form)))
        except np.linalg.LinAlgError:
            return -np.inf
        falls = root @ np.array([*map(_floats, extremes(-form, slopes, self.split))]) @ root.T
        return float(np.linalg.eigvalsh(falls + falls.swapaxes(1, 2)).min() / 2)

    def _proved_rate(self, form: fmpq_mat, slopes: Slopes, least: float = 0) -> Fraction | None:
        if not (found := self._rate(form, slopes)) > least:
            return None
        rate = round_down(0.999 * found, 2)
        proved = semidefinite(form) and grows(-form, slopes, -rate, self.split, self.deadline)
        return rate if proved else None

    def _exact(self, scaled: Array) -> fmpq_mat:
        """A form in units of the extent, in the states' own, with as few digits as it can bear."""
        extent, scaled = self.equilibrium.extent, scaled / np.abs(scaled).max()
        spectrum = np.abs(np.linalg.eigvalsh(scaled))
        fine = max(spectrum.min(), 1e-12) ** 1.5 / np.outer(extent, extent) / len(extent)
        form = (scaled + scaled.T) / 2 / np.outer(extent, extent)
        entries = (round_near(x, 3, size) for x, size in zip(form.flat, fine.flat, strict=True))
        return fmpq_mat(len(extent), len(extent), [*map(to_fmpq, entries)])

    def _round(self, reach: float) -> Box:
        centre, radii = self.equilibrium.centre, reach * self.equilibrium.extent
        return box_round(self.equilibrium.names, centre - radii, centre + radii)

    @property
    def _centre(self) -> dict[str, Fraction]:
        """With as few digits as the smallest region can bear."""
        pairs = zip(self.equilibrium.box, self.equilibrium.extent, strict=True)
        return {x: a if a == b else round_near((a + b) / 2, 11, size) for (x, a, b), size in pairs}

    def _fields(self, form: fmpq_mat, rate: Fraction) -> dict[str, Any]:
        rows = [[write_number(to_fraction(x)) for x in row] for row in form.tolist()]
        own = {"form": rows, "rate": write_number(rate), "split": self.split}
        return self.equilibrium.fields(self.disturbances) | own

    def _lyapunov(self, form: fmpq_mat, level: Fraction | None, rate: Fraction) -> Lyapunov:
        fields = self._fields(form, rate) | ({"level": write_number(level)} if level else {})
        centre = {name: write_number(x) for name, x in self._centre.items()}
        lemmas, v = derived("contraction", **fields, centre=centre), quadratic(form, self._centre)
        return Lyapunov(lemmas, self.equilibrium.shown, v, level, rate)


def _floats(matrix: fmpq_mat) -> Array:
    return np.array([*map(float, matrix.entries())]).reshape(matrix.nrows(), -1)


def _lyapunov_form(linear: Array) -> Array:
    """P with P A + A' P = -I. A few states are not worth loading scipy for."""
    eye = np.eye(len(linear))
    if len(linear) > _FEW:
        from scipy.linalg import solve_continuous_lyapunov

        return np.asarray(solve_continuous_lyapunov(linear.T, -eye))
    both = np.kron(linear.T, eye) + np.kron(eye, linear.T)
    return np.asarray(np.linalg.lstsq(both, -eye.ravel(), rcond=None)[0], float).reshape(eye.shape)


def _common_form(systems: list[Array], deadline: Deadline) -> Array | None:
    """A form that falls along each of these linear systems."""
    size = len(systems[0])
    z, pairs = ring(size).gens(), [*combinations_with_replacement(range(size), 2)]
    conditions = [[z[i] * z[j] for i, j in pairs]]
    for linear in systems:
        rows = [[to_fmpq(Fraction(x)) for x in row] for row in linear.tolist()]
        rates = [sum((c * x for c, x in zip(row, z, strict=True)), 0 * z[0]) for row in rows]
        conditions.append([-rates[i] * z[j] - z[i] * rates[j] for i, j in pairs])
    if not (search := Search(conditions, size, False, deadline)).solve():
        return None
    form = np.zeros((size, size))
    form[np.triu_indices(size)] = search.combination(12)
    return np.asarray(form + form.T)
