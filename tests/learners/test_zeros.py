import numpy as np
import pytest

from cegis.numerics.violations.search import zeros


@pytest.mark.parametrize("states", [2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_zeros_cover_the_steep_side_of_a_level_set_as_well_as_the_flat(states, seed):
    def value(points):
        return ((points**2).sum(axis=1) - 0.5) * np.exp(4 * points[:, 0])

    rng = np.random.default_rng(seed)
    found = zeros(value, rng.uniform(-1, 1, (500 * states, states)), states, 300, rng.random())
    assert 50 < len(found) <= 300
    assert np.median(np.abs((found**2).sum(axis=1) - 0.5)) < 0.01
    assert 0.35 < np.mean(found[:, 0] > 0) < 0.65


@pytest.mark.parametrize("count", [0, 1, 2, 50])
def test_zeros_on_a_line_however_few_the_points(count):
    points = np.linspace(-1, 1, count)[:, None]
    found = zeros(lambda x: x[:, 0] - 0.3, points, 1, 10)
    assert found.shape[1] == 1
    assert np.allclose(found, 0.3)
    assert len(found) == (count > 1)
