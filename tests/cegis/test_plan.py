"""The plan begins with the strategy that is likeliest for the problem's kind."""

import pytest

import cegis
from cegis import plan
from cegis.attempts.attempt import Context, Progress
from cegis.attempts.gate import run_checked
from cegis.attempts.options import Options
from cegis.cli.progress import watching
from cegis.kernel.deadline import NEVER, OutOfTime
from cegis.numerics.simulation import Simulation
from cegis.strategies.flowpipe import attempt as flowpipe


def ring(size, coupling, starts=(-1, 1), timed=False):
    names = [f"x{i}" for i in range(size)]
    dynamics = {x: f"-{x} + {coupling.format(names[i - 1])}/4" for i, x in enumerate(names)}
    ball = " + ".join(f"{x}^2" for x in names)
    initial = " and ".join(f"{starts[0]} <= {x} <= {starts[1]}" for x in names)
    if timed:
        sets = {"initial": f"{initial} and t = 0", "target": "t > 3"}
        return cegis.Problem(dynamics | {"t": 1}, safe=f"{ball} < 25", **sets)
    return cegis.Problem(dynamics, safe=f"{ball} < 25", initial=initial, target=f"{ball} < 0.01")


def planned(problem, within=None):
    context, options = Context(problem, Simulation.of(problem), 0, NEVER, within), Options()
    attempts = plan.attempts(context, options, options.method(problem))
    names = [type(getattr(each, "attempt", each)).__name__ for each in attempts]
    return [name for name in names if "Falsifier" not in name]


@pytest.mark.parametrize(
    ("problem", "first"),
    [
        (ring(2, "sin({})"), "Loop"),
        (ring(3, "sin({})", (0.99, 1)), "Loop"),
        (ring(4, "{}^2"), "Loop"),
        (ring(6, "{}^2"), "Enclosure"),
        (ring(6, "{}"), "Linear"),
        (ring(4, "sin({})"), "Goal"),
        (ring(6, "min(0.5, {})"), "Goal"),
        (ring(6, "{}^2", (0.9, 1)), "Goal"),
        (ring(4, "{}^2", (0.9, 1), timed=True), "Flowpipes"),
    ],
)
def test_the_first_attempt_suits_the_problem_and_the_others_follow(problem, first):
    names = planned(problem)
    assert names[0] == first
    assert {"Loop", "Enclosure", "Flowpipes"} <= set(names)


def test_a_deadline_is_left_to_flowpipes():
    names = planned(ring(4, "sin({})"), within=20)
    assert names[0] == "Flowpipes"
    assert "Goal" not in names


def test_a_search_that_is_cut_short_says_how_much_it_proved(monkeypatch, capsys):
    monkeypatch.setattr(flowpipe, "_REPORTS", 0.001)
    sets = {"safe": "x^2 < 9", "initial": "-1 <= x <= 1", "target": "x^2 > 0.25"}
    problem = cegis.Problem({"x": "1 + x^2/9"}, **sets)

    with watching(verbose=True) as listener:

        def report(event):
            if isinstance(event, Progress):
                listener(event)
                raise OutOfTime

        context = Context(problem, Simulation.of(problem), 0, NEVER, None, report)
        outcome = run_checked(flowpipe.Flowpipes(), context)
    assert "% of the initial set is proved" in capsys.readouterr().err
    assert 0 < outcome.details["proved_share"] < 1
    assert "the rest lies in" in outcome.reason
    assert "<= x <=" in outcome.reason
