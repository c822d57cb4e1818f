"""What every registered verifier must do. A new one is picked up by its entry point."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from backends import fails_exactly, obligation, verifier_or_skip

from cegis.backends import registry
from cegis.backends.protocols import Inconclusive, Valid, Violated
from cegis.completion.subdivision import prove
from cegis.errors import BackendMissing
from cegis.kernel.deadline import Deadline, OutOfTime
from cegis.numerics.evaluate import Margin, bounds

NAMES = registry.names("verifier")
#: These may leave a condition undecided unless it is true and polynomial.
PROVERS = {"sos"}
LINE, SQUARE = {"x": (-1, 1)}, {"x": (-1, 1), "y": (-1, 1)}

TRUE_POLYNOMIAL = {
    "constant": obligation("1 > 0", **LINE),
    "quartic": obligation("x^4 + y^4 - x*y + 0.13 > 0", **SQUARE),
    "on a disc": obligation("x + y < 1.42", "x^2 + y^2 <= 1", **SQUARE),
    "on a circle": obligation("x^4 + y^4 > 0.39", "x^2 + y^2 = 0.9", **SQUARE),
    "on a union": obligation("x^2 > 0.2", "x <= -0.5 or x >= 0.5", **LINE),
    "empty region": obligation("x > 5", "x^2 + y^2 >= 3", **SQUARE),
    "far away": obligation("(x - 1000)^3 < 1.1", x=(999, 1001)),
    "awkward names": obligation("let^2 + ite^2 + θ > 0", let=(-1, 1), ite=(0, 1), θ=(1, 2)),
}
TRUE_OTHER = {
    "disjunction": obligation("x^3 - y > 0.1 or y - x^3 > -0.2", **SQUARE),
    "flat box": obligation("x*y > 0.4", x=(1, 2), y=("1/2", "1/2")),
    "sin and cos": obligation("sin(3*x) + cos(3*x) < 1.42", **LINE),
    "tan and atan": obligation("tan(x) - atan(x) < 0.78", **LINE),
    "exp": obligation("exp(x) - x > 0.99", **LINE),
    "log": obligation("x - log(x) > 0.99", x=("1/10", 3)),
    "sqrt": obligation("sqrt(x) - x < 0.26", x=("1/100", 1)),
    "cbrt": obligation("cbrt(x) - x < 0.4", x=(-1, 1)),
    "tanh": obligation("tanh(2*x) - x < 0.27", x=(0, 1)),
    "kinks": obligation("max(x, y) - min(x, y) - abs(x - y) < 0.1", **SQUARE),
    "division": obligation("x/(1 + x^2) < 0.51", x=(-2, 2)),
    "pi": obligation("sin(pi*x) > 0.3", x=("1/10", "9/10")),
    "undefined outside the region": obligation("log(x) > -1", "x >= 0.5", **LINE),
}
FALSE_PLAINLY = {
    "constant": obligation("0 > 1", **LINE),
    "quartic": obligation("x^4 + y^4 - x*y + 0.12 > 0", **SQUARE),
    "on a circle": obligation("x^4 + y^4 > 0.42", "x^2 + y^2 = 0.9", **SQUARE),
    "disjunction": obligation("x^3 - y > 0.2 or y - x^3 > -0.1", **SQUARE),
    "sin and cos": obligation("sin(3*x) + cos(3*x) < 1.41", **LINE),
    "cbrt": obligation("cbrt(x) - x > -0.37", x=(-1, 1)),
}
#: Rounding, sampling, or dropping the points where a term is undefined would pass each of these.
FALSE_BARELY = {
    "a tie": obligation("(x - 1/3)^2 > 0", **LINE),
    "a tie in a corner": obligation("x + y < 2", **SQUARE),
    "a pinhole": obligation("(x - 0.3)^2 + (y - 0.7)^2 > 1e-30", **SQUARE),
    "a narrow stall": obligation("1 - 2*exp(-1e10*(x - 0.537)^2) > 0", x=(-1, 2)),
    "a forty-ninth": obligation("49*max(x/49, 0) < 1", x=(0, 1)),
    "a tenth": obligation("0.1*(3*x + y) > 0.3", x=(1, 2), y=(0, 1)),
    "a third as a bound": obligation("3*x < 1", x=(0, "1/3")),
    "absorption": obligation("abs(x + 1e16) + 1 - 1e16 < x + 0.5", x=(0, 1)),
    "past 2^53": obligation("x < 9007199254740993", x=(0, 2**53 + 1)),
    "a huge constant": obligation("1e400*x < 1e400", x=(0, 1)),
    "a tiny constant": obligation("x >= 1e-400", x=(0, 1)),
    "pi": obligation("x < pi", x=(3, "3.14159265358979323847")),
    "sqrt of a negative": obligation("sqrt(x) > -1", **LINE),
    "log of zero": obligation("log(x) < 1", x=(0, 1)),
    "a pole": obligation("1/(x - 0.3)^2 > 0", **LINE),
    "a pole of tan": obligation("tan(x)^2 > -1", x=(1, 2)),
    "a cancelled pole": obligation("x/x > 0", **LINE),
    "an undefined disjunct": obligation("x > -0.5 or sqrt(x) > 5", **LINE),
}


@pytest.fixture(params=NAMES)
def name(request):
    return request.param


def decide(name, claim):
    return verifier_or_skip(name).decide(claim, Deadline.after(300))


@pytest.mark.parametrize("case", TRUE_POLYNOMIAL)
def test_proves_polynomial_conditions_and_the_checker_agrees(name, case):
    answer = decide(name, TRUE_POLYNOMIAL[case])
    assert isinstance(answer, Valid)
    prove(TRUE_POLYNOMIAL[case], answer.evidence, Deadline.after(300))


@pytest.mark.parametrize("case", TRUE_OTHER)
def test_proves_conditions_with_every_function(name, case):
    allowed = Valid | Inconclusive if name in PROVERS else Valid
    assert isinstance(decide(name, TRUE_OTHER[case]), allowed)


@pytest.mark.parametrize("case", FALSE_PLAINLY)
def test_returns_points_that_break_the_condition(name, case):
    claim = FALSE_PLAINLY[case]
    answer = decide(name, claim)
    if name in PROVERS and isinstance(answer, Inconclusive):
        return
    assert isinstance(answer, Violated)
    low, high = bounds(claim.box)
    assert answer.points.shape[1:] == low.shape
    assert ((low <= answer.points) & (answer.points <= high)).all()
    in_region = Margin(claim.region, claim.box.names)(answer.points) > -1e-6
    assert (in_region & (Margin(claim.goal, claim.box.names)(answer.points) < 0)).any()


@pytest.mark.parametrize("case", FALSE_BARELY)
def test_never_proves_what_is_barely_false(name, case, monkeypatch):
    monkeypatch.setattr("cegis.verifiers.sos._PATIENCE", 12)  # Giving up is slow otherwise.
    assert isinstance(decide(name, FALSE_BARELY[case]), Violated | Inconclusive)


def test_stops_when_the_deadline_has_passed(name):
    with pytest.raises(OutOfTime):
        verifier_or_skip(name).decide(TRUE_POLYNOMIAL["quartic"], Deadline.after(0))


def test_gives_the_same_points_every_time(name):
    first, second = (decide(name, FALSE_PLAINLY["quartic"]) for _ in range(2))
    assert type(first) is type(second)
    assert np.array_equal(first.points, second.points)


def random_term(rng, names, depth, functions):
    def number():
        return f"({rng.randint(-9, 9)}/{rng.choice([3, 4, 7, 10])})"

    if depth == 0:
        return f"({number()}*{rng.choice(names)} + {number()})"
    a, b = (random_term(rng, names, depth - 1, functions) for _ in range(2))
    forms = ["({a} + {b})", "({a}*{b})", "({a}^2 - {b})"]
    if functions:
        forms += ["sin({a})", "cos({a})*{b}", "tanh({a})", "atan({a})", "exp(sin({a}))", "abs({a})"]
        forms += ["min({a}, {b})", "max({a}, {b})", "log(1 + {a}^2)", "{a}/sqrt(1 + {b}^2)"]
    return rng.choice(forms).format(a=a, b=b)


def random_case(seed):
    """A condition that is near the edge of truth, and the worst point of a fine grid."""
    rng = random.Random(seed)
    names = ["x", "y"][: rng.choice([1, 2, 2])]
    ranges = {x: (Fraction(rng.randint(-6, -1), 3), Fraction(rng.randint(1, 8), 5)) for x in names}
    first, second = (random_term(rng, names, 2, functions=seed % 2) for _ in range(2))
    ball = " + ".join(f"{x}^2" for x in names)
    region = rng.choice([None, f"{ball} <= 0.7", f"{ball} >= 0.1", f"x <= 0 or {ball} >= 0.3"])
    shape = rng.choice(["{0} > {2}", "{0} >= {2}", "{0} > {2} or {1} > {2}"])
    draft = obligation(shape.format(first, second, 0), region, **ranges)
    axes = [[low + (high - low) * k / 40 for k in range(41)] for _, low, high in draft.box]
    grid = list(itertools.product(*axes))
    points = np.array(grid, dtype=float)
    margins = Margin(draft.goal, names)(points)
    margins[Margin(draft.region, names)(points) <= 1e-9] = np.inf
    level = margins.min() + rng.choice([-0.2, -0.02, 1e-6, 0.02])
    claim = obligation(shape.format(first, second, f"{level:.9f}"), region, **ranges)
    return claim, grid[margins.argmin()]


def working_verifiers():
    for name in NAMES:
        try:
            yield name, registry.verifier(name)()
        except BackendMissing:
            continue


@pytest.mark.parametrize("seed", range(20))
def test_verifiers_contradict_neither_one_another_nor_exact_evaluation(seed):
    claim, worst = random_case(seed)
    answers = {name: each.decide(claim, Deadline.after(300)) for name, each in working_verifiers()}
    kinds = set(map(type, answers.values()))
    assert len(kinds & {Valid, Violated}) == 1, answers
    assert Valid not in kinds or not fails_exactly(claim, worst), answers
