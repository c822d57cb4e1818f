"""Taylor models: a polynomial and a proved bound on its error, for any expression on a box."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_series, fmpq, fmpq_mpoly

from cegis.checker import balls, intervals
from cegis.checker.balls import to_fmpq, to_fraction
from cegis.checker.intervals import Interval, Undefined
from cegis.checker.polynomials import Expander, product, size, unit_coordinates
from cegis.model.box import Box
from cegis.model.expr import KINKED, Expr

ORDER = 4
_EXACT = fmpq(0)


class Model(NamedTuple):
    """|expression - polynomial(t)| <= error, for t in [-1, 1]^n."""

    polynomial: fmpq_mpoly
    error: fmpq

    def plus(self, other: Model) -> Model:
        return Model(self.polynomial + other.polynomial, self.error + other.error)

    def times(self, other: Model) -> Model:
        error = self.error * other.error
        if other.error:
            error += other.error * size(self.polynomial)
        if self.error:
            error += self.error * size(other.polynomial)
        return Model(product(self.polynomial, other.polynomial), error)

    def affine(self, scale: fmpq | int, shift: fmpq | int = 0, error: fmpq = _EXACT) -> Model:
        return Model(self.polynomial * scale + shift, self.error * abs(scale) + error)

    def truncated(self, order: int) -> Model:
        if self.polynomial.total_degree() <= order:
            return self
        low = {powers: c for powers, c in self.polynomial.terms() if sum(powers) <= order}
        kept = self.polynomial.context().from_dict(low)
        return Model(kept, self.error + size(self.polynomial - kept))

    def bounds(self) -> Interval:
        middle = self.polynomial[(0,) * self.polynomial.context().nvars()]
        spread = size(self.polynomial) - abs(middle) + self.error
        return Interval(to_fraction(middle - spread), to_fraction(middle + spread))


class Modeller:
    """Makes Taylor models on parts of one box, each in the part's own unit coordinates.

    A polynomial's model is exact. A model exists only if the expression is defined on the part.
    """

    def __init__(self, box: Box, order: int = ORDER) -> None:
        self.box, self.order = box, order
        self.expand = Expander(box)
        self._degrees: dict[Expr, tuple[int, ...]] = {}

    def degrees(self, node: Expr) -> tuple[int, ...]:
        """Bounds on the degree in each variable, which the node's models meet on every part."""
        if node not in self._degrees:
            self._degrees[node] = self._find_degrees(node)
        return self._degrees[node]

    def _find_degrees(self, node: Expr) -> tuple[int, ...]:
        if node.polynomial:
            return tuple(max(0, int(degree)) for degree in self.expand(node).degrees())
        if node.op not in KINKED and node.op not in ("add", "mul", "pow"):
            return tuple(self.order * (x in node.variables and a < b) for x, a, b in self.box)
        columns = zip(*map(self.degrees, node.args), strict=True)
        if node.op == "mul":
            return tuple(map(sum, columns))
        return tuple(max(column) * (node.value or 1) for column in columns)

    def models(self, roots: list[Expr], part: Box | None = None) -> list[Model | None]:
        """One model for each root, or None where it may be undefined or is too large."""
        local = _Part(self, self.box if part is None else part)
        found: list[Model | None] = []
        for root in roots:
            try:
                found.append(local.model(root))
            except Undefined:
                found.append(None)
        return found


