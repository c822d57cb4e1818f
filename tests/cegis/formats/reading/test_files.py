"""Files as people save and type them."""

import codecs
import pickle
import re
import tomllib
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cegis.errors import InputError
from cegis.formats.reading import (
    ReadingWarning,
    SourceError,
    load,
    read_bytes,
    read_toml,
    shipped,
    toml,
)
from cegis.formats.reading.starter import STARTER
from cegis.formats.reading.text import Source
from cegis.problem import Problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

CLEAN = """\
# Liénard
[parameters]
k = 0.5
[dynamics]
x = "y"
y = "-k*x - 0.5*x^3 - y + d"
t = "1"
[disturbances]
d = [-0.1, 0.1]
[sets]
safe = "x^2 + y^2 < 4 and not x >= 1.5"
initial = "0 <= x <= 1 and y >= 0"
target = "x < -1 or y < -1"
"""
PROBLEM = Problem.from_dict(tomllib.loads(CLEAN, parse_float=Decimal))


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 BE": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 LE, no mark": CLEAN.encode("utf-16-le"),
    "UTF-16 BE, no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "Mac Roman": CLEAN.encode("mac_roman"),
    "Shift JIS": edited("Liénard", "振り子の表").encode("shift_jis"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "no last newline": CLEAN.rstrip().encode(),
    "Markdown fence": f"```toml\n{CLEAN}```\n".encode(),
    "empty name": f'name = " "\n{CLEAN}'.encode(),
    "joiner in the name": f'name = "prob\u200dlem"\n{CLEAN}'.encode(),
    "DOS end mark": CLEAN.encode() + b"\x1a",
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(form):
    assert read_bytes(SAVED[form], "problem.toml") == PROBLEM


def test_a_code_page_that_matters_is_named():
    with pytest.warns(ReadingWarning, match="a.toml:6:.*Windows-1252"):
        assert read_bytes(edited("0.5*x^3", "0.5·x³").encode("cp1252"), "a.toml").same_as(PROBLEM)
    with pytest.warns(ReadingWarning, match="Windows-1253"):
        greek = read_bytes(CLEAN.replace("é", "e").replace("x", "θ").encode("cp1253"), "a.toml")
    assert greek.states == ("θ", "y", "t")


def test_warnings_stay_with_the_problem_and_are_no_part_of_it():
    with pytest.warns(ReadingWarning) as caught:
        problem = read_bytes(edited("0.5*x^3", "0.5·x³").encode("cp1252"), "problem.toml")
    assert problem.warnings == (str(caught[0].message),)
    copies = pickle.loads(pickle.dumps(problem)), problem.with_sets(), problem.closed_loop({})
    assert [copy.warnings for copy in copies] == [problem.warnings] * 3
    assert (problem, hash(problem)) == (PROBLEM, hash(PROBLEM))
    assert Problem.from_dict(problem.to_dict()).warnings == PROBLEM.warnings == ()


def test_a_sign_from_another_code_page_is_not_taken_for_a_power():
    with pytest.warns(ReadingWarning), pytest.raises(InputError, match="superscript"):
        read_bytes(edited("x < -1", "-2 < x ≤ -1").encode("mac_roman"), "a.toml")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[dynamics]", "[ Dynamics ]"),
        ("[sets]\nsafe", "[SETS]\n\tSafe"),
        ("and not", "AND Not"),
        (" or ", " OR "),
        ("and not", "&& !"),
        (" or ", "||"),
        ("x < -1 or y < -1", "(x < -1) | (y < -1)"),
        ("and not", "∧ ¬"),
        ("-", "−"),
        ("-", "–"),
        ("*", "·"),
        ("<=", "≤"),
        (">=", "≥"),
        ("^2", "²"),
        ("^3", "^{3}"),
        (" ", "\xa0"),
        ("k*x", "k*\u200bx"),
        ('"y"', "“y”"),
        ('"y"', '"y”'),
        ('"y"', "‘y’"),
        ('"', "'"),
        ('"', ""),
        ("0.5*x", "0.5x"),
        ("k*x", "k x"),
        ("0 <= x <= 1", "x ∈ [0, 1]"),
        ("0 <= x <= 1", "(x in[ 0,2k ])"),
        ('"1"', "1"),
        ('"1"', "1.0  # A clock."),
        ("k = 0.5", "k = .5"),
        ("k = 0.5", 'k = "1/2"'),
        ("k = 0.5", "k = 5_0e-2"),
        ("k = 0.5", "k = 5×10⁻¹"),
        ("[parameters]\nk = 0.5", "parameters = {k = 0.5}"),
        ("[parameters]\nk", "parameters.k"),
        ("[-0.1, 0.1]", '[\n  "-k/5",  # Low.\n  1e-1,\n]'),
        ('"0 <= x <= 1 and y >= 0"', '["0 <= x <= 1", "y >= 0"]'),
        ('"0 <= x <= 1 and y >= 0"', '"""\n0 <= x <= 1\nand \\\n y >= 0"""'),
        (' and not x >= 1.5"', '"\nunsafe = "x >= 1.5"'),
    ],
)
def test_typed_forms(old, new):
    assert read_toml(edited(old, new)) == PROBLEM


