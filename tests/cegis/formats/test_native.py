"""A result as Python users meet it."""

import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

import cegis
from cegis.formats.latex import latex, latex_name

x, y = sympy.symbols("x y", real=True)
PROBLEM = cegis.Problem(
    {x: y, y: -x - y},
    safe=x**2 + y**2 < 4,
    initial=(x - 1) ** 2 + y**2 <= 0.01,
    target=x**2 + y**2 < 0.04,
    name="<script>alert(1)</script>",
)


@pytest.fixture(scope="module")
def result():
    return cegis.verify(PROBLEM, learner="fit", jobs=1)


def test_v_is_one_function_in_every_form(result):
    v, exact = result.v, result.v.sympy(x, y)
    assert exact.free_symbols == {x, y} and not exact.atoms(sympy.Float)
    assert v(1, 0) == v(1, y=0) == v(y=0, x=1) == pytest.approx(float(exact.subs({x: 1, y: 0})))
    assert v(1, 0) > 0 and isinstance(v(1, 0), float)
    across, up = np.linspace(0, 1, 4), np.linspace(0, 1, 3)[:, None]
    assert v(across, up) == pytest.approx(sympy.lambdify((x, y), exact)(across, up))
    assert PROBLEM.parse(str(v)) is result.certificate.functions["v"]
    assert sympy.sympify(v) == v.sympy()
    assert MathTextParser("path").parse(v._repr_latex_()).width > 0


def test_misuse_of_a_function_is_explained(result):
    for misuse in (lambda v: v(1), lambda v: v(1, 2, 3), lambda v: v(1, x=2), lambda v: v.sympy(x)):
        with pytest.raises(cegis.InputError, match="each state: x, y"):
            misuse(result.v)
    unknown = replace(result, certificate=None)
    assert not hasattr(unknown, "v") and unknown.functions == unknown.controller == {}
    with pytest.raises(cegis.CegisError, match="unknown result has no function v"):
        unknown.v(0, 0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.25*x^2*y - y + 1/3", r"1.25\,x^{2}\,y - y + \frac{1}{3}"),
        ("-x*(y - 1)^2", r"-x\,\left(y - 1\right)^{2}"),
        ("2/x - 3e-9*(x + y)", r"2 \cdot \frac{1}{x} - 3 \cdot 10^{-9}\,\left(x + y\right)"),
        ("sqrt(abs(x)) + max(x, pi)", r"\sqrt{\left|x\right|} + \max\left(x, \pi\right)"),
        ("atan(x)^2", r"\left(\arctan\left(x\right)\right)^{2}"),
    ],
)
def test_latex(text, expected):
    assert latex(PROBLEM.parse(text)) == expected


def test_latex_rounds_only_when_asked():
    assert latex(PROBLEM.parse("1234.56*x + 2/3"), digits=3) == r"1230\,x + 0.667"


def test_names_are_typeset_and_never_act_as_tex():
    names = ["x12", "theta_ref", "λ1", "Ω", "input", "a_b_c", "_x"]
    assert [*map(latex_name, names)] == [
        "x_{12}",
        r"\theta_{\mathit{ref}}",
        r"\lambda_{1}",
        r"\Omega",
        r"\mathit{input}",
        r"a_{\mathit{b\_c}}",
        r"\mathit{\_x}",
    ]


def test_the_notebook_view_has_the_words_and_a_picture_and_escapes_names(result):
    tags, words, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.handle_data = words.append
    parser.feed(result._repr_html_())
    assert tags == ["div", "pre", "b", "img"]
    assert "".join(words) == str(result)


def test_plot_uses_the_callers_axes(result):
    left, right = Figure().subplots(1, 2)
    assert result.plot(right, flow=False) is right
    assert right.lines and not left.lines


def test_a_script_with_no_main_guard_runs_once_and_in_silence(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import cegis\n"
        "print('begun', flush=True)\n"
        "sets = dict(safe='x^2 < 4', initial='x = 1', target='x^2 < 0.1')\n"
        "print(cegis.verify(cegis.Problem({'x': '-x'}, **sets), verifier='z3', jobs=2).verdict)\n"
    )
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=200)
    assert (ran.stdout, ran.stderr) == ("begun\nproved\n", "")
