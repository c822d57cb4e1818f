from dataclasses import replace

import numpy as np
import pytest

from cegis.errors import BackendMissing
from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
from cegis.kernel.language.box import Box
from cegis.sos import interior, solvers
from cegis.sos.polynomial import Polynomial, full_basis
from cegis.sos.programme import Programme, Solution, Status, nonnegative

POINTS = np.random.default_rng(0).uniform(-1, 1, (30, 2))
#: 1 - x^2 - y^2, and x - y.
DISC = Polynomial.known(full_basis(2, 2), [0, 0, 0, -0.5, 0, -0.5])
DIAGONAL = Polynomial.known(full_basis(2, 1), [0, 1, -1])


def separation(offset, fixed_margin=None):
    """A quadratic that is positive on the disc, and negative on the line x - y = offset."""
    programme = Programme(2, fixed_margin)
    v = programme.unknown(full_basis(2, 2))
    programme.require(nonnegative(v - programme.margin, [DISC]))
    programme.require(nonnegative(-v - programme.margin, [], [DIAGONAL - offset]))
    return programme


def installed(name):
    try:
        return solvers.chosen(name)
    except BackendMissing as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("name, accuracy", [("scs", 1e-5), ("clarabel", 1e-10), ("builtin", 1e-12)])
def test_a_margin_below_the_solvers_accuracy_is_not_called_none(name, accuracy):
    found = solvers.solve(separation(2), NEVER, installed(name))
    assert found.accuracy == accuracy
    noise, none = (replace(found, values=np.array([1, -k * accuracy])) for k in (0.03, 30))
    assert "below the accuracy" in solvers.explain(noise, name)
    assert "no margin" not in solvers.explain(noise, name)
    assert "no margin" in solvers.explain(none, name)


@pytest.mark.parametrize("name", ["builtin", "clarabel", "scs", "qics"])
def test_each_solver_meets_the_identities_and_finds_the_same_margin(name):
    programme = separation(2)
    found = solvers.solve(programme, NEVER, installed(name))
    best = interior.solve(programme, NEVER, accuracy=1e-6).margin
    assert 0.79 * best < found.margin < 1.01 * best
    for identity, multipliers in zip(programme.identities, found.multipliers, strict=True):
        left = found.of(identity.target)(POINTS)[:, 0]
        for each, gram in zip(identity.squares, multipliers.grams, strict=True):
            rows = Programme(2).unknown(each.basis)(POINTS)[:, 2:]
            left -= each.factor(POINTS)[:, 0] * np.einsum("ij,jk,ik->i", rows, gram, rows)
            assert np.linalg.eigvalsh(gram)[0] > -1e-4
        for each, free in zip(identity.free, multipliers.free, strict=True):
            left -= (each.factor * Polynomial.known(each.basis, free))(POINTS)[:, 0]
        assert abs(left).max() < 1e-3 * best
    assert solvers.solve(separation(1), NEVER, name).margin < 1e-4


@pytest.mark.parametrize("name", ["builtin", "clarabel"])
def test_a_fixed_margin_is_a_question_of_feasibility(name):
    assert solvers.solve(separation(2, 0.01), NEVER, name).status == Status.SOLVED
    assert solvers.solve(separation(1, 0.01), NEVER, name).status == Status.INFEASIBLE


@pytest.mark.parametrize(
    "error, status",
    [
        (RuntimeError("numerical trouble"), Status.FAILED),
        (RuntimeError("License cannot be located"), Status.UNLICENSED),
        (MemoryError(), Status.MEMORY),
        (type("PanicException", (BaseException,), {})("index out of bounds"), Status.FAILED),
    ],
)
def test_a_fault_in_a_solver_is_a_status_of_its_own(error, status, monkeypatch):
    def broken(*_):
        raise error

    monkeypatch.setitem(solvers._DIRECT, "clarabel", broken)
    assert solvers.solve(separation(2), NEVER, "clarabel").status == status


@pytest.mark.parametrize("status", sorted(set(Status) - {Status.INFEASIBLE, Status.SOLVED}))
def test_only_infeasible_is_called_infeasible(status):
    words = solvers.explain(Solution(status), "mosek")
    assert "leaves feasibility open" in words and "infeasible" not in words


def test_doubtful_and_unheard_of_words_are_not_infeasible():
    assert solvers.status_of("infeasible_inaccurate") == Status.STALLED
    assert solvers.status_of("NumericalError") == Status.FAILED


def test_an_unknown_solver_is_named_with_the_choices():
    with pytest.raises(BackendMissing, match=r"'nonesuch'.*builtin, clarabel"):
        solvers.chosen("nonesuch")


def test_the_deadline_holds():
    with pytest.raises(OutOfTime):
        interior.solve(separation(2), Deadline.after(0))


def test_polynomials_multiply_differentiate_and_zoom_as_their_values_do():
    rng = np.random.default_rng(1)
    p, q = (Polynomial.known(full_basis(2, 4), rng.normal(size=15)) for _ in range(2))
    assert np.allclose((p * q - q)(POINTS), p(POINTS) * q(POINTS) - q(POINTS))
    step = np.array([0, 1e-6])
    assert np.allclose(p.derivative(1)(POINTS), (p(POINTS + step) - p(POINTS - step)) / 2e-6)
    whole, part = Box.of({"x": (0, 4), "y": (0, 4)}), Box.of({"x": (2, 4), "y": (1, 1)})
    assert np.allclose(p.zoomed(whole, part)(POINTS), p(POINTS * [0.5, 0] + [0.5, -0.5]))