@pytest.mark.parametrize(
    "form", ["{}'", "{}′", '"{}\'"', "{}\u0307", "d{}/dt", "{}_dot", "{}dot", "{}Dot"]
)
def test_derivatives(form):
    text = edited("y < -1", "y < -t")
    marked = re.sub("(?m)^([xyt]) =", lambda found: form.format(found[1]) + " =", text)
    assert read_toml(marked) == read_toml(text)


DIGITS = "[0-9](_?[0-9]){0,4}"
TOML_NUMBER = (
    rf"[-+]?(0|[1-9](_?[0-9]){{0,4}})(\.{DIGITS})?([eE][-+]?(0_?){{0,7}}[0-9](_?[0-9])?)?"
    "|0x[0-9a-fA-F](_?[0-9a-fA-F]){0,120}|0o[0-7](_?[0-7]){0,9}|0b[01](_?[01]){0,120}"
)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(st.from_regex(TOML_NUMBER, fullmatch=True))
def test_numbers_agree_with_tomllib(number):
    expected = Fraction(tomllib.loads(f"k = {number}", parse_float=Decimal)["k"])
    text = edited("k = 0.5", f"k = {number}").replace("[-0.1, 0.1]", f"[{number},{number}]")
    problem = read_toml(text)
    assert problem.parameters["k"].value == problem.disturbances.lows[0] == expected


def test_greek_names_and_subscripts():
    problem = read_toml(CLEAN.replace("x", "θ₁").replace("k*", "μ*").replace("k =", "µ ="))
    assert problem.same_as(read_toml(CLEAN.replace("x", "θ1")))
    assert Problem.from_dict(tomllib.loads(problem.to_toml())) == problem


def test_each_item_of_a_list_keeps_its_own_or():
    listed = edited('"x < -1 or y < -1"', '["x < -1 or y < -1", "t > 1"]')
    assert read_toml(listed) == read_toml(edited("x < -1 or y < -1", "(x<-1 or y<-1) and t>1"))


def test_a_list_of_obstacles_is_their_union():
    safe = 'safe = "x^2 + y^2 < 4 and not x >= 1.5"'
    assert read_toml(edited(safe, 'unsafe = ["x^2 + y^2 >= 4", "x >= 1.5"]')) == PROBLEM


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [  # The caret belongs after the @.
        ("0.5*x", "0@,5*x", "decimal comma"),
        ("k = 0.5", "k = 0@,5", "decimal comma"),
        ("d = [-0.1, 0.1]", "@d = [-0,1, 0,1]", "decimal commas"),
        ("k*x", "@xy", r"For a product, write x\*y"),
        ("k*x", "1/2@x", "ambiguous"),
        ("k*x", "k·x² − 2x + @kk1", "unknown name 'kk1'"),
        ("k*x", "\\u006b*@z", "unknown name 'z'"),
        ("k*x", "x²/@(k − ½)", "division by zero"),
        ("k*x", "@\\sin x", "LaTeX"),
        ("0 <= x <= 1", "x ∈ @[0,5, 1]", "an interval"),
        ("0 <= x <= 1", "x ∈ @{0, 1}", "an interval"),
        ("0 <= x <= 1", "x ∈ @[0, 1] + 1", "an interval"),
        ("0 <= x <= 1", "x ∈ @[0, 1 or y < 2]", "an interval"),
        ("0 <= x <= 1", "y + x @∈ [0, 1]", "an interval"),
        ("k = 0.5", "k = 2*@x", r"A parameter is a constant: .* \[definitions\]"),
        ("k = 0.5", '[definitions]\n@k = "j"\nj = "k*x"', "k -> j -> k"),
        ("k*x", "@x_dot", "A derivative cannot stand here"),
        ('t = "1"', 'z_dot = "z"\n@zdot = "1"', "given twice"),
        ("[dynamics]", "[@dynamic]", "Did you mean 'dynamics'"),
        ("[dynamics]", "[dynamics@", "expected ']'"),
        ("[dynamics]", "[dynamics.@x]", "no subsections"),
        ("target", "@traget", "Did you mean 'target'"),
        ("# Liénard", "@degree = 4", "unknown key 'degree'"),
        ("# Liénard", "@% A comment", "start it with '#'"),
        ("# Liénard", '@{"format": 1}', "JSON"),
        ("[sets]\nsafe", "@safe", r"belongs in the section \[sets\]"),
        ("target", '@name = "a"\ntarget', "top of the file"),
        ('t = "1"', '@x\' = "1"', "given twice"),
        ('t = "1"', '@k = "1"', "both a parameter and a state"),
        ('t = "1"', "@t'' = \"1\"", "first order"),
        ('t = "1"', '@2t = "1"', "not a name"),
        ('t = "1"', 't@: "1"', "expected '='"),
        ('t = "1"', 't = @"1', "never closed"),
        ('t = "1"', 't = "1" @+ "x"', "line to end"),
        ('t = "1"', "t = @", "expected a value"),
        ("k = 0.5", "@k = [0.4, 0.6]", "disturbances"),
        ("k = 0.5", "k = @inf", "finite"),
        ("k = 0.5", "k = @1e999999999", "past the limit"),
        ("d = [-0.1, 0.1]", "@d = [0.1, -0.1]", "Swap"),
        ("0.1]", '"@log(-pi)"]', "undefined"),
        ("0.1]", '"@exp(exp(exp(9)))"]', "too large"),
        ("< 4", "< 4 + @d", "is a disturbance"),
        ('"x < -1 or y < -1"', '["x < -1@) or (y < -1", "t > 1"]', "never opened"),
        ('"x < -1 or y < -1"', '["x < 1", "y@"]', "expected a comparison"),
        ('"x < -1 or y < -1"', '["x < 1", "y < @d"]', "is a disturbance"),
        ('target = "x < -1 or y < -1"', "@target = []", "empty"),
    ],
)
def test_errors_show_the_line_and_point_at_the_place(old, new, cause):
    marked = edited(old, new)
    before = marked.partition("@")[0].split("\n")
    line, column, text = len(before), len(before[-1]) + 1, marked.replace("@", "")
    with pytest.raises(SourceError, match=cause) as caught:
        read_bytes(text.encode(), "a.toml")
    head, shown, caret = str(pickle.loads(pickle.dumps(caught.value))).split("\n")
    assert head.startswith(f"a.toml:{line}:{column}: ")
    assert shown == "    " + text.split("\n")[line - 1]
    assert caret == "    " + "^".rjust(column)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no states"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r\0", "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "damaged"),
        (b"#" * 2_000_001, "past the limit"),
    ],
    ids=["empty", "picture", "cut short", "huge"],
)
def test_files_that_hold_no_problem(data, cause):
    with pytest.raises(InputError, match=f"a.toml.*{cause}"):
        read_bytes(data, "a.toml")


