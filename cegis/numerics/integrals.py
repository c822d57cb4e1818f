"""Functions that a flow conserves, by exact linear algebra."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from itertools import combinations_with_replacement
from math import comb

from flint import fmpq_mat

from cegis.kernel.arithmetic.polynomials import Expander
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import Expr, add, call, fold, mul, nodes, rebuild, var
from cegis.kernel.obligations.unbounded import as_variables
from cegis.kernel.rules.invariant import is_smooth

_MONOMIALS, _MOST = 130, 6
#: The functions whose derivatives may cancel a term of the dynamics.
_PRIMITIVES = {"sin": "cos", "cos": "sin", "exp": "exp"}


def first_integrals(field: Mapping[str, Expr]) -> list[Expr]:
    """Sums of monomials of low degree, and of terms such as a pendulum's cos(x)."""
    names = tuple(field)
    if len(names) > _MONOMIALS or not all(rate.total for rate in field.values()):
        return []
    degree = max((k for k in (2, 3, 4) if comb(len(names) + k, k) <= _MONOMIALS), default=1)
    choices = (c for k in range(degree) for c in combinations_with_replacement(names, k + 1))
    basis = [mul(*(var(x) ** c.count(x) for x in dict.fromkeys(c))) for c in choices]
    basis += dict.fromkeys(
        call(_PRIMITIVES[node.op], *node.args)
        for node in nodes(field.values())
        if node.op in _PRIMITIVES and is_smooth(node) and set() < node.variables <= set(names)
    )
    rates = [lie_derivative(each, field) for each in basis]
    terms = as_variables(rates, lambda e: e.op not in ("const", "var", "add", "mul", "pow"))
    rates = [fold(rate, rebuild, dict(terms)) for rate in rates]
    used = sorted(set(names).union(*(rate.variables for rate in rates)))
    expand = Expander(Box.of(dict.fromkeys(used, (-1, 1))))
    columns = [expand(rate).to_dict() for rate in rates]
    keys = sorted({key for column in columns for key in column})
    entries = [column.get(key, 0) for key in keys for column in columns]
    null, count = fmpq_mat(len(keys), len(columns), entries).numer_denom()[0].nullspace()
    integrals = []
    for k in range(min(count, _MOST)):
        weights = [int(null[i, k]) for i in range(len(basis))]
        unit = next(weight for weight in weights if weight)
        pairs = zip(weights, basis, strict=True)
        integrals.append(add(*(Fraction(weight, unit) * each for weight, each in pairs)))
    return integrals
