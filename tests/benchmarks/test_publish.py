"""The published figures follow from the rows that are kept."""

import pytest
from sweeps import row

pytest.importorskip("matplotlib", reason="needs the `plot` extra")

import cegis
from benchmarks.publish import engineering, findings, tabulation
from benchmarks.publish.document import generated
from benchmarks.publish.measure import measure
from benchmarks.publish.ratios import Race
from benchmarks.publish.results import ROOT, Results, published
from cegis.bench import suite
from cegis.bench.journal import RESULTS, read_rows
from cegis.bench.rows import Row
from cegis.kernel.language.expr import nodes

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


def made_up(name, **fields):
    """A row for each run of a suite."""
    result = {"verdict": "proved", "seconds": 1.0, "wall_seconds": 2.0, "rounds": 3, "states": 2}
    return [Row.of(run, result | fields) for run in suite.load(name).runs]


def test_a_field_problem_counts_only_if_every_seed_is_solved(tmp_path):
    rows = [
        row("arch_laub_loomis", "default", expected="holds", states=8),
        row("drake_star", "default", expected="holds"),
        row("drake_star", "default", seed=1, verdict="unknown", expected="holds"),
        row("fossil_hiord8", "default", verdict="refuted", expected="fails"),
        row("no_longer_in_the_suite", "default", expected="holds"),
    ]
    (sentence,) = findings.field(keep(tmp_path, "field", rows))
    assert "1 of the 2 that hold" in sentence and "1 of them with 6 or more" in sentence
    assert "1 of the 1 that fail" in sentence


def test_the_speed_is_given_on_one_constraint_set_too(tmp_path):
    times = {"default": 1, "sdp": 12, "fit, exponential": 4, "sdp, exponential": 8}
    for name in ("speed", "learning"):
        rows = [Row(r.fields | {"seconds": times.get(r.method, 99)}) for r in made_up(name)]
        results = keep(tmp_path, name, rows)
    (sentence,) = findings.speed(results)
    assert "12 times as long as the default" in sentence and "2 times as long as `fit`" in sentence


def test_flowstar_is_set_beside_our_search_and_check_and_our_whole_process(tmp_path):
    costs = {"cpu_seconds": 4, "certificate_bytes": 1500, "stages": {"checking": 0.25}}
    keep(tmp_path, "engineering", made_up("engineering", peak_mb=80, **costs))
    keep(tmp_path, engineering.UNSHIPPED, [row("slicot_pde", expected="holds", wall_seconds=2)])
    theirs = [row("flowstar_lorenz", seconds=80), row("flowstar_p53", seconds=20)]
    results = keep(tmp_path, engineering.PEER, theirs)
    first, second = findings.of("engineering", results)
    assert "19 of the 19 that hold" in first and "0 of the 4 that fail" in first
    assert "2 of 2 controllers" in first and "40 times" in first and "10 times" in second
    each, race = tabulation.of("engineering", results)
    assert each.lines[0] == ["acrobot_lqr", "proved", "2", "2", "0.75", "0.25", "80", "1.50"]
    assert race.lines[0] == ["flowstar_lorenz", "80", "1", "80", "4", "20"]
    assert race.lines[-1] == ["geometric mean", "", "", "40", "", "10"]


def test_flowstar_was_measured_on_problems_of_the_suite():
    peer = {each.problem for each in Results(KEPT).rows(engineering.PEER)}
    assert len(peer) == 5 and peer <= {run.problem for run in suite.load("engineering").runs}


def test_the_textbook_table_counts_counterexamples_and_skips_a_missing_back_end(tmp_path):
    history = [{"counterexamples": {"learner": 1, "verifier": n}} for n in (20, 5, 0)]
    missing = {"verdict": "error", "reason": "dReal is missing: install it"}
    rows = made_up("textbook", history=history)
    rows = [Row(r.fields | missing) if "dreal" in r.method else r for r in rows]
    (table,) = tabulation.of("textbook", keep(tmp_path, "textbook", rows))
    assert table.header[1:3] == ["default loop, by z3 [local]", "textbook, by z3 [local]"]
    assert table.lines[0] == ["academic", *["3; 3 + 25; 1 s"] * 3]


@pytest.mark.parametrize("name", ["smt", "field_sdp"])
def test_no_true_field_problem_of_up_to_four_states_is_left_out(name):
    true = (run.problem for run in suite.load("field").runs if run.expected == "holds")
    small = {each for each in true if len(cegis.Problem.from_file(each).states) <= 4}
    small -= {"dubins", "saturated_pendulum"}
    assert small <= {run.problem for run in suite.load(name).runs}


def test_the_field_problems_are_filed_by_their_dynamics():
    for run in suite.load("field_sdp").runs:
        used = {node.op for node in nodes(cegis.Problem.from_file(run.problem).dynamics)}
        polynomial = used <= {"const", "var", "add", "mul", "pow"}
        assert polynomial == (run.notes["dynamics"] == "polynomial")


@pytest.mark.parametrize("verdict", ["proved", "unknown"])
def test_every_suite_is_reported_however_it_went(tmp_path, verdict):
    for name in published():
        keep(tmp_path, name, made_up(name, verdict=verdict))
    (tmp_path / "README.md").write_text("a\n<!-- headline -->\nstale\n<!-- /headline -->\nz\n")
    files = generated(tmp_path)
    page, readme = files[tmp_path / "docs" / "benchmarks.md"], files[tmp_path / "README.md"]
    words = " ".join(page.split())
    assert all(suite.load(name).title in words for name in published())
    assert "were not measured" not in words
    assert readme.startswith("a\n") and readme.endswith("-->\nz\n") and "stale" not in readme


def test_a_sweep_that_fails_leaves_the_old_rows(tmp_path, monkeypatch):
    def sweep(command, check):
        (tmp_path / "edge.partial").mkdir(exist_ok=True)
        (tmp_path / "edge.partial" / RESULTS).write_text("new")
        if endings.pop(0):
            raise KeyboardInterrupt

    (tmp_path / "edge").mkdir()
    (kept := tmp_path / "edge" / RESULTS).write_text("old")
    endings = [True, False]
    monkeypatch.setattr("subprocess.run", sweep)
    with pytest.raises(KeyboardInterrupt):
        measure("edge", tmp_path)
    assert kept.read_text() == "old"
    measure("edge", tmp_path)
    assert kept.read_text() == "new"