def test_the_stored_sample_opens_and_takes_overrides():
    path = Path(__file__).parents[3] / "fixtures" / "format1" / "problem.toml"
    assert Problem.from_file(path).parameters["ratio"].value == Fraction("19.62")
    problem = Problem.from_file(path, {"g": "9.7", "length": 0.1})
    assert problem.parameters["ratio"].value == 97
    assert problem.controls.highs == (Fraction("19.4"),)
    assert problem.to_dict()["parameters"]["g"] == "9.7"
    with pytest.raises(InputError, match=r"no parameter 'lenght'\. Did you mean 'length'"):
        load(path, {"lenght": 1})
    with pytest.raises(InputError, match=r"new value of g: .*decimal comma"):
        load(path, {"g": "9,7"})


def test_a_bare_name_is_a_shipped_problem_unless_a_file_has_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load("van_der_pol").states == ("x", "y")
    with pytest.raises(InputError, match="Did you mean 'van_der_pol'"):
        load("vanderpol")
    with pytest.raises(InputError, match="cannot read"):
        load(tmp_path)
    Path("van_der_pol").write_text(CLEAN, encoding="utf-8")
    assert load("van_der_pol").same_as(PROBLEM)


REFUSED = {
    "dreal2-62-target-line": "needs an interior",
    "misspelt_name": "Did you mean 'omega'",
    "power_tower": "exponent is past the limit of 1,000",
    "python_in_expression": "never run as Python",
}


@pytest.mark.parametrize("name", shipped())
def test_shipped_problems_read_as_tomllib_reads_them(name):
    if name in REFUSED:
        with pytest.raises(InputError, match=REFUSED[name]):
            load(name)
    else:
        data = tomllib.loads(shipped()[name].read_text(encoding="utf-8"), parse_float=Decimal)
        sets = data["sets"]
        if "unsafe" in sets:
            sets["safe"] = f"({sets.get('safe', 'true')}) and not ({sets.pop('unsafe')})"
        defaults = {"name": name, "property": "reach-avoid" if "target" in sets else "safe"}
        assert load(name) == Problem.from_dict(defaults | data)


def test_the_starter_reads_with_its_options_off_and_on():
    assert read_toml(STARTER).states == ("x", "y")
    text = STARTER.replace("# [", "[").replace("# d =", "d =").replace("# u =", "u =")
    assert read_toml(text).variables == ("x", "y", "d")


@settings(derandomize=True, deadline=None, max_examples=400)
@given(
    st.sampled_from(['"', "'", '"""', "'''"]),
    st.lists(
        st.sampled_from([*"\"'\n #x”’", "\\n", '\\"', "\\\\", "\\u03b8", "\\ \n"]), max_size=6
    ),
)
def test_strings_agree_with_tomllib(quote, pieces):
    text = f"a = {quote}{''.join(pieces)}{quote}"
    try:
        expected = tomllib.loads(text)["a"]
    except tomllib.TOMLDecodeError:
        return
    assert next(toml.entries(Source("a", text))).value.value == expected
