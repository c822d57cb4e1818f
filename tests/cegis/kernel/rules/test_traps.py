"""Forgeries that a careless rule would accept. Each is named for the rule and for its trap."""

import pytest
from certificates import changed
from proofs import (
    AWAY,
    DECAY,
    LAP,
    UNSAFE,
    asking,
    at_start,
    barrier,
    drifting,
    edited,
    flowpipe,
    held,
    lap,
    lasting,
    problem,
    proof,
    recurring,
    refutation,
    rejection,
    resting,
    run,
    trapped,
    true_certificates,
)

from cegis.certificates.checking import check, establish
from cegis.certificates.lemmas import derived, sequence, union
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.problem import ParsedProblem

TRUE = true_certificates()
ORIGIN = {"x": 0}


def test_sequence_the_runs_end_where_v_is_positive_but_outside_its_box():
    stalling = drifting("min(1, 20*(1.75 - x)^2)", target="x > 2.5")  # Nothing passes 1.75.
    first = barrier(0, 0.5, 1, within="x < 1.5")
    levels = {"barrier": 0, "floor": 0, "ceiling": 1, "rate": 0.1}
    second = barrier(2.5, 2.5, 2.5, functions={"v": "(x - 2.25)*(x - 1.75)"}, levels=levels)
    assert "'handover' fails" in rejection(proof(stalling, sequence(first, second)))
    widened = edited(second, start="(x - 2.25)*(x - 1.75) > 0.1 and 1 <= x <= 2.5")
    assert "'start_inside' fails" in rejection(proof(stalling, sequence(first, widened)))


def test_sequence_a_lemma_that_holds_from_time_zero_is_used_at_another_time():
    clocked = problem("x: 1; t: 1", "t < 1.75", "0 <= x <= 0.5 and t = 0", "x > 2")

    def leg(low, goal):
        return barrier(
            low,
            low + 0.5,
            goal,
            start=f"{low} <= x <= {low + 0.5} and t = 0",
            box={"x": [low - 1.5, goal + 0.5], "t": [-2, 2]},
            levels={"barrier": 0, "floor": 0, "ceiling": 1, "rate": 0.1},
            functions={"v": f"0.1 + (x - {low})/10 - (x - {low} - t - 0.25)^2"},
        )

    assert "'handover' fails" in rejection(proof(clocked, sequence(leg(0, 1), leg(1, 2))))


def test_sequence_one_run_is_chained_to_another():
    lemmas = sequence(at_start("x >= 0", ORIGIN), at_start(UNSAFE, {"x": -3}, start="x < 0"))
    assert "about every run" in rejection(refutation(drifting(), lemmas, "leaves", ORIGIN))


def test_sequence_the_starts_of_one_run_are_shrunk():
    wide = at_start(UNSAFE, {"x": -3}, start="-4 <= x <= 1")
    narrow = derived("weakening", wide, start={"set": "initial"})
    assert "'claim_start' fails" in rejection(refutation(drifting(), wide, "leaves", {"x": -3}))
    assert "'weaker_start' fails" in rejection(refutation(drifting(), narrow, "leaves", {"x": -3}))


def test_sequence_the_second_part_allows_fewer_disturbances():
    pushed = drifting("1 - d*max(0, x - 1)", disturbances={"d": [0, 2]})  # d = 2 stops at 1.5.
    first = barrier(0, 0.5, 1, within="x < 1.25")
    lemmas = sequence(first, barrier(1, 1.25, 2, allows={"d": [0, 0]}))
    assert "fewer disturbances" in rejection(proof(pushed, lemmas))


def test_sequence_a_run_is_followed_into_a_set_that_runs_leave_for_a_goal():
    lemmas = sequence(at_start("0 <= x <= 0.5", ORIGIN), barrier(0, 0.5, 1, within=AWAY))
    forged = refutation(drifting(), lemmas, "trapped", ORIGIN, trap="x <= 2")
    assert "no run leaves" in rejection(forged)


