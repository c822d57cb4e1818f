"""What a row says of its problem and of the region that was proved."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from cegis.certificates.stored import load_certificate
from cegis.errors import InputError
from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.language.formula import Formula, closed
from cegis.numerics.evaluate import Margin
from cegis.numerics.sampling import uniform
from cegis.problem import Problem

_BATCH, _BATCHES = 2_000, 10
_LEAST_HITS = 200


def measures(problem_file: Path, certificate_file: Path | None) -> dict[str, Any]:
    try:
        problem = Problem.from_file(problem_file)
    except InputError:
        return {}
    region = None if certificate_file is None else proved_region(certificate_file)
    proved = None if region is None else share(problem, region)
    return {"states": len(problem.states), "share": proved}


def proved_region(certificate_file: Path) -> Formula | None:
    """The starts that a certificate proves, if it is of a kind that describes them."""
    return getattr(load_certificate(certificate_file), "proved_region", None)


def share(problem: Problem, region: Formula) -> float | None:
    """The region's share of the safe set's volume, by the same random points for every method.

    None if the safe set is unbounded, or too small a part of its bounding box to be sampled.
    """
    ranges = hull(closed(problem.safe), problem.states)
    box = None if ranges is None else as_box(ranges)
    if box is None:
        return None
    rng = np.random.default_rng(0)
    is_safe, is_proved = Margin(problem.safe, box.names), Margin(region, box.names)
    safe = proved = 0
    for _ in range(_BATCHES):
        points = uniform(box, _BATCH, rng)
        points = points[is_safe.holds(points)]
        safe += len(points)
        proved += int(is_proved.holds(points).sum())
    return round(proved / safe, 4) if safe >= _LEAST_HITS else None
