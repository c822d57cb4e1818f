import pytest

import cegis
from cegis.attempts.options import Options
from cegis.search.solve import solve


def advice(dynamics, safe, initial, target, **options):
    """What is said when no attempt finds anything."""
    problem = cegis.Problem(dynamics, safe=safe, initial=initial, target=target)
    return solve(problem, Options(**options), lambda *_: []).reason.splitlines()


def many(count):
    names = [f"x{i}" for i in range(count)]
    return {x: f"-{x}" for x in names}, "true", " and ".join(f"1 <= {x} <= 2" for x in names)


@pytest.mark.parametrize(
    ("problem", "cause", "remedy"),
    [
        (({"x": "1 - sqrt(x)"}, "x > -1", "0 <= x <= 0.1", "x > 0.5"), "sqrt(x), which", "x = 0"),
        (({"x": "-1", "y": "2*x"}, "y < 1.0001", "x = 1 and y = 0", "x < -1"), "grazes", "safe"),
        (
            ({"x": "-1", "y": "2*x"}, "true", "x = 1 and y = 0", "x < -1 or y > 1.0001"),
            "grazes the boundary of the target",
            "larger target",
        ),
        (({"x": "-1 - abs(x)"}, "x < 3", "1 <= x <= 2", "x < -1"), "kink of abs(x)", "smooth"),
        ((*many(8), "x0 < 0.1"), "number of states, 8", "fewer states"),
        (({"x": "1"}, "x < 3", "1 <= x <= 2", "x < 0"), "leave the safe set at x = 3", "start"),
        (({"x": "1 - x"}, "x < 3", "1 <= x <= 2", "x < 0"), "still outside", "--within"),
        (({"x": "-x"}, "x > -1", "x >= 1", "x < 0.5"), "bounded initial set", "Add bounds"),
    ],
)
def test_the_cause_leads_then_simulation_then_one_thing_to_try(problem, cause, remedy):
    first, second, third = advice(*problem)
    assert cause in first
    assert "simulated runs" in second
    assert remedy in third


def test_a_term_is_not_blamed_where_the_runs_keep_clear_of_its_trouble():
    lines = advice({"x": "-sqrt(x) - abs(x)"}, "0 < x < 3", "1 <= x <= 2", "x < 0.5")
    assert not any("cause" in line for line in lines)


def test_a_short_timeout_is_the_first_thing_to_mend_for_an_expensive_problem():
    assert "longer --timeout" in advice(*many(8), "x0 < 0.1", timeout=59)[2]


@pytest.mark.parametrize(("verb", "u"), [(cegis.verify, None), (cegis.control, {"u": (-1, 1)})])
def test_a_state_with_no_start_is_an_error_that_offers_definitions(verb, u):
    dynamics = {"x": "law + u" if u else "law", "law": "-3*x"}
    sets = {"safe": "x^2 < 9", "initial": "0.9 <= x <= 1", "target": "x^2 < 0.01"}
    problem = cegis.Problem(dynamics, controls=u, **sets)
    with pytest.raises(cegis.InputError, match=r"nothing of law\..*\[definitions\]"):
        verb(problem)


def test_a_stored_certificate_about_a_state_with_no_start_still_checks():
    from cegis.plan import attempts

    sets = {"safe": "x < 2", "initial": "0 <= x <= 1", "target": "x < -1"}
    result = solve(cegis.Problem({"x": "1", "y": "0"}, **sets), Options(), attempts)
    assert result.verdict == "refuted" and cegis.check(result)
