"""Quadratic bounds hold their atoms, and no evidence of this kind proves what is false."""

from fractions import Fraction

import numpy as np
import pytest

import cegis
from cegis.kernel.arithmetic.arrays import Balls
from cegis.kernel.deadline import NEVER
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import TRUE, Atom
from cegis.kernel.obligations.cases import holds
from cegis.kernel.obligations.obligation import Obligation
from cegis.kernel.obligations.quadratics import definite, halves, lower_bounds
from cegis.numerics.evaluate import Evaluator, bounds
from cegis.strategies.goal.verifier import Unproved, Verifier

NAMES = ("x", "y", "z")
PROBLEM = cegis.Problem(dict.fromkeys(NAMES, 0), safe="x < 9", target="x > 1")
BOX = Box.of({"x": (-1, 1), "y": (Fraction(1, 3), 2), "z": (Fraction(-7, 10), 0)})
TERMS = [
    "x",
    "y^2",
    "x*z",
    "x*y*z",
    "z^3",
    "x^7",
    "sin(x + y)",
    "exp(z)/y",
    "abs(x - z)",
    "x^2*y^2",
]


def claim(text):
    return Obligation("claim", BOX, TRUE, PROBLEM.parse_set(text))


@pytest.mark.parametrize("seed", range(20))
def test_the_forms_lie_below_the_atoms(seed):
    rng = np.random.default_rng(seed)
    expr = PROBLEM.parse(" + ".join(f"{rng.normal():.2f}*{t}" for t in rng.choice(TERMS, 4)))
    cell = np.outer([0.0, 1.0], np.ones(3))
    for _ in range(seed % 6):
        cell = halves(cell, rng.integers(3))[rng.integers(2)]
    with np.errstate(all="ignore"):
        matrices, _ = lower_bounds(BOX, [Atom(expr, True)], cell[None])
    t, (low, high) = np.clip(rng.normal(size=(2000, 3)), -1, 1), bounds(BOX)
    values = Evaluator([expr], NAMES)((low + high + (high - low) * (cell[0] + cell[1] * t)) / 2)
    u = np.column_stack([np.ones(len(t)), t])
    forms = np.einsum("pi,kij,pj->pk", u, matrices.mid[0], u)
    assert not (forms[:, 0] > values[:, 0] + 1e-9).any()
    assert np.allclose(forms[:, 1:], t**2 - 1)


def test_definiteness_allows_for_the_radii():
    def accepted(corner, radius=0.0, weight=1.0):
        matrix = np.array([[[[1.0, 3.0], [3.0, corner]]]])
        return definite(Balls(matrix, np.full(matrix.shape, radius)), np.array([[weight]]))[0]

    assert accepted(9.001)
    assert not any([accepted(9), accepted(9 - 1e-14), accepted(9.001, 0.001), accepted(10, 0, 0)])


def test_what_is_true_is_proved_with_few_cuts():
    true = claim("(x - z)^2 + (y - 1)^2 + x^3/10 + 0.05 > 0")
    evidence = Verifier(NEVER).evidence(true, 2000)
    assert holds(true, evidence, NEVER)
    assert 1 not in evidence["quadratics"][:1]
    assert not holds(true, {"quadratics": evidence["quadratics"][:-1]}, NEVER)


def test_a_counterexample_is_one():
    false = claim("x*y + z < 1.5")
    with pytest.raises(Unproved) as failure:
        Verifier(NEVER).evidence(false, 5000)
    x, y, z = failure.value.point
    assert x * y + z > 1.5


@pytest.mark.parametrize(
    "steps",
    [
        [],
        [0],
        [0, [1, 0, 0, 0]],
        [[-1, 0.1, 0.1, 0.1]],
        [[0, -1, -1, -1]],
        [[1, -1, -1, -1]],
        [["nan", 1, 1, 1]],
        [["inf", 1, 1, 1]],
        [[1e308, 1e308, 1e308, 1e308]],
        [[1]],
        [3, [1, 0, 0, 0], [1, 0, 0, 0]],
        "0",
        None,
    ],
)
@pytest.mark.parametrize("text", ["-x^2 - y^2 - z^2 > 1", "x^2 + 9*y^2 + z^2 > 1.0000000000001"])
def test_no_tree_proves_a_falsehood(steps, text):
    assert not holds(claim(text), {"quadratics": steps}, NEVER)
