"""The search for flowpipes pauses, reports, and leaves slack."""

import json

import numpy as np
import pytest
from following import problem

from cegis.completion.flowpipe.passage import Passage, Uncovered
from cegis.completion.flowpipe.search import Search
from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
from cegis.kernel.flowpipe import establish_passage, predictor
from cegis.kernel.language.formula import all_of

SATURATED = problem(
    "x: y; y: max(-1, min(1, -3*x - 2*y))",
    "x^2 < 4",
    "-1 <= x <= 1 and -0.5 <= y <= 0.5",
    "x^2 + y^2 < 0.09",
)


def search_of(subject):
    sets = subject.initial, subject.safe, subject.target
    return Search(Passage(subject.field, subject.disturbances, *sets))


def replayed(subject, found):
    within = all_of([subject.safe, found.box.formula()])
    given = subject.initial, within, subject.target, json.loads(json.dumps(found.evidence))
    return establish_passage(subject.field, subject.disturbances, *given, NEVER)


@pytest.fixture(scope="module")
def found():
    return search_of(SATURATED).run(NEVER)


def test_a_paused_search_reports_its_share_and_ends_as_any_other(found):
    search, shares = search_of(SATURATED), set()
    with pytest.raises(OutOfTime):
        search.run(Deadline.after(0))
    while (resumed := search.run(NEVER, search.work + 0.02)) is None:
        shares.add(search.share)
        assert search.rest is None or -1.01 < search.rest.lows[0] < search.rest.highs[0] < 1.01
    assert any(0 < share < 1 for share in shares)
    assert (search.share, search.rest, resumed.cells) == (1, None, found.cells)


def test_other_roundings_replay_the_evidence(found, monkeypatch):
    rng = np.random.default_rng(0)

    def disturbed(*arguments, exact=predictor.correction):
        change = exact(*arguments)
        return change * (1 + 1e-10 * rng.normal(size=change.shape))

    monkeypatch.setattr(predictor, "correction", disturbed)
    assert found.cells > 1
    assert replayed(SATURATED, found)[1] == found.latest


def test_ten_times_the_horizon_takes_about_ten_times_the_steps():
    def steps(horizon):
        start = "0.9 <= x <= 1 and y = 0 and t = 0"
        subject = problem("x: y; y: -sin(x) - y/10; t: 1", "x < 2", start, f"t > {horizon}")
        return search_of(subject).run(NEVER).steps

    assert steps(50) <= 12 * steps(5)


def test_a_fast_mode_does_not_shorten_the_steps():
    subject = problem("x: -1e5*(x - y^2); y: -x", "x < 2", "0.9 <= x <= 1 and y = 1", "y < 0.2")
    found = search_of(subject).run(NEVER, 20)
    assert found.steps < 400
    assert 4 < replayed(subject, found)[1] < 4.5


def test_a_run_that_leaves_ends_the_search():
    with pytest.raises(Uncovered):
        search_of(problem("x: 1", "x < 1", "x = 0", "x > 2")).run(NEVER)
