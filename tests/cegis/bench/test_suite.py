from pathlib import Path

import pytest
from sweeps import PROBLEMS

from cegis import cli
from cegis.bench import suite
from cegis.bench.rows import Row
from cegis.errors import InputError


def loaded(tmp_path, text, encoding="utf-8", **overrides):
    (tmp_path / "mine.toml").write_text(text, encoding=encoding)
    return suite.load(str(tmp_path / "mine.toml"), overrides)


@pytest.mark.parametrize("name", suite.shipped())
def test_every_shipped_suite_loads(name):
    shipped = suite.load(name)
    assert shipped.runs and shipped.about and shipped.title != name


def test_the_manuals_example_loads(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "bench.md").read_text(encoding="utf-8")
    example = loaded(tmp_path, manual.split("```toml")[1].split("```")[0])
    assert len(example.runs) == 30 and example.runs[0].method == "fit, beta 0.01"


def test_a_table_is_a_cross_product_less_what_does_not_apply():
    table = {"problem": "paper/*", "seed": [1, 0], "beta": [0.1, 1]}
    runs = suite.from_table(table | {"conditions": ["local", "exponential"]}).runs
    assert [run.seed for run in runs] == [0] * 18 + [1] * 18
    assert len({run.key for run in runs}) == 36
    assert {run.method: run.flags for run in runs} == {
        "local": ("--conditions=local",),
        "exponential, beta 0.1": ("--conditions=exponential", "--beta=0.1"),
        "exponential, beta 1": ("--conditions=exponential", "--beta=1"),
    }
    (run,) = suite.from_table({"problem": "dubins", "learner": "fit", "solver": "scs"}).runs
    assert run.flags == ("--learner=fit",)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_defaults_overrides_and_paths_beside_the_file(tmp_path, encoding):
    (tmp_path / "decay.toml").write_text("# expect: holds" + PROBLEMS["decay"])
    text = """
        problem = "decay.toml"
        memory = 1
        [[runs]]
        [[runs]]
        within = "3/2"
        max_degree = 4
        tighten = true
        options = { gain = 2 }
        label = "by {within}"
        memory = 2
    """
    plain, timed = loaded(tmp_path, text, encoding, timeout=5).runs
    assert (plain.method, plain.flags, plain.expected) == ("default", (), "holds")
    assert (timed.method, timed.expected) == ("by 3/2", None)
    assert timed.flags == ("--max-degree=4", "--within=3/2", "--option=gain=2", "--tighten")
    assert [(r.limits.timeout, r.limits.memory) for r in (plain, timed)] == [(5, 1), (5, 2)]


def test_giving_up_spares_only_the_later_seeds_of_a_slow_failure():
    table = {"problem": "dubins", "degree": [2, 4, 6], "seed": [0, 1], "timeout": 10}
    patient, hasty = (suite.from_table(table | {"give_up": flag}) for flag in (False, True))
    endings = [("unknown", 1), ("unknown", 9), ("proved", 9)]
    rows = [
        Row.of(run, {"verdict": verdict, "wall_seconds": seconds})
        for run, (verdict, seconds) in zip(hasty.wanted([]), endings, strict=True)
    ]
    assert [run.method for run in hasty.wanted(rows) if run.seed] == ["degree 2", "degree 6"]
    assert len(patient.wanted([])) == len(patient.wanted(rows)) == 6


def test_the_key_follows_the_work_and_not_the_names():
    def key(**more):
        return suite.from_table({"problem": "dubins"} | more).runs[0].key

    assert key() == key(label="other", notes={"a": 1}, timeout=60.0)
    changes = {"seed": 1, "timeout": 9, "threads": 2, "degree": 4, "command": "region"}
    assert len({key(), *(key(**{name: value}) for name, value in changes.items())}) == 6


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[runs]]\nlerner = 'fit'", "in [[runs]] 1: 'lerner' is no known key. Did you mean 'lea"),
        ("learner = 'fitt'", "Did you mean 'fit'"),
        ("conditions = 'locl'", "Did you mean 'local'"),
        ("command = 'check'", "no known command"),
        ("[[runs]]\nproblem = 'dubin'", "Did you mean 'dubins'"),
        ("seed = []", "empty list"),
        ("seed = true", "must be a whole number"),
        ("seed = -1", "negative"),
        ("timeout = 0", "must be positive"),
        ("timeout = inf", "must be finite"),
        ("memory = '2GB'", "a number"),
        ("notes = { day = 2020-01-01 }", "'notes.day' must be"),
        ("runs = 3", "must be a table"),
        ("degree = [2, 4]\nlabel = 'same'", "own label"),
        ("degree = ", "line 2"),
    ],
)
def test_a_faulty_suite_is_explained(tmp_path, text, words):
    with pytest.raises(InputError, match=r"mine\.toml") as error:
        loaded(tmp_path, f"problem = 'dubins'\n{text}\n")
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "name some problems"),
        ("dubins", "--out DIR"),
        ("--suite quik", "Did you mean 'quick'"),
        ("--suite quick --learner fit", "its own methods"),
        ("--suite quick dubins", "no known problem in this suite"),
        ("dubins --seed 0 --seeds 2", "either"),
        ("--report-only --out nowhere", "cannot read"),
    ],
)
def test_faulty_flags_are_explained(arguments, words, capsys):
    assert cli.run(["bench", *arguments.split()]) == 2
    assert words in capsys.readouterr().err


def test_the_list_is_of_commands_that_can_be_typed(capsys):
    assert cli.run(["bench", "--suite=speed", "tan_focus", "--seeds=1", "--list"]) == 0
    default, sdp = capsys.readouterr().out.splitlines()
    assert default.startswith("cegis verify ./tan_focus.toml --seed=0")
    assert "'--beta=2 - y'" in sdp


def test_a_suite_can_vary_the_first_samples_of_the_textbook_loop():
    runs = suite.from_table({"problem": "academic", "textbook": True, "samples": [5, 50]}).runs
    assert [run.flags for run in runs] == [(f"--samples={n}", "--textbook") for n in (5, 50)]
    assert runs[0].method == "samples 5, textbook"
