"""Exact tests of matrices and polynomials for their sign."""

from __future__ import annotations

from typing import Any

from flint import fmpq_mat, fmpq_mpoly

from cegis.kernel.arithmetic.balls import to_fmpq
from cegis.kernel.arithmetic.polynomials import product
from cegis.kernel.errors import Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.lemma import Lemma

MAX_BASIS, MAX_POWER = 150, 24


def read_form(value: Any, size: int) -> fmpq_mat:
    """The symmetric part of a square matrix."""
    rows = read.listed(read.listed(read.number, size), size)(value)
    matrix = fmpq_mat(size, size, [to_fmpq(entry) for row in rows for entry in row])
    return (matrix + matrix.transpose()) / 2


def semidefinite(form: fmpq_mat) -> bool:
    """The roots of det(t + form) are real, and none is positive if no coefficient is negative."""
    return all(c >= 0 for c in (-form).charpoly().coeffs())


def factors(polynomial: fmpq_mpoly, size: int, local: bool) -> list[fmpq_mpoly]:
    """Polynomials that are not negative: 1, the unit ball's if `local`, and 1 + m and 1 - m for
    each product m of parameters. The first `size` variables are the states."""
    ring = polynomial.context()
    ball = [ring.constant(1) - sum(z**2 for z in ring.gens()[:size])] if local else []
    products = sorted({(0,) * size + each[size:] for each in polynomial.monoms()})
    mixed = (1 + ring.from_dict({m: sign}) for m in products if any(m) for sign in (1, -1))
    return [ring.constant(1), *ball, *mixed]


def require_definite(
    lemma: Lemma, name: str, polynomial: fmpq_mpoly, size: int, local: bool
) -> None:
    """Return only if it is at least a sum of even powers, one of each state, with positive weights.

    The field `name` has a sum of squares for each factor. Their products must leave such a sum.
    """
    ring, known = polynomial.context(), factors(polynomial, size, local)
    power = read.listed(lambda k: read.integer(k, 0, MAX_POWER), size)
    terms = read.field(lemma.fields, name, read.listed(read.table, len(known)))
    for factor, term in zip(known, terms, strict=True):
        lemma.deadline.check()
        basis = read.field(term, "basis", read.listed(power))
        gram = read_form(term.get("gram"), read.integer(len(basis), 0, MAX_BASIS))
        if not semidefinite(gram):
            raise Invalid(f"in the condition {name!r}, a matrix is not positive semidefinite")
        members = [ring.from_dict({each + (0,) * (ring.nvars() - size): 1}) for each in basis]
        for member, row in zip(members, gram.tolist(), strict=True):
            weighted = (entry * other for entry, other in zip(row, members, strict=True))
            polynomial -= product(factor * member, sum(weighted, ring.constant(0)))
    even = all(c > 0 and not any(k % 2 for k in powers) for powers, c in polynomial.terms())
    pure = {
        powers.index(max(powers)) for powers in polynomial.monoms() if sum(map(bool, powers)) == 1
    }
    if not (even and pure.issuperset(range(size))):
        raise Invalid(f"the sums of squares do not prove the condition {name!r}")
