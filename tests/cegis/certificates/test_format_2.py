"""Stored samples of format 2 open, are valid, and are saved again as they were."""

import json
from pathlib import Path

import pytest

import cegis

FOLDER = Path(__file__).parents[2] / "fixtures" / "format2"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_it_is_valid_and_is_saved_again_whole(path):
    answer = cegis.check(path)
    assert answer, answer.message
    assert json.loads(cegis.load_certificate(path).to_json()) == json.loads(path.read_text())


def test_a_stored_problem_is_still_the_one_that_was_proved():
    problem = cegis.Problem.from_file(FOLDER / "problem.toml")
    assert cegis.check(FOLDER / "fossil_rar1.json", problem)
