"""Each file in problems/faults gets what its header says."""

import re
from pathlib import Path

import pytest

import cegis

FILES = sorted((Path(__file__).parents[2] / "benchmarks" / "problems" / "faults").glob("*.toml"))
VERDICTS = {"holds": "proved", "fails": "refuted"}

pytestmark = pytest.mark.filterwarnings("ignore::cegis.formats.reading.ReadingWarning")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_header_is_met(path):
    header = dict(re.findall(r"(?m)^# (\w+): (.*)", path.read_text(encoding="utf-8")))
    expected, word = header["expect"], header.get("mentions", "")
    problem = cegis.Problem.from_file(path)
    assert bool(problem.warnings) == (expected == "warning")
    if expected == "error":
        with pytest.raises(cegis.InputError, match=re.escape(word)):
            cegis.verify(problem, jobs=1)
        return
    # Where `unknown` will do, the whole portfolio is not worth waiting for.
    result = cegis.verify(problem, jobs=1, timeout=8 if "may" in header else 300)
    if expected == "warning":
        assert result.verdict != "unknown" and word in "".join(problem.warnings)
    elif result.verdict == header.get("may"):
        assert word in result.reason
    else:
        assert result.verdict == VERDICTS[expected], result.reason
        assert cegis.check(result, problem)
