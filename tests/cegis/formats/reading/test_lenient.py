import pytest

from cegis.errors import InputError
from cegis.formats.reading.lenient import strict
from cegis.formats.reading.text import Text


def rewritten(text, names=("x", "y", "mu", "x1")):
    return strict(Text.argument("text", text), names).value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mu(1 − x²)y − x", "mu*(1 - x^2)*y - x"),
        ("2(x + 1)(y - 1)", "2*(x + 1)*(y - 1)"),
        ("3x^2y + 2 sin(x)cos(y)", "3*x^2*y + 2*sin(x)*cos(y)"),
        ("(1/2)x + 1/2*x y", "(1/2)*x + 1/2*x*y"),
        ("1/x + 2y", "1/x + 2*y"),
        ("½x⁻¹", "(1/2)*x^-1"),
        ("2e3x + 1e−3", "2e3*x + 1e-3"),
        ("2·10³ + x^2·3", "2*10^3 + x^2*3"),
        ("2π + ln(𝑥) + √(x₁)", "2*pi + log(x) + sqrt(x1)"),
        ("x.^2.*y", "x^2.*y"),
        ("|x| + 2|y - |x|| ≤ 1", "abs(x) + 2*abs(y - abs(x)) <= 1"),
        ("not x ∈ (-1, max(y, 2)] || y<0", "not -1 < x <= max(y, 2) or y<0"),
        ("|x||y|", "abs(x)*abs(y)"),
        ("x<1&&y<1||!x>0", "x<1 and y<1 or not x>0"),
        ("(x<1)&~(y<1)", "(x<1)and not(y<1)"),
        ("max(0,5) + min(x, 0, 5)", "max(0,5) + min(x, 0, 5)"),
        ("2norm(x, y)^3", "2*sqrt(x^2 + y^2)^3"),
        ("norm(-x,y - 1, 2x1)", "sqrt((-x)^2 +(y - 1)^2 + (2*x1)^2)"),
        ("norm(x - 1)", "abs(x - 1)"),
        ("norm(x², norm(|y|, max(x, 1)))", "sqrt((x^2)^2 + (sqrt((abs(y))^2 + (max(x, 1))^2))^2)"),
    ],
)
def test_rewriting(text, expected):
    assert rewritten(text) == expected


def test_a_declared_name_wins():
    assert rewritten("AND + π + ln + e", ["AND", "π", "ln", "e"]) == "AND + π + ln + e"
    assert rewritten("norm(x + 1)", ["x", "norm"]) == "norm*(x + 1)"
    with pytest.raises(InputError, match="unknown name 'π'"):
        rewritten("π", ["pi"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/2x", "ambiguous"),
        ("1/2 x", "ambiguous"),
        ("x/2(y + 1)", "ambiguous"),
        ("1/x²y", "ambiguous"),
        ("1/-2x", "ambiguous"),
        ("2^3x", "ambiguous"),
        ("x^-2y", "ambiguous"),
        ("x²^3", "ambiguous"),
        ("mu(x)", "not a function"),
        ("0·5", "ambiguous"),
        ("max(x, 0,5)", "decimal comma"),
        ("sin(0,5)", "decimal comma"),
        ("1 000", "operator is missing"),
        ("1½", "operator is missing"),
        ("0 < x, y < 1", "with 'and'"),
        ("xy", r"x\*y"),
        ("muxsin(y)", r"mu\*x\*sin"),
        ("y2", r"y\^2"),
        ("2ˣ", "unknown name"),
        ("e^x", r"exp\(x\)"),
        ("sin(t)", "is the time"),
        ("sin²(x)", "in brackets"),
        ("2x ∈ [0, 1]", "interval of one state"),
        ("||x|| < 1", "norm"),
        ("norm([x, y])", "components as arguments"),
        ("norm + 1", "components as arguments"),
        ("norm(x, 0,5)", "decimal comma"),
        ("x < 1 | y < 1", "'or' for a union"),
        ("x != 1", "not equal"),
        ("x' + 1", "derivative"),
        ("30°", "radians"),
        ("x\x1b", r"U\+001B"),
    ],
)
def test_what_is_unclear_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        rewritten(text)
