"""A comparison says what was compared."""

import re
from pathlib import Path

import pytest
from sweeps import PROBLEMS, row

from cegis.bench import methods, report, tables
from cegis.bench.journal import read_rows
from cegis.bench.suite import Suite
from cegis.cli import run


def ran(flags, searched="local", problem="p", **fields):
    return row(problem, flags or "default", flags=flags.split(), searched=searched, **fields)


def test_each_line_table_and_chart_names_the_constraint_set(tmp_path, capsys):
    pytest.importorskip("matplotlib", reason="needs the `plot` extra")
    (problem := tmp_path / "decay.toml").write_text(PROBLEMS["decay"])
    learners = ["--learner=fit", "--learner=sdp"]
    assert run(["bench", str(problem), *learners, "--jobs=1", f"--out={tmp_path}"]) == 0
    out, err = capsys.readouterr()
    page = (tmp_path / "report.html").read_text()
    sections = dict(re.findall(r'(?s)<section id="(\w+)">(.*?)</section>', page))
    files = [(tmp_path / name).read_text() for name in ("tables.md", "tables.tex", "results.csv")]
    shown = [sections[name] for name in ("comparison", "solved", "split", "regions", "details")]
    for text in (out, *files, *shown):
        assert "local" in text and "exponential" in text
    assert "fit [local], seed 0" in err and "sdp [exponential], seed 0" in err
    for text in (err, sections["comparison"], *files[:2]):
        assert "differ in constraint set and learner" in text
    assert all(each.get("history")[-1]["proposed"] for each in read_rows(tmp_path))


def test_a_column_of_several_constraint_sets_names_each_cells_own():
    rows = [
        ran(""),
        ran("", None, "q", conditions="funnels"),
        ran("", None, "r", verdict="refuted"),
    ]
    table = tables.comparison(rows)
    assert table.header == ["problem", "default [local, funnels]"]
    assert [line[1] for line in table.lines] == ["1 [local]", "1 [funnels]", "1, refuted", "3/3"]


def test_a_label_need_not_repeat_the_constraint_set_and_cannot_hide_it():
    assert methods.title([row(method="fit, local", searched="local")]) == "fit, local"
    assert methods.title([row(method="local", searched="korda")]) == "local [korda]"
    twins = [row(method=label, searched="local") for label in ("a", "a [local]")]
    assert len({each.method for each in methods.titled(twins)}) == 2


def test_a_proof_in_another_form_and_a_killed_run_keep_the_set_that_was_asked():
    restated = ran("--conditions=asymptotic", "asymptotic", conditions="local")
    assert "asymptotic, proved as local" in tables.details([restated]).lines[0]
    killed = ran("--conditions=korda", None, verdict="unknown", failure="memory")
    assert tables.failures([killed]).lines[0][2] == "korda"


@pytest.mark.parametrize(
    ("other", "things"),
    [
        (ran("--learner=torch"), None),
        (ran("--learner=torch --option=depth=2"), None),
        (ran("--learner=fit --verifier=z3"), None),
        (ran("--conditions=korda --beta=1", "korda"), None),
        (ran("--learner=sdp", "exponential", "another problem"), None),
        (ran("--learner=torch", None, verdict="refuted"), None),
        (ran("--solver=scs", "exponential"), "constraint set and learner"),
        (ran("--learner=torch --verifier=z3"), "learner and verifier"),
        (ran("--textbook --samples=5"), "samples and textbook"),
        (ran("--learner=torch", limits={"timeout": 1}), "learner and limits"),
    ],
)
def test_only_methods_that_differ_in_several_things_draw_a_warning(other, things):
    warnings = methods.warnings([ran("--learner=fit"), other])
    assert warnings[0].endswith(f"differ in {things}.") if things else not warnings


def test_a_cross_product_draws_one_warning():
    rows = [ran(f"--learner={a} --verifier={b}") for a in "abc" for b in "xy"]
    assert "so do 5 more pairs" in methods.warnings(rows)[0] and len(methods.warnings(rows)) == 2


def test_empty_panels_are_left_out(tmp_path):
    charts = pytest.importorskip("cegis.bench.charts", reason="needs the `plot` extra")
    calm, busy = ran("", violations=[0]), ran("", problem="q", violations=[4, 0])
    assert [ax.get_title() for ax in charts.violations_by_round([calm, busy]).axes] == ["q"]
    page = report.page(tmp_path, Suite(()), [calm])
    assert re.findall(r'<section id="(\w+)"', page) == [
        "comparison",
        "solved",
        "details",
        "setting",
    ]
    assert "<dt>Hardware" not in page
    assert "<section" not in report.page(tmp_path, Suite(()), [])


def test_rows_of_the_first_release_are_named_too():
    rows = read_rows(Path(__file__).parents[2] / "fixtures" / "format1")
    assert "default [local]" in tables.comparison(rows).header
