import random
from fractions import Fraction

import pytest
from backends import obligation
from cegis.verifiers.smt.parts import Part
from cegis.verifiers.z3 import Z3Verifier, _lower_bound
from flint import fmpq

from cegis.backends.protocols import Inconclusive, Valid
from cegis.checker.balls import precision
from cegis.checker.polynomials import ring
from cegis.checker.taylor import Model, Modeller
from cegis.deadline import NEVER


@pytest.mark.parametrize("seed", range(10))
def test_where_the_quadratic_is_positive_so_is_the_model(seed):
    rng = random.Random(seed)
    terms = {
        (i, j): fmpq(rng.randint(-(10**9), 10**9), 10**9 * 8 ** max(i + j - 2, 0))
        for i in range(5)
        for j in range(5 - i)
    }
    model = Model(ring(2).from_dict(terms | {(0, 0): fmpq(1, 2)}), fmpq(seed, 100))
    bound = _lower_bound(model, 2)
    points = [[fmpq(rng.randint(-50, 50), 50) for _ in range(2)] for _ in range(500)]
    covered = [point for point in points if bound(*point) >= 0]
    assert bound.total_degree() == 2
    assert covered
    assert all(model.polynomial(*point) >= model.error for point in covered)


def test_a_small_condition_is_decided_whole_so_it_may_be_tight():
    claim = obligation("(x^2 - 1/3)^2 >= 0", x=(-1, 1))
    assert isinstance(Z3Verifier().decide(claim, NEVER), Valid)


def test_unknown_from_z3_is_no_proof(monkeypatch):
    monkeypatch.setattr("cegis.verifiers.z3.WORK_LIMIT", 1)
    monkeypatch.setattr("cegis.verifiers.z3.MAX_PARTS", 1)
    claim = obligation("x^2 - x*y + y^2 > -0.01", x=(-1, 1), y=(-1, 1))
    assert isinstance(Z3Verifier().decide(claim, NEVER), Inconclusive)


def test_a_mild_disturbance_is_not_the_axis_to_halve():
    claim = obligation("x^5 - x + d*x^2/100 > 0", x=(-1, 1), d=(-1, 1))
    part = claim.box.with_bounds(0, Fraction(-1, 2), Fraction(1, 2))
    with precision():
        x, d = Part(claim.formula, Modeller(claim.box), part).blame(degree=2)
    assert x > d > 0
