import numpy as np
import pytest
from cegis.learners.sampled.hinge import Objective, Rows, separate
from cegis.learners.sampled.rescaling import in_frame, rescaled
from looping import looped

import cegis
from cegis.kernel.deadline import NEVER


def thin_cone(rng, margin):
    """Pairs of rows that are opposite but for a small step along one direction."""
    rows, inside = rng.normal(size=(300, 10)), np.ones(10) / np.sqrt(10)
    rows -= np.outer(rows @ inside, inside)
    matrix = np.vstack([rows, -rows]) + margin * rng.uniform(1, 2, (600, 1)) * inside
    return Rows(matrix[None], np.zeros((1, 600)))


@pytest.mark.parametrize("seed", range(5))
def test_rescaling_meets_a_margin_that_is_below_the_root_of_the_rounding_error(seed):
    rows, frame, y = thin_cone(np.random.default_rng(seed), 1e-10), np.eye(10), np.zeros(10)
    for _ in range(12):
        framed = in_frame(rows, frame)
        fit = separate(Objective(framed, 1e-2, 1e-6), y, NEVER)
        if fit.met:
            break
        before = frame @ fit.c
        frame, y = rescaled(rows, framed, frame, fit.c)
        assert np.allclose(frame @ y, before, 0, 1e-9 * np.abs(before).max())
        assert (frame == np.triu(frame)).all()
    assert fit.met
    assert rows.scores(frame @ fit.c).min() > 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_tight_constraint_set_is_met_on_any_seed(seed):
    result = cegis.verify("tan_focus", conditions="asymptotic", degree=12, seed=seed, timeout=300)
    assert result.verdict == "proved", result.reason


def test_fit_needs_no_higher_degree_than_sdp_and_no_other_form():
    outcome = looped("academic", "fit", "exponential", "0.1", degree=12)
    assert outcome.certificate.conditions.name == "exponential"
