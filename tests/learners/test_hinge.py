import numpy as np
import pytest
from cegis.learners.sampled.hinge import Objective, Rows, _line_search, separate

from cegis.kernel.deadline import NEVER


def rows_of(*goals):
    matrix = np.array(goals, dtype=float)
    return Rows(matrix, np.zeros(matrix.shape[:2]))


@pytest.mark.parametrize("seed", range(30))
def test_the_line_search_finds_the_least_loss(seed):
    rng = np.random.default_rng(seed)
    short, rise = rng.normal(-3 * rng.random(), size=50), rng.normal(0.3, size=50)
    c, step = rng.normal(size=(2, 5))

    def loss(t):
        return (np.maximum(short - t * rise, 0) ** 2).sum() + 0.1 * ((c + t * step) ** 2).sum()

    length = _line_search(short, rise, c, step, 0.1)
    assert 0 <= length <= 2
    assert loss(length) <= min(map(loss, np.linspace(0, 2, 400))) + 1e-12


@pytest.mark.parametrize("seed", range(30))
def test_a_narrow_gap_is_found(seed):
    rng = np.random.default_rng(seed)
    normal, points = rng.normal(size=12), rng.normal(size=(3000, 12))
    rows = rows_of(points * np.sign(points @ normal)[:, None])
    fit = separate(Objective(rows, 1e-2, 1e-13), np.zeros(12), NEVER)
    assert fit.met
    assert rows.scores(fit.c).min() > 0


def test_rows_that_contradict_each_other_are_not_met():
    rows = rows_of([[1, 0], [-1, 0], [0, 1]])
    fit = separate(Objective(rows, 1e-2, 1e-13), np.zeros(2), NEVER)
    assert fit.stalled and not fit.met


def test_a_second_goal_excuses_the_first():
    rows = rows_of([[1, 0], [-1, 0]], [[0, 0], [0, 1]])
    fit = separate(Objective(rows, 1e-2, 1e-13), np.array([0.1, 0.1]), NEVER)
    assert fit.met
    assert (rows.goals(fit.c).max(axis=0) > 0).all()
