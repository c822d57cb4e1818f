import shutil
from pathlib import Path

import pytest
from sweeps import row

from cegis import cli
from cegis.bench import journal
from cegis.bench.rows import Finished, Row, current
from cegis.bench.run import Limits, Run
from cegis.errors import InputError

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format1" / "results.jsonl"


def test_rows_of_format_1_still_open(tmp_path, capsys):
    shutil.copy(FIXTURE, tmp_path)
    rows = journal.read_rows(tmp_path)
    assert {each.outcome for each in rows} == {"proved", "refuted", "error", "memory"}
    assert cli.run(["bench", "--report-only", "--no-report", f"--out={tmp_path}"]) == 0
    assert "2 of 4 runs were solved" in capsys.readouterr().out


def test_the_keys_of_format_1_stay_the_same_so_that_old_sweeps_resume():
    assert Run("p.toml", b"text", flags=("--learner=fit",)).key == "cc5e8b79566750b9"


@pytest.mark.parametrize("earlier", [0, 1])
@pytest.mark.parametrize("cut", [1, 5, 40, -2, -1])
def test_only_a_torn_last_line_is_dropped(tmp_path, earlier, cut):
    (tmp_path / journal.RESULTS).write_bytes(
        row().to_line() * earlier + row(seed=1).to_line()[:cut]
    )
    with journal.opened(tmp_path) as log:
        log.add(Finished(row(seed=2)))
    whole = [1] if cut == -1 else []  # It lacks only its newline.
    assert [each.seed for each in journal.read_rows(tmp_path)] == [0] * earlier + whole + [2]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"my notes", "line 1: it is not a row"),
        (row().to_line() + b"\xff\n" + row().to_line(), "line 2"),
        (b'{"format":2}\n', "newer cegis"),
        (b'{"format":2}', "newer cegis"),
        (row().to_line().replace(b'"seed":0', b'"seed":"0"'), "'seed'"),
    ],
)
def test_other_damage_is_refused_and_left_as_it_is(tmp_path, content, words):
    (tmp_path / journal.RESULTS).write_bytes(content)
    with pytest.raises(InputError, match=words), journal.opened(tmp_path):
        pass
    assert (tmp_path / journal.RESULTS).read_bytes() == content


def test_two_sweeps_cannot_share_a_folder(tmp_path):
    with (
        journal.opened(tmp_path),
        pytest.raises(InputError, match="another sweep"),
        journal.opened(tmp_path),
    ):
        pass


def test_the_report_has_other_methods_but_no_stale_rows():
    old, new = (Run("p.toml", b"", "m", limits=Limits(timeout)) for timeout in (1.0, 2.0))
    rows = [
        Row.of(new, {"verdict": "proved"}),
        Row.of(old, {"verdict": "unknown"}),
        row(method="n"),
    ]
    assert [(r.method, r.outcome) for r in current(rows, [new])] == [
        ("m", "proved"),
        ("n", "proved"),
    ]
    assert [r.method for r in current(rows[1:], [new])] == ["n"]
    renamed = Run("p.toml", b"", "renamed", limits=new.limits)
    assert [r.method for r in current(rows[:1], [renamed])] == ["renamed"]
