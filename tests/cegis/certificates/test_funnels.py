"""Format 1's funnels stay valid, and forged ones are rejected."""

import copy
import json
import random
from pathlib import Path

import pytest

from cegis.certificates.checking import check
from cegis.certificates.stored import load_certificate
from cegis.errors import InputError

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format1" / "chain.json"


@pytest.fixture
def chain():
    return json.loads(FIXTURE.read_text())


def arrivals(chain):
    return [case for case in chain["evidence"]["cases"] if case and "time" in case]


def test_the_stored_sample_opens_and_is_valid(chain):
    opened = load_certificate(FIXTURE)
    assert check(opened)
    assert opened.to_dict()["reach_time_bound"] == chain["reach_time_bound"]
    assert len(arrivals(chain)) > 1
    assert "1 flowpipe" in opened.describe()
    first = [step for step in opened.outlines() if step[0] == 0]
    assert min(lows[0] for _, _, lows, _ in first) < -0.74
    assert max(highs[0] for _, _, _, highs in first) > -0.46


@pytest.mark.parametrize(
    ("section", "key", "text"),
    [
        ("dynamics", "x", "-2"),
        ("dynamics", "y", "2 + z - x*y"),
        ("dynamics", "x", "2 + 0*log(0.1 - x)"),
        ("sets", "safe", "x^2 + y^2 + z^2 < 0.8"),
        ("sets", "safe", "x^2 + y^2 + z^2 < 4 and (x + 0.6)^2 + y^2 + (z + 0.6)^2 > 1e-12"),
        ("sets", "safe", "x^2 + y^2 + z^2 < 4 and (x - 0.01234)^2 > 1e-14"),
        ("sets", "safe", "x^2 + y^2 + z^2 < 4 and 0*log(-x) + 1 > 0"),
        ("sets", "target", "x < -1"),
    ],
)
def test_a_problem_that_fails_is_rejected(chain, section, key, text):
    chain["problem"][section][key] = text
    assert check(chain).status == "invalid"


@pytest.mark.parametrize(
    "function",
    [
        "0.03 - (x + 0.6)^2 - y^2 - (z + 0.6)^2",
        "max(0.02 - (x + 0.6)^2 - y^2 - (z + 0.6)^2, 1e-9 - (x - 9)^2 - y^2 - z^2)",
        "-1 - x^2",
        "0.02 - (x + 0.6)^2 - y^2",
    ],
)
def test_other_starts_are_rejected(chain, function):
    chain["functions"]["v"] = function
    assert not check(chain)
    chain["problem"]["sets"]["initial"] = f"{function} >= 0"
    assert not check(chain)


def test_a_disturbance_that_the_funnels_ignore_is_rejected(chain):
    chain["problem"]["disturbances"] = {"d": [-3, 3]}
    chain["problem"]["dynamics"]["x"] = "2 + d"
    assert check(chain).status == "invalid"


@pytest.mark.parametrize(
    ("law", "high", "valid"), [("2", 2, True), ("2", 1.9, False), ("-2", 2, False)]
)
def test_a_controller_must_close_the_loop_within_its_bounds(chain, law, high, valid):
    chain["problem"]["controls"] = {"u": [-3, high]}
    chain["problem"]["dynamics"]["x"] = "u"
    with pytest.raises(InputError, match="controller"):
        check(chain)
    assert bool(check(chain | {"controller": {"u": law}})) == valid


def test_a_false_time_bound_is_rejected(chain):
    chain["reach_time_bound"] = 0.6  # The slowest run takes 0.69.
    assert check(chain).status == "invalid"
    for case in arrivals(chain):
        case["time"] = min(case["time"], 0.6)
    assert check(chain).status == "invalid"


def test_a_box_that_runs_leave_is_rejected(chain):
    chain["box"]["x"][1] = 0
    assert check(chain).status == "invalid"


@pytest.mark.parametrize(
    "forge",
    [
        lambda e: e["cases"].pop(),
        lambda e: e["cases"].append(None),
        lambda e: e.update(cases=[None]),
        lambda e: e.update(cases=[]),
        lambda e: e.update(cases=[c if c and "cut" in c else None for c in e["cases"]]),
        lambda e: e.update(cases=[{"funnel": 0, "time": 0}]),
        lambda e: e["funnels"][0]["steps"].pop(),
        lambda e: e["funnels"][0]["steps"].pop(1),
        lambda e: e["funnels"][0]["steps"].reverse(),
        lambda e: e["funnels"][0]["steps"][2].update(radii=[1e-9] * 3),
        lambda e: e["funnels"][0]["steps"][2].update(centre=[[], [], []]),
        lambda e: e["funnels"][0]["box"].update(y=[-0.1, 0.1]),
    ],
)
def test_forged_evidence_is_rejected(chain, forge):
    forge(chain["evidence"])
    assert check(chain).status == "invalid"


@pytest.mark.parametrize("name", ["chain.json", "refutation.json"])
def test_junk_never_crashes_the_checker_or_proves_a_false_claim(name):
    original, rng = json.loads(FIXTURE.with_name(name).read_text()), random.Random(0)
    original["problem"]["sets"]["safe"] = "x < 0" if name == "chain.json" else "x^2 + y^2 < 1e6"
    junk = [None, True, -1, 0, 3, 1e-320, 1e299, 10**400, float("nan"), "1/0", "x", [], [[]], {}]
    for _ in range(25):
        data = copy.deepcopy(original)
        parent, key = data, rng.choice([k for k in data if k not in ("problem", "format")])
        while parent[key] and isinstance(parent[key], list | dict) and rng.random() < 0.9:
            parent = parent[key]
            key = (
                rng.choice(list(parent)) if isinstance(parent, dict) else rng.randrange(len(parent))
            )
        parent[key] = rng.choice(junk)
        try:
            assert not check(data)
        except InputError as error:
            assert str(error)
