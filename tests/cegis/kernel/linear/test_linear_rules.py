"""What the linear rules accept, and forgeries that they must not."""

from fractions import Fraction

import pytest

from cegis.kernel import rules
from cegis.kernel.deadline import NEVER
from cegis.kernel.errors import InputError, Invalid
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.lemma import Lemma

SPRING = {"x": "y", "y": "-x", "t": "1"}
PUSHED = {"x": "y", "y": "u - x", "t": "1"}
AT_REST = "x = 0 and y = 0 and t = 0"
SEVEN = [[-6, 64]] * 7


def apply(dynamics, initial, safe, target, steps, rule="linear", evidence=None, **fields):
    sets = {"initial": initial, "safe": safe, "target": target}
    inputs = {"u": [-1, 1]} if any("u" in rate for rate in dynamics.values()) else {}
    problem = ParsedProblem.parsed({"dynamics": dynamics, "sets": sets, "disturbances": inputs})
    fields["evidence"] = {"steps": steps, **(evidence or {})}
    return rules.apply(rule, Lemma(problem, {}, 0, fields, (), NEVER, None))


def test_every_run_arrives_when_the_steps_end():
    found = apply(SPRING, "x = 0 and 0 <= y <= 1 and t = 0", "x < 1.001", "t > 6.9", SEVEN)
    assert found.earliest == found.latest == 7


def test_a_run_that_fails_only_between_samples():
    """At the samples sin(t) stays under 0.91."""
    with pytest.raises(Invalid, match="keep to"):
        apply(SPRING, "x = 0 and y = 1 and t = 0", "x < 0.99", "t > 2", [[0, 3]])


def test_an_obstacle_that_one_step_jumps():
    with pytest.raises(Invalid, match="keep to"):
        apply({"x": "1"}, "x = 0", "x < 0.3 or x > 0.3000001", "x > 0.9", [[0, 1]])


@pytest.mark.parametrize("level", [0, -3, -6])
def test_a_property_that_fails_by_1e_13(level):
    """x(1) = e = 2.718281828459045..."""
    steps = [[level, 2**-level]]
    assert apply({"x": "x"}, "x = 1", "true", "2.71828182 < x < 2.71828183", steps)
    for target in ("x > 2.718281828459145", "x < 2.718281828458945"):
        with pytest.raises(Invalid, match="end in"):
            apply({"x": "x"}, "x = 1", "true", target, steps)
    with pytest.raises(Invalid, match="keep to"):
        apply({"x": "x"}, "x = 1", "x < 2.718281828458945", "true", steps)


def test_an_input_that_switches_within_a_step():
    """Over 8 s a constant input takes x to 2, and one that switches twice to 5.14."""
    for steps in ([[3, 1]], [[-3, 64]]):
        with pytest.raises(Invalid, match="end in"):
            apply(PUSHED, AT_REST, "true", "x < 5.14", steps)
    assert apply(PUSHED, AT_REST, "x < 5.2", "x < 5.2", [[-3, 64]])


@pytest.mark.parametrize(
    "fields",
    [
        {"box": {"x": [-0.99, 2], "y": [-2, 2], "t": [-1, 8]}},
        {"within": "x^2 + y^2 > 1.01"},
        {"within": "log(x + 0.5) < 9"},
        {"goal": "t > 7"},
        {"start": "x = 0 and y >= 1 and t = 0"},
        {"start": "x = 0 and y = 1 and t = 0 or x = 3 and y = 0 and t = 0"},
    ],
)
def test_sets_that_the_runs_break(fields):
    claim = SPRING, "x = 0 and y = 1 and t = 0", "x^2 + y^2 < 1.1", "t > 6", SEVEN
    assert apply(*claim)
    with pytest.raises(Invalid):
        apply(*claim, **fields)


@pytest.mark.parametrize(
    "steps",
    [None, [], "x", [[0]], [[0, 0]], [[0, -1]], [[0.5, 1]], [[0, 10**9]], [[999, 1]], [[100, 64]]],
)
def test_bad_steps(steps):
    with pytest.raises((Invalid, InputError)):
        apply({"x": "x"}, "x = 1", "true", "x > 0", steps)


def run(holds, **changes):
    origin = {"x": [0, 0], "y": [0, 0], "t": [0, 0]}
    signal = [{"since": since, "values": {"u": u}} for since, u in holds]
    fields = {"origin": origin, "disturbances": signal, "within": "t < 9", "goal": "x > 3.9"}
    fields |= changes
    evidence = {"origin": fields["origin"]}
    return apply(PUSHED, AT_REST, "true", "false", [[-5, 32]] * 6, "linear_run", evidence, **fields)


def test_some_run_follows_its_signal_forwards():
    """x(6) = 1 - 2 cos(3) + cos(6) = 3.94, with the sign of the later input."""
    assert run([(0, -1), (3, 1)]).time == Fraction(6)
    assert run([(0, 1), (3, -1)], goal="x < -3.9")
    for holds in ([(0, 1), (3, -1)], [(0, 1)], [(0, -1), (3.5, 1)], [(1, -1), (3, 1)], []):
        with pytest.raises(Invalid):
            run(holds)


@pytest.mark.parametrize(
    "changes",
    [
        {"goal": "x > 3.95"},
        {"within": "x > -1.9"},
        {"origin": {"x": [1, 1], "y": [0, 0], "t": [0, 0]}},
    ],
)
def test_forged_runs(changes):
    with pytest.raises(Invalid):
        run([(0, -1), (3, 1)], **changes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate", ["1e200*x", "1e400*x", "1e400", "exp(10000)*x"])
def test_coefficients_that_overflow_are_refused_quietly(rate):
    with pytest.raises(Invalid, match="too large"):
        apply({"x": rate}, "x = 1", "true", "true", [[0, 1]])
