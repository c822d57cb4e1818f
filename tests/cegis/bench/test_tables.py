import csv
import io
import shutil
import subprocess

import pytest
from markdown_it import MarkdownIt
from sweeps import row

from cegis.bench import formats, tables
from cegis.bench.cells import figure

AWKWARD = "[a]*b* _c_ <i>&amp; `d` | \\input{e} $f^2$ 5% #~ λΩ\nend"
ROWS = [
    *(row("p", "fit", seed, seconds=time) for seed, time in enumerate([3.0, 1.0, 2.5])),
    row("p", "sdp", 0, seconds=9.0, margin=2.5e-5, notes={"paper_degree": 6}),
    row("p", "sdp", 1, "unknown", seconds=0.1),
    row("q", "fit", 0, "refuted", seconds=0.5),
    row("q", "sdp", 0, "unknown", failure="timeout", reason="it hung", seconds=None),
    row("r", "fit", 0, "proved", expected="fails"),
]


def test_failures_stay_in_the_table_and_out_of_the_medians():
    table = tables.comparison(ROWS)
    assert [table.header, *table.lines] == [
        ["problem", "fit", "sdp"],
        ["p", "2.50 (1–3)", "9, proved 1/2, unknown 1/2"],
        ["q", "0.50, refuted", "timeout"],
        ["r", "wrongly proved", ""],
        ["solved", "4/5", "1/3"],
    ]
    assert ["q", "sdp", "", "0", "timeout", "it hung"] in tables.failures(ROWS).lines


def test_a_suites_own_columns_come_first():
    table = tables.details(ROWS, ["paper_degree", "margin"])
    assert table.header[4:] == ["paper degree", "margin", "solve (s)"]
    assert table.lines[1][4:] == ["6", "2.5e-5", "9"]


def test_figures_are_short():
    values = [0, 8, 0.0123, 0.999, 1.234, 99.99, 1234.5, -3e-7, 2e10]
    expected = ["0", "8", "0.012", "1.0", "1.23", "100", "1234", "-3.0e-7", "2.0e+10"]
    assert [*map(figure, values)] == expected


def test_markdown_renders_text_as_it_was():
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    tokens = parser.parse(formats.markdown(tables.Table(["van_der_pol"], [[AWKWARD]])))
    cells = [[(c.type, c.content) for c in t.children] for t in tokens if t.type == "inline"]
    assert cells == [[("text", "van_der_pol")], [("text", AWKWARD.replace("\n", " "))]]


def test_latex_is_escaped():
    escaped = formats.latex_text("\\x{a_b} & 5% λ^")
    assert escaped == r"\textbackslash{}x\{a\_b\} \& 5\% $\lambda$\textasciicircum{}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(tmp_path):
    table = formats.latex(tables.Table(["a", "b"], [["1–2", AWKWARD], [AWKWARD, "*"]]))
    text = rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}"
    (tmp_path / "paper.tex").write_text(text, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout


def test_csv_has_no_formula_and_keeps_numbers():
    text = formats.spreadsheet([row("p", '=HYPERLINK("a,b")', margin=-0.125)], ["margin"])
    (line,) = csv.DictReader(io.StringIO(text))
    assert (line["method"], line["margin"]) == ('\'=HYPERLINK("a,b")', "-0.125")


@pytest.mark.parametrize(
    ("bound", "shown"), [(1.0234, "1.03"), (2.45, "2.45"), (0.1201, "0.13"), (1.01e7, "1.1e7")]
)
def test_a_bound_is_rounded_up(bound, shown):
    assert shown in tables.details([row(reach_time_bound=bound)], ["reach_time_bound"]).lines[0]
