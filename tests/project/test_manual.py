"""The manual's examples run as they are written, in order, in an empty folder.

- A `toml` or `yaml` block is saved under the name in its first line.
- In a `console` block each `$` line is run, and must print what follows it. `...` matches anything.
- `python` blocks share their names.
- `sh` blocks would install the project and start these tests again, so they get a dry run.
"""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

from cegis.cli import run

ROOT = Path(__file__).parents[2]
PAGES = ["README.md"] + [
    f"docs/{name}.md"
    for name in (
        "tutorial",
        "python",
        "pictures",
        "problem-format",
        "backends",
        "learners",
        "questions",
        "stability",
    )
]
CODES = {"refuted": 1, "invalid": 1, "error": 2, "unknown": 3}
DRY_RUNS = {
    "make": ["make", "--dry-run"],
    "pip install": [
        *(sys.executable, "-m", "pip", "install"),
        *("--dry-run", "--no-index", "--no-build-isolation"),
    ],
}


def console(block, capsys):
    for command, shown in re.findall(r"(?ms)^\$ (.*?)\n(.*?)(?=^\$ |\Z)", block):
        program, *arguments = shlex.split(command)
        capsys.readouterr()
        code, printed = run(arguments), "".join(capsys.readouterr())
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
        assert (program, code) == ("cegis", CODES.get(shown.partition(":")[0], 0))
        for name in re.findall(r"--(?:out|plot) (\S+)", command):
            assert Path(name).stat().st_size


def dry_run(line):
    (start,) = filter(line.startswith, DRY_RUNS)
    command = DRY_RUNS[start] + shlex.split(line.removeprefix(start))
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert ran.returncode == 0 and "does not provide the extra" not in ran.stderr, ran.stderr


@pytest.mark.parametrize("page", PAGES)
def test_every_block_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    blocks = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"))
    assert blocks
    for language, block in blocks:
        if language in ("toml", "yaml"):
            Path(re.match(r"# (\S+)\n", block)[1]).write_text(block, encoding="utf-8")
        elif language == "console":
            console(block, capsys)
        elif language == "python":
            exec(compile(block, page, "exec"), names)
        elif language == "sh":
            for line in block.splitlines():
                dry_run(line)
        else:
            assert language == "bibtex"
    pyplot.close("all")


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", as_version=4)
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    client = NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}})
    client.execute(env=environment)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    cards = [data["text/html"] for data in shown if "text/html" in data]
    assert [re.search("<b>(.*)</b>(?s:.*)<img", card)[1] for card in cards] == ["proved", "refuted"]
    assert {"text/latex", "image/png"} <= {kind for data in shown for kind in data}
    assert shown[-1]["text/plain"] == "('valid', 'valid')"


def test_links_lead_somewhere_and_every_page_is_listed():
    def anchors(page):
        titles = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
        return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}

    pages, broken = sorted((ROOT / "docs").glob("*.md")), []
    for page in [ROOT / "README.md", *pages]:
        prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
        for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"\s]+)[)"]', prose):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []
    index = (ROOT / "docs" / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in pages if f"({page.name})" not in index] == ["README.md"]
