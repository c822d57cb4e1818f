"""Where the invariant set is expected to lie: an envelope, and a working box round it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Array, Evaluator, bounds
from cegis.numerics.rounding import round_down
from cegis.numerics.sampling import thinned
from cegis.numerics.simulation import Simulation
from cegis.strategies.ellipsoid.programmes import Barrier

_POINTS = 1500
#: Added to each semi-axis of the first ellipsoid, in units of the runs' extent along each state.
#: From a fat one the rounds soon find the right shape, where a thin one holds them back.
_THINNEST = 1.5
#: An envelope is this many times as deep as the level set that just holds the runs. The first has
#: more room, as its shape takes no account of the flow.
_DEPTH, _TIGHT_DEPTH, _FIRST_DEPTH = 1.4, 1.05, 2.0
_GAP = 0.03  # Between the envelope and each face, as a share of the box.
_FLAT = 0.6  # A v is flat if it falls to the starts by less than this share of what it may.


@dataclass(frozen=True)
class Extent:
    """The set {envelope >= 0} holds the runs with some room, and the box holds its safe part."""

    envelope: Expr
    box: Box
    #: Whether it was given as little room as will do.
    tight: bool = False


def run_points(simulation: Simulation) -> Array:
    """Points from all along the runs, with the starts and the ends."""
    along = thinned(simulation.runs.points, _POINTS, np.random.default_rng(0))
    return np.vstack([simulation.starts, along, simulation.runs.end])


def first_extent(simulation: Simulation, points: Array) -> Extent:
    """Round the smallest ellipsoid that holds the points. An invariant one is no smaller."""
    basis = Basis(simulation.box(0), 2)
    unit = (points - basis.centre) / basis.radii
    centre, inverse = _enclosing_ellipsoid(unit)
    nodes = np.random.default_rng(0).uniform(-1, 1, (2 * len(basis), len(centre)))
    heights = -np.einsum("ij,ij->i", (nodes - centre) @ inverse, nodes - centre)
    rows = basis.values(basis.centre + nodes * basis.radii)
    function = basis.export(np.linalg.lstsq(rows, heights, rcond=None)[0], 1e-6)
    return _round_level_set(function, simulation, points, basis.box, _FIRST_DEPTH, reach=10)


def _enclosing_ellipsoid(points: Array) -> tuple[Array, Array]:
    """Its centre and, up to a factor, its matrix, by Titterington's reweighting."""
    count, size = points.shape
    weights = np.full(count, 1 / count)
    for _ in range(40):
        centre = weights @ points
        offsets = points - centre
        spread = offsets.T * weights @ offsets + np.eye(size) * _THINNEST**2 / size
        inverse = np.linalg.inv(spread)
        weights = weights * (1 + np.einsum("ij,ij->i", offsets @ inverse, offsets))
        weights /= weights.sum()
    return centre, inverse


def next_extent(last: Barrier, simulation: Simulation, points: Array, box: Box) -> Extent:
    """Round a level set of the last barrier, which was found in this box.

    If v stays far above its margin on the starts, then it is the flow that keeps v flat, and not
    the lack of room. So the next extent is tight.
    """
    lowest = Evaluator([last.v], box.names)(simulation.starts).min()
    tight = bool(1 - lowest < _FLAT * (1 - last.margin))
    extent = _round_level_set(last.v, simulation, points, box, _TIGHT_DEPTH if tight else _DEPTH, 2)
    return replace(extent, tight=tight)


def _round_level_set(
    function: Expr, simulation: Simulation, points: Array, box: Box, room: float, reach: float
) -> Extent:
    """The level set need not be bounded, so the new box stays within `reach` times the old."""
    height = Evaluator([function], box.names)
    values = height(points)[:, 0]
    depth = room * float(np.ptp(values)) or 1.0
    level = round_down(values.max() - depth, 3, depth)
    low, high = bounds(box)
    centre, radii = (low + high) / 2, (high - low) / 2
    unit = (points - centre) / radii

    def above(t: Array) -> float:
        return float(height(centre + radii * t[None])[0, 0] - level) / depth

    def slope(t: Array) -> Array:
        _, slopes = height.jacobian(centre + radii * t[None], 1e-6 * radii)
        return np.asarray(slopes[0, 0] * radii / depth)

    def farthest(direction: Array) -> float:
        found = minimize(
            lambda t: -direction @ t,
            unit[np.argmax(unit @ direction)],
            jac=lambda _: -direction,
            method="SLSQP",
            bounds=[(-reach, reach)] * len(box),
            constraints={"type": "ineq", "fun": above, "jac": slope},
            options={"maxiter": 60, "ftol": 1e-4},
        )
        return float(np.fmax(direction @ found.x, np.max(unit @ direction)))

    below, beyond = (np.array([*map(farthest, sign * np.eye(len(box)))]) for sign in (-1, 1))
    gap = _GAP * (below + beyond) + 1e-3
    ends = centre - radii * (below + gap), centre + radii * (beyond + gap)
    return Extent(function - level, simulation.working_box(*ends))
