"""Each round's figures, the textbook loop, and the number of first samples."""

import json

import pytest
from cegis.verifiers.bounds import BoundsVerifier
from looping import decay

import cegis
from cegis.backends import Candidate, Samples, Stalled, Valid
from cegis.cli import run
from cegis.numerics.simulation import Simulation
from cegis.problem import Regions


class Scripted:
    """Stalls at degree 2. Then its first v has a spike on the boundary, and its second is right."""

    def __init__(self, task):
        self.task = task
        self.texts = ["0.9 - x^2 - y^2 + 0.2*exp(-1e4*(x - 0.6)^2)", "0.9 - x^2 - y^2"]

    def propose(self, samples):
        if self.task.degree == 2:
            raise Stalled("too low", {"loss": 3.5, "margin": "none"})
        for region in ("start", "transit", "wall"):
            assert len(samples[region]) - len(samples.counterexamples[region]) == 2
        details = {"loss": 0.25, "margin": 0.5, "found": 7, "saw": self.task.textbook}
        v = self.task.regions.problem.parse(self.texts.pop(0))
        return Candidate({"v": v}, details=details)


def test_each_round_has_its_figures():
    named = []

    class Counting(BoundsVerifier):
        def decide(self, obligation, deadline):
            answer = super().decide(obligation, deadline)
            named.extend([] if isinstance(answer, Valid) else answer.points)
            return answer

    choices = {"conditions": "exponential", "samples": 2, "textbook": True}
    result = cegis.verify(decay(), learner=Scripted, verifier=Counting, **choices)
    assert result and result.details["saw"] is True and "textbook loop" in str(result)
    stalled, failed, proved = json.loads(json.dumps(result.to_dict()))["history"]
    assert stalled["reason"] == "too low" and not stalled["proposed"]
    assert (stalled["degree"], stalled["loss"], stalled["margin"]) == (2, 3.5, None)
    assert (failed["degree"], failed["loss"], failed["margin"]) == (4, 0.25, 0.5)
    assert failed["failed"] and failed["counterexamples"]["learner"] == 7
    assert 0 < failed["counterexamples"]["verifier"] <= len(named)
    assert proved["samples"] == failed["samples"] + failed["counterexamples"]["verifier"]
    assert (proved["failed"], proved["reason"]) == ({}, None) and proved["seconds"] > 0
    assert result.rounds == 2


def test_verbose_prints_a_line_for_each_round_and_leaves_the_json_clean(capsys):
    assert run(["verify", "academic", "-v", "--json"]) == 0
    out, err = capsys.readouterr()
    data, lines = json.loads(out), err.splitlines()
    assert len(lines) == len(data["history"])
    assert lines[-1].startswith(f"round {data['rounds']}: fit, local, degree {data['degree']}, ")
    assert f"{data['history'][-1]['samples']} samples" in lines[-1]
    assert "no condition failed" in lines[-1] and "0 from the verifier" in lines[-1]


def test_nothing_proves_in_the_place_of_the_textbook_loop(monkeypatch):
    def stall(*_):
        raise Stalled("no")

    monkeypatch.setattr("cegis.learners.fit.FitLearner.propose", stall)
    assert cegis.verify(decay())
    assert cegis.verify(decay(), textbook=True).verdict == "unknown"


@pytest.mark.parametrize("count", [1, 30, 2500])
def test_each_region_begins_with_the_samples_asked_for(count):
    problem = decay()
    seen = Simulation.of(problem)
    samples = Samples(Regions(problem, seen.safe_box), seen, count=count)
    for region in ("start", "transit", "wall", "exit"):
        assert len(samples[region]) == count
        assert (samples.margin(region)(samples[region]) > -1e-6).all()
    assert samples.size == 4 * count


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 0}, "samples must be a whole number"),
        ({"samples": 2.5}, "samples must be a whole number"),
        ({"textbook": "no"}, "True or False"),
        ({"textbook": True, "tighten": True}, "loop alone"),
    ],
)
def test_a_bad_setting_of_the_loop_is_named(options, message):
    with pytest.raises(cegis.InputError, match=message):
        cegis.verify(decay(), **options)
