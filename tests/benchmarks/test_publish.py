"""The published figures follow from the rows that are kept."""

import pytest
from sweeps import row

pytest.importorskip("matplotlib", reason="needs the `plot` extra")

import cegis
from benchmarks.publish import findings
from benchmarks.publish.document import generated
from benchmarks.publish.ratios import Race
from benchmarks.publish.results import ROOT, Results
from cegis.bench import suite
from cegis.bench.journal import RESULTS, read_rows

KEPT = ROOT / "benchmarks" / "results"


def test_the_documents_are_up_to_date():
    for path, content in generated(ROOT).items():
        if path.suffix == ".svg":  # Its bytes depend on the version of matplotlib.
            assert path.exists()
        else:
            assert path.read_text(encoding="utf-8") == content, "run python -m benchmarks.publish"


def test_no_kept_verdict_is_wrong_and_the_kept_certificates_are_valid():
    rows = [each for path in KEPT.glob(f"*/{RESULTS}") for each in read_rows(path.parent)]
    if not rows:
        pytest.skip("no results are kept")
    assert not [each for each in rows if each.outcome.startswith("wrongly")]
    for path in KEPT.glob("planar/certificates/*-0-*.json"):
        assert cegis.check(path).status == "valid"


def test_the_geometric_mean_is_of_medians_and_hides_no_failure():
    ours = [row("p", seed=seed, seconds=time) for seed, time in enumerate([1, 2, 90])] + [row("q")]
    slow = row("p", seconds=8)
    assert str(Race(ours, [slow, row("q", seconds=25)]).mean) == "10"
    assert str(Race(ours, [slow, row("q", verdict="unknown", seconds=25)]).mean) == "at least 10"
    assert Race(ours, [slow, row("q", verdict="error")]).mean is None
    assert Race(ours, [slow]).mean is None
    assert Race([*ours, row("q", seed=1, verdict="unknown")], [slow, row("q")]).mean is None


def keep(root, name, rows):
    (folder := root / "benchmarks" / "results" / name).mkdir(parents=True)
    (folder / RESULTS).write_bytes(b"".join(each.to_line() for each in rows))
    return Results(folder.parent)


def test_a_field_problem_counts_only_if_every_seed_is_solved(tmp_path):
    rows = [
        row("big", expected="holds", states=8),
        row("shaky", expected="holds"),
        row("shaky", seed=1, verdict="unknown", expected="holds"),
        row("false", verdict="refuted", expected="fails"),
    ]
    (sentence,) = findings.field(keep(tmp_path, "field", rows))
    assert "1 of the 2 that hold" in sentence and "1 of them with 6 or more" in sentence
    assert "1 of the 1 that fail" in sentence


@pytest.mark.parametrize("verdict", ["proved", "unknown"])
def test_every_suite_has_a_section_however_it_went(tmp_path, verdict):
    names = suite.shipped().keys() - {"quick"}
    for name in names:
        keep(tmp_path, name, [row(method="default", verdict=verdict, wall_seconds=2.0)])
    (tmp_path / "README.md").write_text("a\n<!-- headline -->\nstale\n<!-- /headline -->\nz\n")
    files = generated(tmp_path)
    page, readme = files[tmp_path / "docs" / "benchmarks.md"], files[tmp_path / "README.md"]
    assert page.count("cegis bench --suite") == page.count("not measured") == len(names)
    assert readme.startswith("a\n") and readme.endswith("-->\nz\n") and "stale" not in readme
