import pickle
from pathlib import Path

import pytest

from cegis.formats.reading import ReadingWarning, SourceError, load, read_bytes
from cegis.formats.reading.fossil import FossilPowerWarning
from cegis.problem import Problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

PATH = Path(__file__).parents[3] / "fixtures" / "format1" / "fossil.yaml"
TEXT = PATH.read_text()
RATE = "-1.5*x0 - x1 - 0.25*x0**3"
EXPECTED = Problem(
    {"x0": "x1", "x1": RATE},
    safe="-2.5 <= x0 <= 2.5 and -2 <= x1 <= 2",
    initial="0.36 <= x0^2 + x1^2 <= 0.81",
    target="(x0 - 0.05)^2 + (x1 + 0.05)^2 <= 0.09",
    name="fossil",
)


def edited(old, new):
    assert old in TEXT
    return read_bytes(TEXT.replace(old, new).encode(), "fossil.yaml")


def test_it_reads_and_converts():
    assert load(PATH) == Problem.from_toml(load(PATH).to_toml()) == EXPECTED
    assert read_bytes(TEXT.encode("utf-16"), "fossil.txt") == EXPECTED


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("RWA", "rws"),
        ("DOMAINS", "Domains"),
        ("\n", "\r\n"),
        ("  X", "\tX"),
        ("-", "−"),
        ('"RWA"', "“RWA”"),
        ("XD: Rectangle(", "XD: Anything(inf, "),
        (f'["x1", "{RATE}"]', f"\n  - x1\n  - >\n    {RATE}"),
    ],
)
def test_other_spellings(old, new):
    assert edited(old, new) == EXPECTED


@pytest.mark.parametrize("rate", ["-x0**2", "x1*-x0**2", "x1 + (-(x0 + 1)**4)", "-sin(x0)**2"])
def test_a_power_that_fossil_reads_differently(rate):
    with pytest.warns(FossilPowerWarning, match="FOSSIL reads it as"):
        problem = edited(RATE, rate)
    assert problem.field["x1"] is problem.parse(rate)


@pytest.mark.parametrize("rate", ["x1 - x0**2", "-x0**3", "-(x0**2)", "(-x0)**2", "-2*x0**2"])
def test_a_power_that_fossil_reads_alike(rate):
    assert edited(RATE, rate).field["x1"] is EXPECTED.parse(rate)


def test_inputs_become_bounded_controls():
    with pytest.warns(ReadingWarning, match=r"\[-10, 10\]"):
        problem = edited(RATE, "u1 + 2*u0")
    assert list(problem.controls) == [("u0", -10, 10), ("u1", -10, 10)]


