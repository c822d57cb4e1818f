"""Expressions near the origin as polynomials with bounded parameters, which stay exact at 0.

A term without states, such as a disturbance or sin(t), is a parameter. A function g(h) is its
Taylor polynomial about h(0), with a parameter for the coefficient of Lagrange's remainder. So
sin(x) is a*x with |a| <= 1 at order 1. Denominators are multiplied out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import arb, fmpq_mpoly

from cegis.kernel.arithmetic.balls import to_fmpq
from cegis.kernel.arithmetic.intervals import Interval, Ranges, Undefined, enclose, of_ball
from cegis.kernel.arithmetic.polynomials import Expander, product
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import derivative
from cegis.kernel.language.expr import PI, ZERO, Expr, add, call, rebuild, substitute, var
from cegis.kernel.language.operations import constant_part


class Relaxation:
    """`ranges` are those of the states, which hold 0, and of the inputs. Raises Undefined."""

    def __init__(self, units: Box, ranges: Ranges, order: int) -> None:
        self.units, self.ranges, self.order = units, ranges, order
        self._done = {var(name): var(name) for name in units.names}
        self._bounds: dict[str, tuple[Fraction, Fraction]] = {}
        self._divisors: dict[str, tuple[Expr, int]] = {}

    def polynomials(self, exprs: Sequence[Expr]) -> list[fmpq_mpoly]:
        """In the states' unit coordinates, and then parameters in [-1, 1].

        At each point, for some parameters, they are the expressions times one positive factor.
        That is bounded wherever the states are, and is 1 if nothing is divided by a state.
        """
        relaxed = [self._relaxed(each) for each in exprs]
        box = self.units * Box.of(self._bounds) * Box.of(dict.fromkeys(self._divisors, (-1, 1)))
        expand = Expander(box)
        found = [expand(each) for each in relaxed]
        for name, (divisor, sign) in reversed(self._divisors.items()):
            axis = box.names.index(name)
            for _ in range(max(int(each.degrees()[axis]) for each in found)):
                parts = (divmod(each, expand(var(name))) for each in found)
                found = [sign * (over + product(rest, expand(divisor))) for over, rest in parts]
        return found

    def _relaxed(self, node: Expr) -> Expr:
        if node not in self._done:
            self._done[node] = self._step(node)
        return self._done[node]

    def _step(self, node: Expr) -> Expr:
        if node.op in ("const", "add", "mul", "pow"):
            return rebuild(node, [self._relaxed(arg) for arg in node.args])
        if node.variables.isdisjoint(self.units.names):
            return self._parameter(_wave_at_turn(node) or enclose(node, self.ranges))
        if node.op in ("min", "max"):
            (a, b), sign = node.args, 1 if node.op == "max" else -1
            return self._relaxed((a + b + sign * call("abs", a - b)) / 2)
        inner, values = self._relaxed(node.args[0]), enclose(node.args[0], self.ranges)
        enclose(node, self.ranges)
        if node.op == "abs":
            signs = Fraction(1 if values.low >= 0 else -1), Fraction(-1 if values.high < 0 else 1)
            return inner * self._parameter(Interval(*signs))
        if node.op == "inv":
            name = f"#inverse{len(self._divisors)}"
            self._divisors[name] = inner, 1 if values.low > 0 else -1
            return var(name)
        base = substitute(node.args[0], dict.fromkeys(self.units.names, ZERO))
        gap, slope, terms = inner - self._relaxed(base), call(node.op, var("#")), []
        for k in range(self.order):
            terms.append(self._relaxed(substitute(slope, {"#": base})) * gap**k / math.factorial(k))
            slope = derivative(slope, "#")
        last = self._parameter(enclose(slope, {"#": values}))
        return add(*terms, last * gap**self.order / math.factorial(self.order))

    def _parameter(self, values: Interval) -> Expr:
        if not (isinstance(values.low, Fraction) and isinstance(values.high, Fraction)):
            raise Undefined
        name = f"#{len(self._bounds)}"
        self._bounds[name] = values.low, values.high
        return var(name)


def _wave_at_turn(node: Expr) -> Interval | None:
    """sin or cos of a rational multiple of pi, which is exact where it is 0 or 1."""
    share = constant_part(node.args[0], "mul") or Fraction(1) if node.args else 0
    if node.op not in ("sin", "cos") or node.args[0] is not share * PI:
        return None
    return of_ball(getattr(arb, f"{node.op}_pi_fmpq")(to_fmpq(Fraction(share))))
