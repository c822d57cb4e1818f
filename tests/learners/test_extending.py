"""The example in docs/extending.md works, as classes and as an installed package."""

import re
import runpy
import tomllib
from pathlib import Path

import pytest
from backends import install

import cegis
import cegis.backends
from cegis.cli import run

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")


def blocks(language):
    return "\n".join(re.findall(rf"(?ms)^```{language}\n(.*?)^```", PAGE))


@pytest.fixture
def module(tmp_path):
    path = tmp_path / "my_backends.py"
    path.write_text(blocks("python"), encoding="utf-8")
    return path


def test_the_classes_prove_the_example(module):
    result = runpy.run_path(str(module), run_name="__main__")["result"].to_dict()
    assert (result["learner"], result["verifier"]) == ("LinearLearner", "IntervalVerifier")
    assert result["verdict"] == "proved"
    assert result["margin"] > 0


def test_entry_points_make_them_available_by_name(module, monkeypatch, capsys):
    install(module.parent, monkeypatch, tomllib.loads(blocks("toml"))["project"]["entry-points"])
    assert run(["doctor", "linear", "interval"]) == 0
    assert capsys.readouterr().out.count("works") == 2


def test_a_learner_still_finds_the_names_that_it_was_first_given():
    seen = []

    class Reader:
        def __init__(self, task):
            self.task = task

        def propose(self, samples):
            (guide,) = self.task.rules.guides
            seen.append(self.task.survey is samples.survey is samples.simulation)
            seen.append(guide.clock is guide.ranking)
            seen.append(len(samples["wall"]) > 0 and len(samples["exit"]) > 0)
            raise cegis.backends.Stalled("it only looks")

    cegis.verify("academic", learner=Reader, degree=2)
    assert seen and all(seen)
