import numpy as np
from cegis.learners.sampled.hinge import Objective, Rows, separate

from cegis.kernel.deadline import NEVER


def rows_of(*goals):
    matrix = np.array(goals, dtype=float)
    return Rows(matrix, np.zeros(matrix.shape[:2]))


def test_a_narrow_gap_is_found():
    rng = np.random.default_rng(0)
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
