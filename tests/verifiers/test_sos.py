import pytest
from backends import fails_exactly, obligation
from cegis.verifiers.sos import SosVerifier

from cegis.backends.protocols import Inconclusive, Valid, Violated
from cegis.kernel.deadline import NEVER
from cegis.kernel.obligations.cases import holds as replay

PLANE = {"x": (-2, 2), "y": (-2, 2)}


def proves(claim):
    answer = SosVerifier().decide(claim, NEVER)
    return isinstance(answer, Valid) and replay(claim, answer.evidence, NEVER)


@pytest.mark.parametrize(
    "goal, region",
    [
        ("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1.01 > 0", None),  # Motzkin's is no sum of squares.
        ("x*y < 0.51", "x^2 + y^2 = 1"),
        ("x^2 + x*y + y^2 > 0.4 or x^2 + y^2 < 1", None),
        ("x + y > 0.5", "(x - 1)^2 + y^2 < 0.1 or x^2 + (y - 1)^2 < 0.1"),
        ("x*y < 0.6 and x*y > -0.6", "x^2 + y^2 <= 1"),
        ("x*sin(x) + y^2 + x*y > -0.1", None),
        ("abs(x - y) + x*y + x^2 > -0.01", None),
    ],
)
def test_it_proves(goal, region):
    assert proves(obligation(goal, region, **PLANE))


def ring_of(count, level):
    """Lv > 0 or v < 0, for a quadratic v and a cubic flow."""
    names = [f"x{i}" for i in range(count)]
    size = " + ".join(f"{x}^2" for x in names)
    rates = (f"({x} + 0.1*{names[i - 1]})*({x} - 0.2*{x}^3)" for i, x in enumerate(names))
    goal = f"{' + '.join(rates)} > 0 or {size} > {level}"
    return obligation(goal, f"{size} >= 0.1", **dict.fromkeys(names, (-1.5, 1.5)))


def test_twelve_states_with_cubic_terms_need_only_a_small_basis():
    claim = ring_of(12, 2)
    answer = SosVerifier().decide(claim, NEVER)
    assert replay(claim, answer.evidence, NEVER)
    assert max(len(term["basis"]) for term in answer.evidence["sos"]["terms"]) < 40  # Not 91.


def test_a_violation_that_samples_miss_is_found_by_descent():
    names = [f"x{i}" for i in range(8)]
    goal = " + ".join(f"({x} - 0.3)^2 + 0.1*({x} - 0.3)^4" for x in names) + " > 1e-4"
    claim = obligation(goal, **dict.fromkeys(names, (-1, 1)))
    answer = SosVerifier().decide(claim, NEVER)
    assert isinstance(answer, Violated)
    assert all(fails_exactly(claim, point) for point in answer.points.tolist())


def test_a_disturbance_that_enters_affinely_is_taken_at_its_bounds():
    claim = obligation("x^2 + d*x*y + y^2 + 0.01 > 0", **PLANE, d=(-2, 2))
    assert SosVerifier().decide(claim, NEVER).evidence["sos"]["ends"] == "d"
    assert proves(claim)


def test_an_inequality_with_no_margin_is_left_undecided():
    claim = obligation("x^2 - 2*x/3 + 1/9 >= 0", x=(-1, 1))
    assert isinstance(SosVerifier().decide(claim, NEVER), Inconclusive)
