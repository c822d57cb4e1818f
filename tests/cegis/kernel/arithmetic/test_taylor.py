"""Taylor models hold Arb's values."""

import random
from fractions import Fraction

import numpy as np
import pytest
from flint import arb

from cegis.kernel.arithmetic import balls, monomials
from cegis.kernel.arithmetic.arrays import FLOOR
from cegis.kernel.arithmetic.monomials import Space, total_degree
from cegis.kernel.arithmetic.taylor import Evaluation, Model
from cegis.kernel.language.expr import FUNCTIONS, PI, call, const, fold, var

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
X, Y = var("x"), var("y")
CELLS = 6
CONSTANTS = [Fraction(1, 3), Fraction(-7, 5), Fraction(10**12 + 1), Fraction(1, 10**40), 2]
ROUND = Space([1, 2], [(0, 0), (1, 0), (2, 0), (3, 0), (0, 1), (1, 1)], order=4, ball=True)


def expression(rng, depth):
    if not depth:
        return rng.choice([X, Y, X, Y, PI, const(rng.choice(CONSTANTS))])
    a, b = expression(rng, depth - 1), expression(rng, rng.randrange(depth))
    kind = rng.choice([*FUNCTIONS, *"++**^/c"])
    if kind in FUNCTIONS:
        return call(kind, *(a, b)[: FUNCTIONS[kind]])
    if kind == "c":  # Large terms that cancel.
        return (a + X * 10**9) * (a - X * 10**9) + X**2 * 10**18
    return {"+": a - b, "*": a * b, "^": a ** rng.randint(2, 5), "/": a / (b + X)}[kind]


def value(root, x, y):
    def step(node, args):
        match node.op:
            case "const":
                return balls.ball(node.value)
            case "var" | "pi":
                return {"x": x, "y": y, None: arb.pi()}[node.value]
            case "add":
                return sum(args)
            case "mul" | "pow":
                return np.prod(args * (node.value or 1))
            case "abs":
                return abs(args[0])
            case "min" | "max":
                return getattr(args[0], node.op)(args[1])
        return balls.apply(node.op, args[0])

    return fold(root, step)


def at(model, cell, point):
    column = np.broadcast_to(model.coefficients, (len(model.coefficients), CELLS))[:, cell]
    terms = zip(column.tolist(), model.space.monomials, strict=False)
    return sum(arb(c) * np.prod([arb(1), *(point[v] for v in m)]) for c, m in terms)


def variable(space, rng):
    widths = 10.0 ** rng.choice([-0.3, -1, -2, -9, -200], CELLS)
    coefficients = rng.normal(size=(len(space), CELLS)) * widths
    coefficients[4:] /= 20
    coefficients[0] = rng.choice([0, 0.3, 1, -2, 1e-30, 40, 1e90], CELLS) * rng.random(CELLS)
    return Model(space, coefficients, widths * rng.choice([0, 0.01], CELLS) + FLOOR)


@pytest.mark.parametrize("space", [total_degree(3, 1), total_degree(3, 4), ROUND])
@balls.precision()
def test_random_expressions_hold_arbs_values(space):
    rng, choices, finite = np.random.default_rng(0), random.Random(0), 0
    for _ in range(120):
        root, x, y = expression(choices, 3), variable(space, rng), variable(space, rng)
        model = Evaluation(space, {"x": x, "y": y})(root)
        reach = model.range().arranged(lambda each: np.broadcast_to(each, CELLS))
        for cell in np.flatnonzero(np.isfinite(reach.rad)):
            finite += 1
            for _ in range(3):
                point = np.clip(rng.normal(size=3) * 2, -1, 1)
                if space is ROUND:
                    point[1:] /= np.hypot(*point[1:]) * (1 + 1e-15)
                point = [*map(arb, point.tolist())]
                ends = [
                    at(m, cell, point) + choices.choice([-1, 1]) * m.remainder[cell] for m in (x, y)
                ]
                true = value(root, *ends)
                error = np.broadcast_to(model.remainder, CELLS)[cell]
                assert not abs(true - at(model, cell, point)) > error, root
                assert not abs(true - reach.mid[cell]) > reach.rad[cell], root
    assert finite > 250


def line(middle, radius, degree=4):
    space = total_degree(1, degree)
    coefficients = np.zeros((len(space), 1))
    coefficients[:2, 0] = middle, radius
    return Evaluation(space, {"x": Model(space, coefficients, np.full(1, FLOOR))})


@pytest.mark.parametrize(
    "root",
    [
        call("log", X),
        call("sqrt", X),
        X**-1,
        0 * call("log", X),
        call("tan", X + PI / 2),
        call("tanh", X**-1),
        call("max", const(10**9), call("log", X)),
        call("exp", X * 10**6),
        X + call("log", const(-1)),
    ],
)
def test_what_may_be_undefined_has_no_finite_bound(root):
    assert not line(0.4, 0.5)(root).range().rad < np.inf


@pytest.mark.parametrize("function", ["sin", "cos", "tan", "atan", "exp", "log", "sqrt", "tanh"])
def test_a_smooth_function_is_followed_closely(function):
    assert line(0.8, 0.01)(call(function, X)).remainder < 1e-8


def test_a_kink_is_followed_by_a_parabola():
    assert line(0, 1)(call("abs", X)).remainder == pytest.approx(1 / 8)
    assert line(2, 1)(call("abs", X)).remainder < 1e-14


def test_the_compiled_product_is_numpys(monkeypatch):
    pytest.importorskip("numba")
    for cells in (1, 20):
        a, b = np.random.default_rng(0).integers(-9, 9, (2, len(ROUND), cells)).astype(float)
        monkeypatch.setattr(monomials, "WORTH_COMPILING", np.inf)
        plain = ROUND.times(a, b)
        monkeypatch.setattr(monomials, "WORTH_COMPILING", 0)
        assert (ROUND.times(a, b) == plain).all()
