"""Arrays of balls hold the exact results."""

from fractions import Fraction

import numpy as np
import pytest

from cegis.kernel.arithmetic.arrays import Balls

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
exactly = np.vectorize(Fraction, otypes=[object])


def drawn(rng):
    """Balls, and exact numbers on their edges. Some are huge, tiny, subnormal or exact."""
    scale = 10.0 ** rng.choice([0, 0, 0, 8, -8, 140, -140, -310], (4, 4))
    mid = rng.normal(size=(4, 4)) * scale
    share = rng.choice([0, 0, 1e-17, 1e-3], (4, 4))
    balls = Balls(mid, np.abs(mid) * share + Balls(mid).rad)
    return balls, exactly(mid) + exactly(balls.rad) * rng.integers(-1, 2, (4, 4))


def holds(balls, exact):
    return (abs(exact - exactly(balls.mid)) <= exactly(balls.rad)).all()


@pytest.mark.parametrize("seed", range(40))
def test_operations_hold_the_exact_results(seed):
    rng = np.random.default_rng(seed)
    (a, x), (b, y) = drawn(rng), drawn(rng)
    assert holds(a + b, x + y) and holds(a - b, x - y)
    assert holds(a * b, x * y) and holds(a @ b, x @ y)
    assert holds((a + b) - a, y) and holds(a @ b - (b.transposed @ a.transposed).transposed, 0 * x)
    assert (abs(x) <= exactly(a.size)).all()


def test_rationals_are_held():
    numbers = np.array([Fraction(1, 3), Fraction(-(10**30) - 1), Fraction(1, 10**400)])
    assert holds(Balls.of(numbers.tolist()), numbers)


def test_intervals_are_held():
    ends = [Fraction(-(10**30) - 1), Fraction(1, 10**400), Fraction(1, 3), 1 + Fraction(1, 10**20)]
    pairs = np.array([(low, high) for low in ends for high in ends if low <= high])
    balls = Balls.round(pairs.tolist())
    assert holds(balls, pairs[:, 0]) and holds(balls, pairs[:, 1])
    assert not np.isfinite(Balls.round([(1e308, 1.1e308), (0, np.inf)]).rad).any()


def test_a_subnormal_that_is_read_as_zero_is_held():
    product = Balls(np.zeros(1)) * Balls(np.array([1e300]))
    assert holds(product, np.array([Fraction(2e-308) * Fraction(1e300)]))


def test_an_overflow_leaves_no_finite_radius():
    big = Balls(np.full((2, 2), 1e308))
    for result in (big + big, big * big, big @ Balls(np.ones((2, 2))), Balls.of([[10**400]])):
        assert not np.isfinite(result.rad).any()