@pytest.mark.parametrize("rule", ["viability", "invariant"])
def test_sequence_a_trap_holds_only_until_the_signal_changes(rule):
    pushed = drifting("d", disturbances={"d": [-1, 1]})
    assert check(trapped(rule, pushed, "x <= 1", ORIGIN, disturbances=held(-1)))
    forged = trapped(rule, pushed, "x <= 1", ORIGIN, disturbances=held(-1, 1))
    forged["lemmas"][1]["allows"] = {"d": [-1, -1]}
    assert "disturbance" in rejection(forged)


def test_repetition_the_returns_take_no_time():
    at_once = barrier(0, 1, -0.25, goal="x > -0.25", box={"x": [-0.5, 1.5]})
    assert "positive time" in rejection(recurring(at_once, drifting(), "0 <= x <= 1"))


def test_repetition_the_returns_take_ever_less_time():
    """Runs from [0, 1] get to x > 1 in times that have no positive lower bound."""
    assert "positive time" in rejection(recurring(barrier(0, 1, 1), drifting(), "0 <= x <= 1"))


def test_repetition_the_runs_end_outside_their_starts():
    fewer = derived("weakening", lap(), start="0.4 <= x <= 1")
    assert "'return' fails" in rejection(recurring(fewer, trap="0.4 <= x <= 1"))


def test_repetition_the_laps_meet_the_target():
    passing = changed(DECAY, "sets.target", "x^2 < 1e-90")
    rejection(recurring(lap(), passing))
    assert "'trap' fails" in rejection(recurring(edited(lap(), within="x^2 < 4"), passing))


def test_invariant_a_derivative_of_zero_on_the_boundary_proves_nothing():
    assert "'flow' fails" in rejection(trapped("invariant", drifting(), "-x^2 >= 0", ORIGIN))


def test_invariant_one_of_several_solutions_leaves():
    leaking = drifting("sqrt(abs(x))")
    assert check(trapped("viability", leaking, "x <= 0", ORIGIN))
    assert "'flow' fails" in rejection(trapped("invariant", leaking, "x <= 0", ORIGIN))


def test_invariant_it_holds_for_one_disturbance_and_is_stated_for_all():
    pushed = drifting("d", disturbances={"d": [-1, 1]})
    forged = trapped("invariant", pushed, "x <= 1", ORIGIN, disturbances=held(-1))
    del forged["lemmas"][1]["allows"]
    assert "'flow' fails" in rejection(forged)


@pytest.mark.parametrize("trap", ["x < 1", "x^2 <= 1", "x <= 1 or x >= 3"])
def test_viability_the_set_is_no_closed_box(trap):
    assert "bounds such as" in rejection(trapped("viability", drifting(), trap, ORIGIN))


def test_viability_the_dynamics_have_a_pole_in_the_box():
    forged = trapped("viability", drifting("-1/(x - 0.25)"), LAP, ORIGIN)
    assert "undefined" in rejection(forged)


def test_barrier_a_face_of_the_working_box_is_taken_for_an_edge_that_runs_may_cross():
    assert "'wall' fails" in rejection(proof(drifting(), barrier(0, 0.5, 2, box={"x": [-1, 1]})))


def test_barrier_a_time_that_is_not_attained_is_claimed():
    """The run from 0 is at 2 when t = 2, and the target is open."""
    for name in ("two barriers", "union"):
        assert "reach_time_bound" in rejection(TRUE[name] | {"reach_time_bound": 2})


def test_barrier_the_controller_breaks_its_bounds_in_a_goal_that_is_not_the_target():
    steered = drifting("u", controls={"u": [0, 1]})
    law = {"u": "1 + max(0, 0.01 - (x - 1.2)^2)"}
    lemmas = sequence(barrier(0, 0.5, 1), barrier(1, 1.5, 2))
    assert "'input_u' fails" in rejection(proof(steered, lemmas, controller=law))


def test_flowpipe_a_series_in_time_crosses_a_kink():
    stalling = drifting("min(1, 20*(1.5 - x))")
    rejection(proof(stalling, flowpipe(0, 0.5, 2)))


