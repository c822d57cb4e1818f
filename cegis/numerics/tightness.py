"""Conditions that an equilibrium leaves no margin, whatever the functions are."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from cegis.kernel.barriers.conditions import Rules
from cegis.kernel.barriers.forms import Condition
from cegis.numerics.equilibria import equilibria
from cegis.numerics.evaluate import Array, Evaluator, Margin
from cegis.problem import Regions


@lru_cache(maxsize=4)
def rests(regions: Regions) -> Array:
    """The equilibria that are found in K."""
    points = equilibria(regions.problem, regions.box)
    return points[Margin(regions.transit, regions.box.names)(points) >= 0]


def tight_conditions(rules: Rules, regions: Regions) -> list[Condition]:
    """Those, like Lv >= 0, whose two sides are equal at an equilibrium in K."""
    found = []
    for condition in rules.conditions:
        if condition.uses_flow and len(condition.goals) == 1:
            weights = [term.weight for term in condition.goals[0].form.terms if not term.lie]
            values = Evaluator(weights, regions.box.names)(rests(regions))
            if (np.abs(values) < 1e-12).all(axis=1).any():
                found.append(condition)
    return found
