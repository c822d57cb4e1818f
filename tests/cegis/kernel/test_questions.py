"""What it takes to answer `safe`, `reach-at` and `reach-stay`, on hand-written certificates."""

import pytest
from certificates import changed

import cegis

#: v = 1 - x^2 keeps the runs of x' = -x where |x| < 1.
KEPT = {"box": {"x": [-2, 2]}, "conditions": "invariant", "functions": {"v": "1 - x^2"}}


def proof(rate, sets, *lemmas, top=(), **question):
    problem = {**question, "dynamics": {"x": rate}, "sets": sets}
    return {"format": 2, "problem": problem, "lemmas": list(lemmas), **dict(top)}


def safe(rate="-x", **sets):
    sets = {"safe": "x^2 < 2", "initial": "x^2 <= 0.25"} | sets
    return proof(rate, sets, {"rule": "barrier", **KEPT}, top=KEPT, property="safe")


def test_an_invariant_proves_safety_and_that_no_run_escapes():
    assert cegis.check(safe() | {"no_escape": True})
    assert not cegis.check(safe("x"))
    assert not cegis.check(safe(safe="x^2 < 0.9"))


def test_the_functions_at_the_top_are_those_of_a_lemma():
    assert not cegis.check(safe() | {"functions": {"v": "1.5 - x^2"}})


def test_an_invariant_does_not_show_that_runs_arrive():
    sets = {"safe": "x^2 < 2", "initial": "x^2 <= 0.25", "target": "x > 1.2"}
    forged = proof("-x", sets, {"rule": "barrier"}, top=KEPT) | {"reach_time_bound": 9}
    assert not cegis.check(forged)


def test_a_lemma_that_lets_runs_stop_anywhere_does_not_prove_safety():
    sets = {"safe": "x^2 < 2", "initial": "x = 0.5"}
    kept = {"rule": "invariant", "start": "1 - x^2 >= 0"}
    assert cegis.check(proof("-x", sets, kept, property="safe"))
    assert not cegis.check(proof("-x + 0*sqrt(x^2 - 0.01)", sets, kept, property="safe"))


def test_an_unbounded_invariant_does_not_rule_out_escape():
    kept = {"rule": "invariant", "start": "x >= 0"}
    escaping = proof("x^2", {"safe": "x > -1", "initial": "x = 0.5"}, kept, property="safe")
    assert cegis.check(escaping)
    assert not cegis.check(escaping | {"no_escape": True})


def stay(target, bound=3, **question):
    """The run from x = 1.5 gets to |x| < 0.9 by t = 2.2, as v rises from 1.75 to 3.19."""
    levels = {"barrier": 0, "floor": 1.7, "ceiling": 3.2, "rate": 0.7}
    arrive = {"rule": "barrier", "goal": "x^2 < 0.81", "box": {"x": [-3, 3]}, "levels": levels}
    arrive |= {"conditions": "local", "functions": {"v": "4 - x^2"}}
    keep = {
        "rule": "barrier",
        "start": "x^2 <= 0.81",
        "within": "x^2 < 1.1",
        "goal": "false",
        **KEPT,
    }
    sets = {"safe": "x^2 < 9", "initial": "x = 1.5", "target": target}
    lemmas = arrive, keep, {"rule": "sequence", "from": [0, 1]}
    made = proof("-x", sets, *lemmas, property="reach-stay", **question)
    return made | {"reach_time_bound": bound}


def test_runs_must_settle_in_the_target_by_the_stated_time():
    assert cegis.check(stay("x^2 < 1.1"))
    assert cegis.check(stay("x^2 < 1.1", horizon=3))
    assert not cegis.check(stay("0.5 < x < 1.1"))  # They arrive, and leave again.
    assert not cegis.check(stay("x^2 < 1.1", bound=0.1))
    assert not cegis.check(stay("x^2 < 1.1", horizon=0.1))


def at_once(failure, sets, rate="1", goal="true", **question):
    """A refutation by the start x = 0 itself."""
    start = {"x": 0} | (
        {"t": 0} if "horizon" in question and question["property"] != "reach-stay" else {}
    )
    origin = {name: [0, 0] for name in start}
    run = {"rule": "run", "origin": origin, "time": 0, "within": "x = 0", "goal": goal}
    witness = {"start": start, "failure": failure, "time": 0}
    made = proof(rate, {"initial": "x = 0", **sets}, run, **question)
    return made | {"verdict": "refuted", "witness": witness}


def test_a_point_outside_the_domain_is_not_judged():
    unsafe = at_once("leaves", {"safe": "x > 1"}, property="safe")
    assert cegis.check(unsafe).claim == "refuted" and cegis.check(unsafe)
    assert not cegis.check(changed(unsafe, "problem.sets.domain", "x >= 0.5"))


@pytest.mark.parametrize("question", ["reach-at", "reach-stay"])
@pytest.mark.parametrize("failure", ["misses", "late"])
def test_being_outside_the_target_early_refutes_nothing(question, failure):
    sets = {"safe": "x < 9", "target": "x > 0.5"}
    assert not cegis.check(at_once(failure, sets, property=question, horizon=1))


def test_resting_refutes_staying_only_outside_the_target_and_never_safety():
    def resting(sets, question):
        made = at_once("rests", sets, rate="-x", property=question)
        return changed(made, "lemmas", [made["lemmas"][0] | {"rule": "equilibrium"}])

    assert cegis.check(resting({"safe": "x < 9", "target": "x > 0.5"}, "reach-stay"))
    assert not cegis.check(resting({"safe": "x < 9", "target": "x < 0.5"}, "reach-stay"))
    assert not cegis.check(resting({"safe": "x < 9"}, "safe"))
