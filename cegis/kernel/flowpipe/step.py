"""One step of a flowpipe, for many cells at once.

Theorem. Suppose that a run is at X(a, z) when the step begins, for a start a in [-1, 1]^m and some
z in the unit ball. If the step is `valid`, then under every disturbance signal in range the run
goes on to the end of the step, f is defined and continuous round it, it stays within `radii` of
P(s, a, z), and it ends at X+(a, z+) for the same a and some z+ in the unit ball.

Proof. Scale the time to s in [-1, 1]. The curves P and C, the radii U and the matrix A are hints.
While |x - P| <= U, Taylor models show that f is defined, and that the error u = x - C obeys
u' = A u + G w + r, with |w| <= 1 and a bound on r. Here w holds the disturbances and the kinks'
errors, which may vary in any way. So u is exp(A (s + 1)) times its first value X - C(-1), plus a
forced response. That bounds |x - P| <= |C - P| + |u| by `radii`. If these are strictly below U,
there is no first moment at which |x - P| reaches U, and a run in a compact set where f is
continuous can be continued. At the end, the terms in a alone are kept. The others, the forced
response and all rounding are put in one ellipsoid {L z+}.

No derivative of f is used, so the theorem holds across kinks, and for every solution if there are
several. Old errors ride on the curves, which follow the Jacobian as it varies with s and a.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cegis.kernel.arithmetic.arrays import EPSILON, Array, Balls, Mask, up
from cegis.kernel.flowpipe import ellipsoids, predictor
from cegis.kernel.flowpipe.basis import Basis, Dynamics

TRIES = 8


class Step(NamedTuple):
    valid: Mask
    curves: Array
    radii: Array
    ends: Array
    #: For the search: radii to try next, and the sizes of the errors that the step added.
    guesses: Array
    added: Array
    tries: Array


def advance(
    dynamics: Dynamics, basis: Basis, states: Balls, lengths: Balls, guesses: Array, ranges: Balls
) -> Step:
    """`ranges` holds the disturbances, and `guesses` are hints from the steps before."""
    half = lengths * Balls(np.array(0.5))
    hint = predictor.predict(dynamics, basis, states.mid, half.mid, guesses, ranges)
    cells = len(guesses)
    step = Step(
        np.zeros(cells, dtype=bool),
        hint.curves,
        np.full(guesses.shape, np.nan),
        np.full(states.mid.shape, np.nan),
        up(hint.radii),
        np.full(cells, np.nan),
        np.zeros(cells),
    )
    rows = np.arange(cells)
    for _ in range(TRIES):
        curves, bounds = step.curves[rows] * basis.kept, step.guesses[rows]
        found = _attempt(
            dynamics, basis, states[rows], half[rows], curves, bounds, hint.solver[rows], ranges
        )
        centres, step.radii[rows], step.ends[rows], step.added[rows] = found
        radii = step.radii[rows]
        valid = np.asarray((radii < bounds).all(axis=1) & np.isfinite(step.ends[rows]).all((1, 2)))
        step.valid[rows] = valid
        step.tries[rows] += 1
        step.curves[rows] = np.where(valid[:, None, None, None], curves, centres)
        step.guesses[rows] = up(np.maximum(np.where(valid[:, None], 1.7, 2) * radii, 0.6 * bounds))
        rows = rows[~valid & np.isfinite(radii).all(axis=1)]
        if not len(rows):
            break
    return step


def _attempt(
    dynamics: Dynamics,
    basis: Basis,
    states: Balls,
    half: Balls,
    curves: Array,
    bounds: Array,
    solver: Array,
    ranges: Balls,
) -> tuple[Array, Array, Array, Array]:
    """C; and, if the runs keep within `bounds` of the curves, the radii, ends and added error."""
    metric, (_, powers, n, _) = dynamics.metric, curves.shape
    rates = dynamics.rates(basis, curves, bounds, ranges)
    matrix = predictor.jacobians(rates, bounds, half.mid)[:, 0]
    centres = curves + predictor.correction(solver, curves, rates, half.mid, states.mid)

    # Each of the next arrays comes with a bound on the sum of its errors for each state.
    rounding, degrees = (n + powers + 6) * EPSILON, np.arange(powers)
    shift = centres - curves
    sizes, moves = np.abs(centres).sum(axis=3), up(_sizes(shift))
    defect = rates.curves * half.mid[:, None, None, None] + matrix[:, None] @ shift
    defect[:, :-1] -= centres[:, 1:] * degrees[1:, None, None]
    noise = _sizes(rates.curves) * (half.rad + 4 * EPSILON * half.mid)[:, None]
    noise += rounding * _applied(up(np.abs(matrix)), moves) + 4 * EPSILON * (degrees @ sizes)
    even, odd = centres[:, ::2].sum(axis=1), centres[:, 1::2].sum(axis=1)
    jump = states.mid - (even - odd)
    jumps = np.abs(jump).sum(axis=2)
    ends_error = powers * EPSILON * sizes.sum(axis=1)
    jump_error = up(states.rad.sum(axis=2) + ends_error + EPSILON * jumps)

    gains = Balls(rates.gains) * half[:, None, None]
    mismatch = gains[:, :, :n] - Balls(matrix) * Balls(bounds[:, None])
    noise += _sizes(defect) + mismatch.size.sum(axis=2) + rates.remainder * half.size[:, None]
    noise, gains = up(noise), gains[:, :, n:]
    flow, peak, integral, forced = ellipsoids.response(matrix, gains, noise, metric)
    errors = _applied(peak, jumps + jump_error) + _applied(integral, noise + gains.size.sum(axis=2))
    radii = up(moves + errors)

    ends = even + odd + flow.mid @ jump
    ends_error += _applied(flow.size, jump_error + rounding * jumps) + _applied(flow.rad, jumps)
    rounded = Balls(ellipsoids.diagonal(up(ends_error + EPSILON * np.abs(ends).sum(axis=2))))
    fresh = ellipsoids.plus(forced, ellipsoids.spanned(rounded, 1, metric), metric)
    later = predictor.later_metric(metric, flow.mid)
    old = ellipsoids.spanned(Balls(ends[:, :, basis.exact :]), n, later)
    ends[:, :, basis.exact :] = 0
    ends[:, :, basis.exact : basis.exact + n] = ellipsoids.root(ellipsoids.plus(old, fresh, later))
    return centres, radii, ends, np.sqrt((fresh.mid * metric).sum(axis=(1, 2)))


def _sizes(curves: Array) -> Array:
    """Bounds on the values of each state, up to rounding."""
    return np.asarray(np.abs(curves).sum(axis=3).sum(axis=1))


def _applied(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]
