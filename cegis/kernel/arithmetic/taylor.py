"""Taylor models (Makino and Berz), for many cells at once.

A model holds a function on a cell if the two differ by at most the remainder at each point of the
space's variables. Theorem: if the given models hold the variables of an expression, then on each
cell where its model has a finite remainder, the expression is defined and that model holds it.
The proof is by induction on the expression; each operation below says what it adds.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from cegis.kernel.arithmetic import balls, intervals, series
from cegis.kernel.arithmetic.arrays import EPSILON, FLOOR, Array, Balls, nearest, up
from cegis.kernel.arithmetic.monomials import Space
from cegis.kernel.language.expr import Expr, var


class Model:
    """Coefficients (monomials, cells) and a remainder (cells). A constant may have just one row."""

    def __init__(
        self, space: Space, coefficients: Array, remainder: Array, size: Array | None = None
    ) -> None:
        self.space, self.coefficients, self.remainder = space, coefficients, remainder
        self.constant = len(coefficients) == 1
        self._norms: tuple[Array, Array] | None = None
        #: Bounds the sum of the terms' sizes at each point, up to rounding. It may be loose.
        self.size = self.norms()[1] if size is None else size

    @classmethod
    def of(cls, space: Space, coefficients: Balls) -> Model:
        return cls(space, coefficients.mid, up(coefficients.rad.sum(axis=0)))

    def norms(self) -> tuple[Array, Array]:
        """Bounds on the terms of each grade and on all of them, up to rounding."""
        if self._norms is None:
            norms = (np.abs if self.constant else self.space.norms)(self.coefficients)
            self._norms = norms, np.add.reduce(norms)
        return self._norms

    def range(self) -> Balls:
        if self.constant:
            return Balls(self.coefficients[0], up(self.remainder + 0 * self.coefficients[0]))
        space, middle = self.space, self.space.middle @ self.coefficients
        reach = space.swing @ space.sizes(self.coefficients) + self.remainder
        return Balls(middle, up(reach + 0 * middle))  # An overflow must reach the radius.

    def __mul__(self, other: Model) -> Model:
        """The remainder takes in the dropped terms, the rounding, and the factors' remainders."""
        a, b, space = self, other, self.space
        (lefts, left), (rights, right) = a.norms(), b.norms()
        if a.constant or b.constant:
            coefficients, lost = a.coefficients * b.coefficients, EPSILON * left * right
        else:
            coefficients = space.times(a.coefficients, b.coefficients)
            lost = np.add.reduce(lefts * np.dot(space.losses, rights))
        spread = left * b.remainder + a.remainder * (right + b.remainder)
        return Model(space, coefficients, up(lost + spread), left * right)


def combination(terms: Sequence[tuple[Any, Model]], error: Any = 0.0) -> Model:
    """The weighted sum, plus anything up to `error`. Each weight may be the `nearest` double."""
    rows = max([len(model.coefficients) for _, model in terms])
    cells = max([len(model.remainder) for _, model in terms])
    coefficients = np.zeros((rows, cells))
    size: Any = 0.0
    for weight, model in terms:
        part = coefficients[:1] if model.constant else coefficients
        part += weight * model.coefficients
        scale = abs(weight) + FLOOR
        size, error = size + scale * model.size, error + scale * model.remainder
    error = up(error + (len(terms) + 2) * EPSILON * size)
    return Model(terms[0][1].space, coefficients, error, size)