def test_an_unknown_key_is_reported():
    with pytest.warns(ReadingWarning, match="Did you mean 'VERIFIER'"):
        assert edited("VERIFIER", "VERIFER") == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("RWA", "LYAPUNOV", 8, "no domain 'XS'"),
        ("RWA", "RAR", 6, "Add XF"),
        ("RWA", "Barier", 3, "Did you mean 'BARRIER'"),
        ("CONTINUOUS", "DISCRETE", 4, "differential equations only"),
        ('CERTIFICATE: "RWA"', "", 1, "needs CERTIFICATE"),
        ("N_VARS: 2", "N_VARS: 3", 5, "2 entries"),
        ("N_VARS: 2", "SYSTEM: [x0]", 5, "given twice"),
        (RATE, "x2", 2, "unknown name 'x2'"),
        (f'"{RATE}"', "[x0]", 2, "one value"),
        (f'"{RATE}"', "!!python/object/apply:os.getcwd []", 2, "one value"),
        ("  XD: R", "  XU: R", 7, "no domain 'XU'"),
        ("  XS:", "  #", 6, "no safe set"),
        ("Torus", "Tours", 9, "Did you mean 'Torus'"),
        ("0.9, 0.6", "0.6, 0.9", 9, "wrong order"),
        ("0.3)", "0,3)", 10, "point for decimals"),
        ("0.3)", "r)", 10, "not a number"),
        ("0.3)", "-0.3)", 10, "negative"),
        ("[0, 0]", "[0, 0, 0]", 9, "one for each state"),
        ("[2.5, 2]", "[2.5, -3]", 8, "above its upper"),
        ("  XI", " XI", 9, "not YAML"),
        ("[4]", "*" + "a" * 2000, 17, r"undefined alias \.\.\."),
        ("[4]", "[" * 2000, 1, "nested too deeply"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors(old, new, line, cause):
    with pytest.raises(SourceError, match=cause) as caught:
        edited(old, new)
    assert caught.value.line == line


def test_spaces_and_fences_from_a_web_page():
    pasted = "```yaml\n" + TEXT.replace(" ", "\xa0") + "```"
    assert read_bytes(pasted.encode(), "fossil.yaml") == EXPECTED


def disc(radius, x=0):
    return f"Sphere([{x}, 0], {radius})"


def of_kind(kind, rate="-x1", **domains):
    lines = [
        f"SYSTEM: [-x0, {rate}]",
        f"CERTIFICATE: {kind}",
        "TIME_DOMAIN: CONTINUOUS",
        "DOMAINS:",
    ]
    lines += [f"  {key}: {value}" for key, value in domains.items()]
    return read_bytes("\n".join(lines).encode(), "problem.yaml")


def asking(question, **sets):
    return Problem({"x0": "-x0", "x1": "-x1"}, property=question, **sets)


R2, OBSTACLE = "x0^2 + x1^2", "not (x0 - 2)^2 + x1^2 <= 0.25"
REACH = {"XS": disc(3), "XI": disc(2), "XG": disc(1)}
REACH_SETS = {"safe": f"{R2} <= 9", "initial": f"{R2} <= 4", "target": f"{R2} <= 1"}


@pytest.mark.parametrize("kind", ["RSWA", "rsws"])
def test_reach_and_stay(kind):
    assert of_kind(kind, **REACH) == asking("reach-stay", **REACH_SETS)


@pytest.mark.parametrize("kind", ["Barrier", "BARRIERALT"])
def test_a_barrier_is_asked_inside_its_domain(kind):
    expected = asking("safe", domain=f"{R2} <= 9", initial=f"{R2} <= 1", safe=OBSTACLE)
    assert of_kind(kind, XD=disc(3), XI=disc(1), XU=disc(0.5, 2)) == expected
    with pytest.warns(ReadingWarning, match="starts that lie in XD"):
        cut = of_kind(kind, XD=disc(3), XI=disc(1, -3), XU=disc(0.5, 2))
    assert cut.initial == cut.parse_set(f"(x0 + 3)^2 + x1^2 <= 1 and {R2} <= 9")


@pytest.mark.parametrize(
    ("kind", "domains", "sets"),
    [
        ("ROA", {"XD": disc(3), "XI": disc(1)}, {"initial": f"{R2} <= 1"}),
        (
            "STABLESAFE",
            {"XI": disc(1), "XU": disc(0.5, 2)},
            {"initial": f"{R2} <= 1", "safe": OBSTACLE},
        ),
        ("Lyapunov", {"XD": "Torus([0, 0], 2, 0.1)"}, {"safe": f"{R2} <= 4"}),
        ("Lyapunov", {"XD": "Rectangle([0, 0], [1, 1])"}, {}),
    ],
)
def test_stability_says_how_it_differs(kind, domains, sets):
    with pytest.warns(ReadingWarning, match="FOSSIL .* This asks"):
        problem = of_kind(kind, **domains)
    assert problem == asking("stable", **sets) and len(problem.warnings) == 1


def test_a_lyapunov_law_is_for_all_of_the_domain():
    with pytest.warns(ReadingWarning):
        problem = of_kind("LYAPUNOV", "u0", XD="Torus([0, 0], 2, 0.1)")
    assert problem.initial == problem.parse_set(f"{R2} <= 4")


def test_rar_asks_two_questions():
    with pytest.warns(ReadingWarning, match="two questions"):
        problem = pickle.loads(pickle.dumps(of_kind("RAR", **REACH, XF=disc(1.5))))
    assert problem == asking("reach-avoid", **REACH_SETS)
    assert problem.sequel.same_as(asking("safe", initial=f"{R2} <= 1", safe=f"{R2} <= 2.25"))
