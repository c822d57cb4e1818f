"""The page, in a real browser where there is one."""

import os
import shutil

import pytest
from sweeps import row

import cegis
from cegis.bench import report
from cegis.bench.suite import Suite

HOSTILE = "_<script>document.title='x'</script> $\\bad$"
SUITE = Suite((), title=HOSTILE, about=HOSTILE, columns=(HOSTILE,))
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
)


@pytest.fixture
def browser(tmp_path):
    webdriver = pytest.importorskip("selenium.webdriver", reason="needs selenium")
    binary = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if not (binary and (driver := shutil.which("chromedriver"))):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (*_FLAGS, f"--user-data-dir={tmp_path / 'profile'}"):
        options.add_argument(flag)
    if os.geteuid() == 0:  # Chromium has no sandbox for root.
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def test_the_page_stands_alone_and_shows_text_as_text(tmp_path, browser):
    pytest.importorskip("matplotlib", reason="needs the `plot` extra")
    problem = cegis.Problem(
        {"x": "-x", "y": "-y"}, safe="x^2 + y^2 < 4", initial="x = 1 and y = 0", target="x^2 < 0.1"
    )
    (out := tmp_path / "out").mkdir()
    cegis.verify(problem, jobs=1).certificate.save(out / "proof.json")
    more = {"certificate": "proof.json", "violations": [40, 3, 0], "wall_seconds": 2.0}
    more |= {"stages": {"learning": 0.5, "checking": 0.1}}
    rows = [row("disc", "fit", **more), row("disc", HOSTILE, **more)]
    rows.append(row(HOSTILE[:5], "fit", 0, "unknown", failure="crash", reason=HOSTILE))
    page = shutil.copy(report.write(out, SUITE, rows), tmp_path)
    shutil.rmtree(out)

    browser.set_window_size(1200, 900)
    browser.get(f"file://{page}")

    def found(selector):
        return browser.find_elements("css selector", selector)

    assert browser.title == HOSTILE and not found("script")
    assert [each.text for each in found("#comparison th")] == ["problem", "fit", HOSTILE]
    assert found("#failures td")[-1].text == HOSTILE
    for section in ("solved", "split", "violations", "regions"):
        (picture,) = found(f"#{section} svg")
        assert picture.size["width"] > 300 and picture.size["height"] > 100
        unwrapped = "".join(picture.get_attribute("textContent").split())
        assert HOSTILE.replace(" ", "") in unwrapped
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
    browser.set_window_size(500, 900)
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize("rows", [[], [row(verdict="unknown", failure="crash", seconds=None)]])
def test_a_sweep_with_nothing_solved_has_a_report(tmp_path, rows):
    text = report.write(tmp_path, SUITE, rows).read_text()
    assert f"0 of {len(rows)} runs were solved" in text and "<script" not in text
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"report.html", "results.csv", "tables.md", "tables.tex"}


def test_without_matplotlib_the_tables_remain(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "find_spec", lambda name: None)
    text = report.page(tmp_path, SUITE, [row()])
    assert "<table>" in text and "<code>plot</code> extra" in text and "<svg" not in text
