import re
from functools import partial

import numpy as np
import pytest
from looping import decay

import cegis
from cegis.backends.protocols import Valid, Violated
from cegis.certificates.checking import establish

PAPER = ["prajna", "korda", "exponential", "asymptotic", "combined", "general"]


@pytest.mark.parametrize("conditions", [*PAPER, "local", "ranked"])
def test_fit_proves_van_der_pol_under_each_constraint_set(conditions):
    result = cegis.verify("van_der_pol", conditions=conditions, timeout=300)
    assert result.to_dict()["searched"] == conditions
    assert cegis.check(result)


def test_conditions_that_an_equilibrium_makes_tight_are_proved_in_another_form():
    result = cegis.verify("tan_focus", conditions="asymptotic", degree=12, timeout=300)
    assert (result.verdict, result.conditions) == ("proved", "local")
    assert "searched as `asymptotic`" in str(result)


def test_a_seed_fixes_the_certificate():
    texts = [cegis.verify("tan_focus", seed=s).certificate.to_json() for s in (3, 3, 4)]
    assert texts[0] == texts[1] != texts[2]


def test_each_round_reaches_the_callback_and_nothing_is_printed(capfd):
    rounds = []
    result = cegis.verify("academic", callback=rounds.append)
    assert len(rounds) == len(result.history) >= result.rounds >= 1
    assert rounds[-1].degree == result.degree
    assert not rounds[-1].violations
    assert capfd.readouterr() == ("", "")


def test_unknown_says_what_failed_what_simulation_saw_and_what_to_try():
    result = cegis.verify("academic", max_degree=2)
    assert result.verdict == "unknown"
    assert re.search(r"the \w+ condition .* at x = .*, y = ", result.reason)
    assert "simulated runs arrive" in result.reason
    assert "higher degree" in result.reason


def test_an_equilibrium_rules_out_prajna_before_any_search():
    result = cegis.verify("tan_focus", conditions="prajna")
    assert "equilibrium at x = 0, y = 0" in result.reason
    assert result.history == ()


def test_a_deadline_that_has_passed_gives_unknown():
    assert "time limit" in cegis.verify("dubins", timeout=1e-9).reason


def test_an_unbounded_initial_set_gets_advice():
    problem = cegis.Problem({"x": "-x"}, safe="x > -1", initial="x >= 1", target="x < 0.5")
    assert "Add bounds" in cegis.verify(problem).reason


def test_an_initial_set_that_touches_the_wall_gets_advice_before_any_search():
    result = cegis.verify(decay(initial="0.5 <= x <= 1 and y = 0", safe="x^2 + y^2 <= 1"))
    assert "strictly inside the safe set, and it is not at x = 1, y = 0" in result.reason
    assert result.history == ()


def test_an_initial_set_that_only_subdivision_shows_empty_is_an_error():
    with pytest.raises(cegis.InputError, match="empty"):
        cegis.verify(decay(initial="x^2 + y^2 <= 1 and x*y >= 0.51"))


@pytest.mark.parametrize("v", ["0.9 - x^2 - y^2", "1 - x² - y²", "exp(-x^2 - y^2) - 0.5"])
def test_a_good_candidate_is_proved(v):
    assert cegis.verify(decay(), candidate=v).conditions == "local"


def test_a_candidate_gets_a_clock_where_it_does_not_rise():
    result = cegis.verify(decay(), candidate="0.3 - (x - 0.3)^2 - y^2")
    assert result.conditions == "ranked"
    assert result.certificate.functions["v"] is result.problem.parse("0.3 - (x - 0.3)^2 - y^2")


def test_a_candidate_marks_out_the_box_if_the_safe_set_is_unbounded():
    assert cegis.verify(decay(safe="x > -20"), candidate="100 - x^2 - y^2")


def test_a_bad_candidate_gets_a_point_where_it_breaks():
    result = cegis.verify(decay(), candidate="0.3 - x^2 - y^2")
    breaks = result.to_dict()["breaks"]
    assert (result.verdict, breaks["condition"]) == ("unknown", "start")
    assert breaks["point"]["x"] ** 2 + breaks["point"]["y"] ** 2 >= 0.3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conditions": "exponentail"}, "Did you mean 'exponential'"),
        ({"learner": "fitt"}, "Did you mean 'fit'"),
        ({"verifier": "coq"}, "no verifier 'coq'"),
        ({"conditions": "exponential", "beta": 0}, "must be positive"),
        ({"conditions": "korda", "beta": "-pi"}, "must be positive"),
        ({"conditions": "exponential", "beta": "x^2"}, "constant beta"),
        ({"conditions": "local", "beta": 1}, "has no beta"),
        ({"conditions": "general", "beta": "x"}, r"is -(1|0\.9).* at x = -(1|0\.9)"),
        ({"conditions": "general", "beta": "(x - 0.5)^2 + y^2 - 1e-8"}, r"at x = 0\.(5|49)"),
        ({"conditions": "general", "beta": "q"}, "unknown name 'q'"),
        ({"beta": "auto", "learner": "fit"}, "cannot search for beta"),
        ({"candidate": "x", "conditions": "combined"}, "one function"),
        ({"degree": 2, "max_degree": 4}, "not both"),
        ({"degree": 0}, "whole number"),
        ({"seed": -1}, "whole number"),
        ({"timeout": float("nan")}, "positive number"),
        ({"options": {"start": 1}}, "Did you mean 'starts'"),
        ({"options": {"starts": "many"}}, "takes a number"),
    ],
)
def test_a_bad_option_names_its_fault(options, message):
    with pytest.raises(cegis.InputError, match=message):
        cegis.verify(decay(), **options)


def test_what_is_no_certificate_is_named():
    with pytest.raises(cegis.InputError, match="not int"):
        cegis.load_certificate(3)


class Credulous:
    def decide(self, obligation, deadline):
        return Valid()


class Alarmist:
    def decide(self, obligation, deadline):
        return Violated(np.array([[0.5, 0.0]]))


def test_a_verifier_that_accepts_anything_proves_nothing_false(monkeypatch):
    monkeypatch.setattr("cegis.attempts.gate.establish", partial(establish, guesses=2000))
    spike = "0.9 - x^2 - y^2 + 0.2*exp(-1e12*(x - 0.6)^2)"  # No sample shows it.
    result = cegis.verify(decay(), candidate=spike, conditions="local", verifier=Credulous)
    assert result.verdict == "unknown"
    assert "exact checker did not accept" in result.reason


def test_counterexamples_are_not_believed_unless_they_are_real():
    result = cegis.verify(decay(), verifier=Alarmist, degree=2)
    assert result.verdict == "unknown"
    assert not any(each.violations for each in result.history if each.functions)