class Evaluation:
    """The models of expressions, given those of their variables. Shared nodes are computed once.

    `symbols` may give a row of the coefficients to a node of abs, min or max. That row's variable
    must be used nowhere else. It then stands for the error of the node's relaxation, so the models
    hold their expressions for some value of it, the same in all, which may vary with the point.
    """

    def __init__(
        self,
        space: Space,
        variables: Mapping[str, Model],
        symbols: Mapping[Expr, int] | None = None,
    ) -> None:
        self.space, self._symbols = space, symbols or {}
        self._known = {var(name): model for name, model in variables.items()}
        self._products: dict[tuple[Expr, ...], Model] = {}
        self._expansions: dict[Expr, tuple[Array, Array, Balls, list[Model]]] = {}
        self._one = Model(space, np.ones((1, 1)), np.full(1, FLOOR), np.ones(1))

    def __call__(self, node: Expr) -> Model:
        if node not in self._known:
            self._known[node] = self._model(node)
        return self._known[node]

    def _model(self, node: Expr) -> Model:
        if not node.variables:
            return Model.of(self.space, constant(node))
        match node.op:
            case "add":
                return combination([self._term(arg) for arg in node.args])
            case "mul":
                weight, model = self._term(node)
                return combination([(weight, model)]) if node.args[0].op == "const" else model
            case "pow":
                return self._power(node.args[0], node.value)
            case "abs":
                return self._absolute(node, self(node.args[0]))
            case "min" | "max":  # max(a, b) = (a + b + |a - b|)/2, and min has a minus sign.
                return self._extreme(node, *map(self, node.args))
        return self._smooth(node.op, node.args[0])

    def _term(self, node: Expr) -> tuple[float, Model]:
        if node.op == "const":
            return nearest(node.value), self._one
        if node.op != "mul":
            return 1.0, self(node)
        if node.args[0].op == "const":
            return nearest(node.args[0].value), self._product(node.args[1:])
        return 1.0, self._product(node.args)

    def _product(self, factors: tuple[Expr, ...]) -> Model:
        result = self(factors[0])
        for count in range(2, len(factors) + 1):
            if factors[:count] not in self._products:
                self._products[factors[:count]] = result * self(factors[count - 1])
            result = self._products[factors[:count]]
        return result

    def _power(self, base: Expr, exponent: int) -> Model:
        half = self(base ** (exponent // 2))
        return self(base ** (exponent - 1)) * self(base) if exponent % 2 else half * half

    def _extreme(self, node: Expr, a: Model, b: Model) -> Model:
        sign = 0.5 if node.op == "max" else -0.5
        gap = combination([(1.0, a), (-1.0, b)])
        side, rest = self._kink(node, gap)
        return combination([(0.5 + sign * side, a), (0.5 - sign * side, b), *_scaled(sign, rest)])

    def _absolute(self, node: Expr, x: Model) -> Model:
        side, rest = self._kink(node, x)
        return combination([(side, x), *rest])

    def _kink(self, node: Expr, x: Model) -> tuple[Array, list[tuple[Any, Model]]]:
        """A sign s, and terms whose sum is |x| - s x. Let y = s x lie in [-b, a], with b <= a.

        The chord has the slope m = 2b/(a + b), and |y| - y + m y is in [0, m a] by convexity.

        A parabola is closer, if most of the square of x is kept. Let c = min(b, a/2), and
        k = 2c/(c + a/2)^2 <= 1/a. Then e = |y| - y - k y (y - a) is in [0, k a^2/4]. That is plain
        for y >= 0. For y = -t, e = 2t - k t (t + a) >= 0, and e <= k a^2/4 says that
        2t/(t + a/2)^2 <= k. The left side rises until t = a/2, and then falls.

        The remainder allows for the rounding of m, k and k a.
        """
        reach = x.range()
        side, a = np.where(reach.mid < 0, -1.0, 1.0), reach.size
        crossing = ~(reach.rad <= np.abs(reach.mid))
        if not crossing.any():
            return side, []
        b = crossing * up(np.maximum(reach.rad - np.abs(reach.mid), 0))
        c = np.minimum(b, a / 2)
        rough = x.remainder if x.constant else x.remainder + self.space.unsquared @ x.norms()[0]
        curved = rough < reach.rad / 5
        k, m = curved * 2 * c / (c + a / 2) / (c + a / 2), ~curved * 2 * b / (a + b)
        half = k * a * a / 8 + m * a / 2
        error = Model(self.space, half[None], up(half))
        if node in self._symbols:
            coefficients = np.zeros((len(self.space), len(half)))
            coefficients[0], coefficients[self._symbols[node]] = half, up(half)
            error = Model(self.space, coefficients, up(0 * half))
        error.remainder = up(error.remainder + 256 * EPSILON * half)
        return side, [(k, x * x), (-(k * a + m) * side, x), (1.0, error)]

    def _smooth(self, function: str, argument: Expr) -> Model:
        """A polynomial in t = (x - centre) * scale, which lies in [-1, 1], and its error there."""
        x = self(argument)
        if argument not in self._expansions:
            reach = x.range()
            grid = np.ldexp(1.0, np.frexp(reach.rad)[1] - 4)  # Cells nearby share their series.
            centre = np.round(reach.mid / grid) * grid
            radius = np.ceil(up((reach - Balls(centre)).size) / grid) * grid
            offset = combination([(1.0, x), (-centre, self._one)])
            unit = combination([(1 / radius, offset)])
            self._expansions[argument] = centre, radius, reach, [self._one, unit]
        centre, radius, reach, powers = self._expansions[argument]
        weights, error = series.expansions(function, centre, radius, self.space.order, reach)
        tails = np.abs(weights[::-1]).cumsum(axis=0)[::-1]
        terms, lost = [(weights[0], powers[0]), (weights[1], powers[1])], error
        going = np.ones(len(centre), dtype=bool)
        for k in range(2, len(weights)):  # Stop where the other terms are small beside the error.
            lost = lost + np.abs(weights[k - 1]) * powers[k - 1].remainder
            stopping = going & (tails[k] < lost / 4)
            error, going = error + stopping * tails[k], going & ~stopping
            if not going.any():
                break
            if k == len(powers):
                powers.append(powers[k // 2] * powers[k - k // 2])
            terms.append((going * weights[k], powers[k]))
        return combination(terms, error)


def _scaled(factor: float, terms: Iterable[tuple[Any, Model]]) -> list[tuple[Any, Model]]:
    return [(factor * weight, model) for weight, model in terms]


@lru_cache(maxsize=4096)
def constant(node: Expr) -> Balls:
    try:
        with balls.precision():
            return Balls(*np.array(series.ball_of(intervals.enclose(node, {})))[:, None, None])
    except intervals.Undefined:
        return Balls(np.zeros((1, 1)), np.full((1, 1), np.inf))
