"""Taylor models: a polynomial and a proved bound on its error, for any expression on a box."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

from flint import arb, fmpq, fmpq_mpoly, fmpz_poly

from cegis.kernel.arithmetic import intervals
from cegis.kernel.arithmetic.approximation import approximation
from cegis.kernel.arithmetic.balls import to_fmpq, to_fraction
from cegis.kernel.arithmetic.intervals import Interval, Undefined
from cegis.kernel.arithmetic.polynomials import Expander, Powers, product, size, unit_coordinates
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import KINKED, Expr

ORDER = 4
_LONG = 60  # Terms of an intermediate result.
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
        return Model(self.polynomial * scale + shift, abs(self.error * scale) + error)

    def truncated(self, order: int) -> Model:
        """Trade each term of higher degree for lower ones, by a Chebyshev product of size 1."""
        top = int(self.polynomial.total_degree())
        if top <= order:
            return self
        terms = {tuple(map(int, powers)): c for powers, c in self.polynomial.terms()}
        error = self.error
        for degree in range(top, order, -1):
            for powers in [each for each in terms if sum(each) == degree]:
                leading, lower = _chebyshev(powers)
                weight = terms.pop(powers) / leading
                error += abs(weight)
                for other, c in lower:
                    terms[other] = terms.get(other, _EXACT) - weight * c
        return Model(self.polynomial.context().from_dict(terms), error)

    def rounded(self) -> Model:
        """Coefficients on a grid far below the error, lest nested functions breed long ones."""
        if not self.error:
            return self
        count = len(self.polynomial) + 1
        unit = _grid(self.error / count)
        steps = {powers: (c / unit).floor() for powers, c in self.polynomial.terms()}
        polynomial = self.polynomial.context().from_dict(steps) * unit
        return Model(polynomial, ((self.error / unit).floor() + count) * unit)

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
                return reduce(Model.times, args * int(node.value))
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
        """The better of a constant, and a polynomial in s, which maps inner's range to [-1, 1]."""
        reach = inner.bounds()
        try:
            other = intervals.enclose(node.args[0], self.ranges, self.enclosures)
            reach = Interval(max(reach.low, other.low), min(reach.high, other.high))
        except Undefined:
            pass
        flat = self._constant(intervals.elementary(node.op, reach)).rounded()
        low, high = _finite(reach)
        if low == high:
            return flat
        unit, order = to_fraction(_grid(to_fmpq(high - low))), self.whole.order
        low, high = low // unit * unit, -(-high // unit) * unit
        fit = approximation(node.op, low, high, order)
        if fit is None or fit.error >= flat.error:
            return flat
        s = inner.affine(1, -to_fmpq((low + high) / 2)).affine(to_fmpq(2 / (high - low)))
        s = s.truncated(order)
        result = self.zero
        for term in reversed(fit.terms):
            if len(result.polynomial) > _LONG:  # Otherwise truncating once loses far less.
                result = result.truncated(order)
            result = result.times(s).affine(1, term)
        result = result.truncated(order).affine(1, 0, fit.error).rounded()
        return min(flat, result, key=lambda model: model.error)


@lru_cache(maxsize=20_000)
def _chebyshev(powers: Powers) -> tuple[int, list[tuple[Powers, int]]]:
    """T_i(t0) T_j(t1) ...: the coefficient of t0^i t1^j ..., and the other terms."""
    terms: dict[Powers, int] = {(): 1}
    for degree in powers:
        factor = [(k, int(c)) for k, c in enumerate(fmpz_poly.chebyshev_t(degree).coeffs()) if c]
        terms = {(*old, k): a * c for old, a in terms.items() for k, c in factor}
    return terms.pop(powers), list(terms.items())


def _grid(length: fmpq) -> fmpq:
    """A power of two that is about a thousandth of the length."""
    return fmpq(2) ** (length.p.bit_length() - length.q.bit_length() - 10)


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
