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

from cegis.kernel.arithmetic.arrays import Array, Balls, Mask, up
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
        step.guesses[rows] = up(np.maximum(3 * radii, 0.7 * bounds))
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
    metric, (cells, powers, n, _) = dynamics.metric, curves.shape
    rates = dynamics.rates(basis, curves, bounds, ranges)
    matrix = predictor.jacobian(rates, bounds, half.mid)
    centres = curves + predictor.correction(solver, curves, rates, half.mid, states.mid)

    # The rows of this matrix give a curve's derivative, and then its first and last values.
    degrees = np.arange(powers)
    calculus = np.vstack([np.diag(degrees[1:], 1), (-1.0) ** degrees, np.ones(powers)])
    derived = Balls(calculus) @ Balls(centres.reshape(cells, powers, -1))
    derived = derived.arranged(lambda x: x.reshape(cells, powers + 2, n, -1))
    shift, jump = Balls(centres) - Balls(curves), states - derived[:, -2]
    defect = Balls(rates.curves) * half[:, None, None, None] - derived[:, :-2]
    defect = defect + Balls(matrix[:, None]) @ shift
    gains = Balls(rates.gains) * half[:, None, None]
    mismatch = gains[:, :, :n] - Balls(matrix) * Balls(bounds[:, None])
    noise = defect.size.sum(axis=(1, 3)) + mismatch.size.sum(axis=2)
    noise = up(noise + rates.remainder * half.size[:, None])

    flow, peak, integral, forced = ellipsoids.response(matrix, gains[:, :, n:], noise, metric)
    pushes = noise + gains[:, :, n:].size.sum(axis=2)
    errors = peak @ jump.size.sum(axis=2)[:, :, None] + integral @ pushes[:, :, None]
    radii = up(shift.size.sum(axis=(1, 3)) + errors[:, :, 0])

    last = derived[:, -1] + flow @ jump
    rounding = Balls(ellipsoids.diagonal(up(last.rad.sum(axis=2))))
    fresh = ellipsoids.plus(forced, ellipsoids.spanned(rounding, 1, metric), metric)
    old = ellipsoids.spanned(Balls(last.mid[:, :, basis.exact :]), n, metric)
    ends = last.mid
    ends[:, :, basis.exact :] = 0
    ends[:, :, basis.exact : basis.exact + n] = ellipsoids.root(ellipsoids.plus(old, fresh, metric))
    return centres, radii, ends, np.sqrt((fresh.mid * metric).sum(axis=(1, 2)))