class _Part:
    def __init__(self, whole: Modeller, box: Box) -> None:
        self.whole, self.ranges = whole, intervals.ranges_of(box)
        self.zero = Model(whole.expand.ring.constant(0), _EXACT)
        self.memo: dict[Expr, Model] = {}
        self.enclosures: dict[Expr, Interval] = {}
        self.zoom = None  # The whole box's coordinates, in terms of this part's.
        if box != whole.box:
            frame = zip(unit_coordinates(box), whole.box.centre, whole.box.radii, strict=True)
            self.zoom = [(x - to_fmpq(c)) / to_fmpq(r or Fraction(1)) for x, c, r in frame]

    def model(self, node: Expr) -> Model:
        if node not in self.memo:
            self.memo[node] = self._build(node)
        return self.memo[node]

    def _build(self, node: Expr) -> Model:
        if node.polynomial:
            exact = self.whole.expand(node)
            return Model(exact.compose(*self.zoom) if self.zoom else exact, _EXACT)
        args = [self.model(arg) for arg in node.args]
        match node.op:
            case "pi":
                return self._constant(intervals.of_ball(arb.pi()))
            case "add":
                return reduce(Model.plus, args)
            case "mul":
                return reduce(Model.times, args)
            case "pow":
                return reduce(Model.times, args * node.value)
            case "abs":
                return _greater(args[0], args[0].affine(-1))
            case "max":
                return _greater(*args)
            case "min":
                return _greater(args[0].affine(-1), args[1].affine(-1)).affine(-1)
        return self._smooth(node, args[0])

    def _constant(self, values: Interval) -> Model:
        low, high = _finite(values)
        return self.zero.affine(0, to_fmpq((low + high) / 2), to_fmpq((high - low) / 2))

    def _smooth(self, node: Expr, inner: Model) -> Model:
        """The better of a constant and Taylor's polynomial about the middle of inner's range."""
        reach = inner.bounds()
        try:
            other = intervals.enclose(node.args[0], self.ranges, self.enclosures)
            reach = Interval(max(reach.low, other.low), min(reach.high, other.high))
        except Undefined:
            pass
        flat = self._constant(intervals.elementary(node.op, reach))
        low, high = _finite(reach)
        order = self.whole.order
        try:
            terms, error = _taylor(node.op, low, high, order)
        except Undefined:
            return flat
        if error >= flat.error:
            return flat
        offset = inner.truncated(order).affine(1, -to_fmpq((low + high) / 2))
        result = self.zero
        for term in reversed(terms):
            result = result.times(offset).truncated(order).affine(1, term)
        return min(flat, result.affine(1, 0, error), key=lambda model: model.error)


def _finite(values: Interval) -> tuple[Fraction, Fraction]:
    low, high = values
    if isinstance(low, float) or isinstance(high, float):
        raise Undefined
    return low, high


def _greater(a: Model, b: Model) -> Model:
    """max(a, b) = b + max(gap, 0), which lies between slope * gap and the chord above it."""
    low, high = map(to_fmpq, _finite(a.plus(b.affine(-1)).bounds()))
    if low >= 0 or high <= 0:
        return a if low >= 0 else b
    slope = high / (high - low)
    half = -slope * low / 2
    return a.affine(slope).plus(b.affine(1 - slope, half, half))


def _series(function: str, at: arb, length: int) -> list[Interval]:
    try:
        series = balls.apply(function, arb_series([at, 1], prec=length))
    except (ValueError, ZeroDivisionError):
        raise Undefined from None
    if series.prec < length:  # flint would report the missing coefficients as zeros.
        raise Undefined
    return [intervals.of_ball(series[k]) for k in range(length)]


def _taylor(function: str, low: Fraction, high: Fraction, order: int) -> tuple[list[fmpq], fmpq]:
    """Coefficients about the midpoint, and a bound on Lagrange's remainder and on their errors."""
    radius = (high - low) / 2
    cuts = [low + radius * k / 2 for k in range(5)]  # Narrower balls overestimate less.
    last = [_series(function, balls.ball(a, b), order + 2)[-1] for a, b in pairwise(cuts)]
    error = max(abs(end) for values in last for end in _finite(values)) * radius ** (order + 1)
    terms = []
    for k, values in enumerate(_series(function, balls.ball(low + radius), order + 1)):
        least, most = _finite(values)
        terms.append(to_fmpq(least))
        error += (most - least) * radius**k
    return terms, to_fmpq(_finite(intervals.of_ball(balls.ball(error)))[1])
