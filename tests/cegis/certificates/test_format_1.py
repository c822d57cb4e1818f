"""The certificates that the first release stored still open, are valid, and say the same."""

import json
from pathlib import Path

import pytest

import cegis

FOLDER = Path(__file__).parents[2] / "fixtures" / "format1"
#: Format 2 keeps these in its lemmas.
MOVED = ("format", "levels", "evidence")


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_it_is_valid_and_keeps_its_top_level_when_saved_again(path, tmp_path):
    old, answer = json.loads(path.read_text()), cegis.check(path)
    assert answer, answer.message
    cegis.load_certificate(path).save(again := tmp_path / "again.json")
    new = json.loads(again.read_text())
    kept = {key: value for key, value in old.items() if key not in MOVED}
    assert new["format"] == 2 and {key: new.get(key) for key in kept} == kept
    assert cegis.check(again) == answer