def test_flowpipe_an_obstacle_lies_inside_the_boundary_of_the_starts():
    rejection(proof(drifting(safe="(x - 0.25)^2 > 1e-12"), flowpipe(0, 0.5, 2)))


def test_flowpipe_a_disturbance_that_switches_does_more_than_a_constant_one():
    """Under any constant d the runs are in time."""
    shaken = drifting("1 + d*cos(20*x)", disturbances={"d": [-0.3, 0.3]})
    rejection(proof(shaken, flowpipe(0, 0.5, 2), 2.25))


@pytest.mark.parametrize("safe", ["x > 1e-17", "(x - 1.23456789)^2 > 1e-34"])
def test_flowpipe_the_property_fails_by_1e_17_or_only_between_two_samples(safe):
    rejection(proof(drifting(safe=safe), flowpipe(0, 0.5, 2)))


def test_run_it_meets_the_target_only_between_two_samples():
    passing = drifting(target="(x - 1.23456789)^2 < 1e-34")
    rejection(refutation(passing, run(0, 1.5), "late", ORIGIN, 1.5))


def test_equilibrium_the_rate_is_tiny_and_not_zero():
    creeping = drifting("x^2 + 1e-40")
    assert "equilibrium" in rejection(refutation(creeping, resting(-1e-9, 1e-9), "rests", ORIGIN))


def test_equilibrium_the_dynamics_are_undefined_there():
    assert "equilibrium" in rejection(
        refutation(drifting("0*log(x)"), resting(0, 0), "rests", ORIGIN)
    )


def test_union_the_parts_leave_a_point_out():
    parts = barrier(0, 0.5, 2, start="0 <= x < 0.25"), barrier(0, 0.5, 2, start="0.25 < x <= 0.5")
    assert not check(proof(drifting(), union(*parts)))


def test_union_the_parts_allow_different_disturbances():
    pushed = drifting("d", disturbances={"d": [1, 2]})
    parts = barrier(0, 0.25, 2), barrier(0.25, 0.5, 2, allows={"d": [1, 1]})
    assert "union needs" in rejection(proof(pushed, union(*parts)))


def test_union_one_part_never_arrives():
    parts = barrier(0, 0.25, 2), derived("invariant", start="x >= 0")
    assert "union needs" in rejection(proof(drifting(), union(*parts)))


@pytest.mark.parametrize(
    ("key", "text"), [("start", "-1 <= x <= 0.5"), ("within", "x < 1"), ("goal", "x > 2.25")]
)
def test_weakening_it_says_more(key, text):
    lemmas = derived("weakening", barrier(0, 0.5, 2), **{key: text})
    assert f"'weaker_{key}' fails" in rejection(proof(drifting(), lemmas))


def test_weakening_the_new_set_is_undefined_on_part_of_the_old():
    forged = proof(drifting(safe="sqrt(x - 1) >= 0"), barrier(0, 0.5, 2, within="x > -1"))
    with pytest.raises((Invalid, Undecided), match="claim_within"):
        establish(forged, guesses=10)


def test_any_the_top_level_functions_differ_from_the_lemmas():
    own = {"functions": {"v": "x + 0.25"}}
    lemmas = list(edited(TRUE["barrier"]["lemmas"], **own))
    forged = TRUE["barrier"] | {"functions": {"v": "x + 9"}, "lemmas": lemmas}
    assert "top level" in rejection(forged)
    assert "top level" in rejection(TRUE["barrier"] | {"lemmas": TRUE["flowpipe"]["lemmas"]})
    assert "initial set" in rejection(TRUE["union"] | {"functions": {"v": "1"}})


def test_any_the_top_level_barrier_is_about_other_sets():
    lemmas = list(edited(TRUE["barrier"]["lemmas"], within="-0.4 < x < 3"))
    assert "top level" in rejection(TRUE["barrier"] | {"lemmas": lemmas})


