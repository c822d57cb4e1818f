"""Laws that make a given point an equilibrium, as `stable` needs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from cegis.kernel.language.expr import Expr, substitute, var
from cegis.numerics.evaluate import midpoint
from cegis.strategies.control.laws import Law
from cegis.strategies.control.plant import Plant


def holding(law: Law, plant: Plant, point: Mapping[str, Expr]) -> dict[str, Expr]:
    """The law about exactly this point, with the input that holds the plant's goal still."""
    calm = midpoint(plant.problem.disturbances)[:, None]

    def rates(efforts: np.ndarray) -> np.ndarray:
        velocity = plant.velocities(plant.goal[:, None], calm, efforts[:, None])[:, 0]
        return np.nan_to_num(velocity, posinf=0, neginf=0) * plant.pace / plant.scale

    middle, half = plant.inputs
    efforts = np.clip(-middle / np.maximum(half, 1e-300), -1, 1)  # No input at all comes first.
    if np.abs(rates(efforts)).max() > 1e-14:
        efforts = least_squares(rates, 0.9 * efforts + 0.01, xtol=1e-15, gtol=1e-15).x
    pinned = replace(law, gains=np.column_stack([efforts, law.gains[:, 1:]]))
    laws = pinned.controller(replace(plant, goal=0 * plant.goal), fine=1e-12)
    shift = {name: var(name) - value for name, value in point.items()}
    return {name: substitute(each, shift) for name, each in laws.items()}