@pytest.mark.parametrize("name", [name for name in TRUE if "box" in TRUE[name]])
def test_any_the_top_level_time_bound_or_box_differs_from_the_lemmas(name):
    assert not check(TRUE[name] | {"reach_time_bound": 1.4})
    assert not check(TRUE[name] | {"box": {"x": [-1, 1.9]}})


def test_any_the_lemmas_allow_fewer_disturbances_than_the_problem():
    pushed = drifting("d", disturbances={"d": [0, 1]})
    assert "every disturbance" in rejection(proof(pushed, barrier(0, 0.5, 2, allows={"d": [1, 1]})))


def test_any_there_is_no_start_so_the_proof_is_about_nothing():
    assert not check(proof(drifting(initial="0 <= x <= 0.5 and x^2 < 0"), barrier(0, 0.5, 2)))


def test_any_a_constant_is_rounded_to_suit_a_proof_and_used_in_a_refutation():
    """With d up to sqrt(2) nothing rests, and with the bound that proofs use something does."""
    bounds = {"d": [0, "sqrt(2)"]}
    outer = str(ParsedProblem.parsed(drifting(disturbances=bounds)).disturbances.highs[0])
    pushed = drifting(f"{outer} - d", disturbances=bounds)
    signal = {"disturbances": held(outer)}
    forged = refutation(pushed, resting(0, 0, **signal), "rests", ORIGIN, **signal)
    assert "outside its bounds" in rejection(forged)


def test_any_a_refutation_picks_the_controls():
    steered = drifting("u", controls={"u": [0, 1]})
    forged = refutation(steered, resting(0, 0), "rests", ORIGIN) | {"controller": {"u": "0"}}
    assert "controls to choose" in rejection(forged)


@pytest.mark.parametrize("failure", ["leaves", "rests", "trapped", "recurs"])
def test_any_a_late_run_is_passed_off_as_one_that_fails(failure):
    forged = changed(TRUE["late"], "witness.failure", failure)
    assert not check(forged) and not check(changed(forged, "witness.trap", "x <= 2"))


def test_barrier_safety_a_derivative_of_zero_where_v_is_zero_proves_nothing():
    """v = -x^3 has Lv = 0 at x = 0, which runs cross."""
    subject = asking("safe", "1", {"safe": "x < 0.5", "initial": "x = -0.5"})
    fields = {"box": {"x": [-2, 1]}, "functions": {"v": "-x^3*(x + 1)"}}
    for conditions in ({"conditions": "invariant"}, {"conditions": "decaying", "beta": 100}):
        forged = lasting(subject, derived("barrier", **fields, **conditions))
        with pytest.raises((Invalid, Undecided), match="'flow'"):
            establish(forged, guesses=200)


def test_barrier_safety_a_face_of_the_working_box_is_taken_for_the_edge_of_the_domain():
    sets = {"domain": "x <= 4", "safe": "x < 3.5", "initial": "0 <= x <= 0.5"}
    assert "'claim_goal' fails" in rejection(lasting(asking("safe", "1", sets), barrier(0, 0.5, 2)))
    kept = barrier(0, 0.5, 2, conditions="invariant", goal="x > 4")
    assert "'wall' fails" in rejection(lasting(asking("safe", "1", sets), kept))


def test_reach_stay_a_run_arrives_and_leaves_again():
    sets = {"safe": "true", "initial": "0 <= x <= 0.5", "target": "2 < x < 3"}
    arriving = barrier(0, 0.5, 2)
    for lemmas, reason in (
        (arriving, "for ever"),
        (edited(arriving, conditions="invariant"), "claim_stay"),
        (sequence(arriving, derived("invariant", start="x >= 2")), "claim_stay"),
    ):
        forged = lasting(asking("reach-stay", "1", sets), lemmas, reach_time_bound=9)
        assert reason in rejection(forged)


def test_any_no_start_is_in_the_domain_so_the_proof_is_about_nothing():
    assert not check(changed(TRUE["safe"], "problem.sets.domain", "x >= 2"))
