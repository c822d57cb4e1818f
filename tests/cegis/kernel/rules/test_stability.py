"""Forgeries about equilibria, which a careless rule would accept."""

import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from certificates import changed
from flint import fmpq, fmpq_mat
from proofs import (
    about_rest,
    at_start,
    barrier,
    contracting,
    descending,
    expanding,
    held,
    instability,
    no_squares,
    refutation,
    rejection,
    resting,
    rising,
    stability,
    true_certificates,
)

from cegis.certificates.checking import check
from cegis.certificates.lemmas import derived, sequence, union
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.intervals import ranges_of
from cegis.kernel.deadline import NEVER
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import var
from cegis.kernel.language.parser import parse_expression
from cegis.kernel.stability.definite import semidefinite
from cegis.kernel.stability.relaxation import Relaxation
from cegis.kernel.stability.slopes import grows, jacobian
from cegis.numerics.evaluate import Evaluator

TRUE = true_certificates()
NEAR = "x^2 <= 0.25"
PLANE = {"point": {"x": "0", "y": "0"}}
FORM = PLANE | {"form": [[1, 0], [0, 1]], "centre": {"x": 0, "y": 0}, "split": 4}
LOCAL = {"radii": [0.5], "level": 0.8, "box": {"x": [-1, 1]}, "falls_near": no_squares(2)}


@pytest.mark.parametrize("hidden", ["x/10^12 - x^3", "-x*(x - 1/10^9)*(x - 2/10^9)"])
def test_a_second_equilibrium_hides_in_a_small_ball(hidden):
    subject = about_rest(f"x: {hidden}", NEAR)
    assert "not shown to fall" in rejection(stability(subject, contracting(rate="1/1e30")))
    assert "'falls_near'" in rejection(stability(subject, descending()))
    assert "'falls_near'" in rejection(stability(subject, descending(**LOCAL)))


def test_a_region_too_large_for_doubles():
    far = "1e400"
    subject = about_rest(f"x: {far} - x", f"x = {far}", equilibrium={"x": far})
    lemmas = contracting(point={"x": far}, centre={"x": far}, level="1e1000")
    assert check(stability(subject, lemmas, f"(x - {far})^2", (far, far)))


def test_a_limit_cycle_hides_in_a_small_ball():
    pull = "(1/10^12 - x^2 - y^2)"
    subject = about_rest(f"x: x*{pull} - y; y: y*{pull} + x", "x^2 + y^2 <= 0.25")
    v = "x^2 + y^2"
    assert "not shown to fall" in rejection(stability(subject, contracting(**FORM), v))
    assert "'falls_near'" in rejection(
        stability(subject, descending(**PLANE, functions={"v": v}), v)
    )


def test_a_second_equilibrium_lies_beyond_the_identity():
    subject = about_rest("x: -x^3*max(0, min(1, 10*(0.7 - x)))", NEAR)
    assert "'falls' fails" in rejection(stability(subject, descending(**LOCAL)))


def test_every_start_tends_to_the_point_which_is_a_saddle():
    subject = about_rest("x: -x; y: y", "0 <= x <= 0.5 and y = 0")
    for form, v in (([[1, 0], [0, 0]], "x^2"), ([[1, 0], [0, -1]], "x^2 - y^2")):
        lemmas = contracting(**FORM | {"form": form, "level": None})
        assert "positive definite" in rejection(stability(subject, lemmas, v))
        lemmas = descending(**PLANE, functions={"v": v})
        assert "'unbounded'" in rejection(stability(subject, lemmas, v))
    boxed = LOCAL | {"radii": [1, 1], "box": {"x": [-1, 1], "y": [-1, 1]}}
    lemmas = descending(**PLANE, **boxed, functions={"v": "x^2 - y^2"})
    assert "'boundary' fails" in rejection(stability(subject, lemmas, "x^2 - y^2"))


def test_a_global_claim_rests_on_a_function_that_is_not_radially_unbounded():
    """Hahn's system. The function falls everywhere, but runs with x*y large escape."""
    rates = "x: 2*y - 6*x/(1 + x^2)^2; y: -2*(x + y)/(1 + x^2)^2"
    v = "x^2/(1 + x^2) + y^2"
    lemmas = descending(**PLANE, functions={"v": v})
    assert "'unbounded'" in rejection(stability(about_rest(rates, "true"), lemmas, v))


def test_a_local_proof_is_claimed_for_all_starts():
    assert not check(changed(TRUE["stable"], "problem.sets.initial", "true"))
    lemmas = contracting(level=None)
    assert "unbounded" in rejection(stability(about_rest("x: x^3 - x", "true"), lemmas))


def test_the_function_only_does_not_rise():
    subject = about_rest("x: 0; y: -y", "true")
    lemmas = descending(**PLANE, functions={"v": "x^2 + y^2"})
    assert "'falls_near'" in rejection(stability(subject, lemmas, "x^2 + y^2"))
    assert "must be positive" in rejection(stability(about_rest("x: 0", NEAR), contracting(rate=0)))


def test_a_square_has_a_negative_weight():
    lemmas = descending(falls_near=[{"basis": [[1]], "gram": [[-3]]}])
    assert "semidefinite" in rejection(stability(about_rest("x: x", "true"), lemmas))


def test_a_negative_denominator_is_multiplied_out():
    assert check(stability(about_rest("x: x/(-1 - x^2)", "true"), descending()))
    assert "'falls_near'" in rejection(
        stability(about_rest("x: -x/(-1 - x^2)", "true"), descending())
    )
    assert "undefined" in rejection(
        stability(about_rest("x: -x/(1 - x^2)^2", "true"), descending())
    )


@pytest.mark.parametrize("pull", ["-x*exp(-t)", "-x/(1 + t^2)", "-x/(1 + t^2 + x^2)"])
def test_the_pull_fades_with_time(pull):
    subject = about_rest(f"x: {pull}", NEAR)
    assert rejection(stability(subject, contracting(rate="1/1e30")))
    for count in (1, 3):
        assert rejection(stability(subject, descending(falls_near=no_squares(count))))


@pytest.mark.parametrize("rate", ["-cbrt(x)", "-x + 0*sqrt(x)", "-x + 0*log(0.9 - x)"])
def test_the_dynamics_are_not_smooth_all_over_the_region(rate):
    subject = about_rest(f"x: {rate}", NEAR)
    assert "undefined" in rejection(stability(subject, contracting()))
    assert "undefined" in rejection(stability(subject, descending()))


def test_one_side_of_a_kink_is_unstable():
    assert check(stability(about_rest("x: abs(x)/2 - x", NEAR), contracting()))
    for rate in ("2*abs(x) - x", "max(-x, x/9)", "min(-x, x/9)"):
        assert "to fall" in rejection(stability(about_rest(f"x: {rate}", NEAR), contracting()))


def test_the_point_moves_with_the_disturbance():
    subject = about_rest("x: d - x", NEAR, disturbances={"d": [0, "1e-30"]})
    assert "for every disturbance" in rejection(stability(subject, contracting()))
    enclosed = contracting(enclosure={"x": [-1e-9, 1e-9]})
    assert "must be constant" in rejection(stability(subject, enclosed, at=(-1e-9, 1e-9)))
    assert "every disturbance" in rejection(stability(subject, contracting(allows={"d": [0, 0]})))


def rough(rate="2 - x^2", initial="1.2 <= x <= 1.6", stated="1.414", box=(1.41421356, 1.41421357)):
    subject = about_rest(f"x: {rate}", initial, equilibrium={"x": stated})
    lemmas = contracting(enclosure={"x": [*box]}, centre={"x": 1.41421356}, level=0.25)
    return stability(subject, lemmas, "(x - 1.41421356)^2", box)


def test_a_rounded_equilibrium_is_enclosed_and_near_enough():
    assert check(rough())
    assert "not the problem's" in rejection(rough(stated="1.41"))
    assert "not the problem's" in rejection(rough(initial="x = 1.5"))
    assert "equilibrium" in rejection(rough(box=(1.4142, 1.41421)))
    assert "centre" in rejection(rough(box=(1.413, 1.415)))


def test_another_equilibrium_is_within_the_tolerance():
    subject = about_rest("x: x*(x - 0.1)", "-20 <= x <= 0", equilibrium={"x": "0.04"})
    lemmas = contracting(level=0.0001, rate=0.05)
    assert "'claim_alone' fails" in rejection(stability(subject, lemmas))


def test_the_runs_tend_to_another_equilibrium_than_the_one_that_is_asked_for():
    subject = about_rest("x: x^2/4 - x", NEAR, equilibrium={"x": "4"})
    assert "not the problem's" in rejection(stability(subject, contracting(rate=0.4)))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("functions", {"v": "x^4"}),
        ("level", 2),
        ("level", None),
        ("decay_rate", 0.9),
        ("equilibrium", {"x": [1, 2]}),
        ("box", {"x": [-9, 9]}),
    ],
)
def test_the_top_level_differs_from_the_lemmas(key, value):
    assert "not the" in rejection(TRUE["stable"] | {key: value})


def test_a_rate_is_borrowed_only_from_the_same_equilibrium():
    subject = about_rest("x: -x - x^3", "true")
    own = derived("lyapunov", contracting(), **_fields(descending()))
    assert check(stability(subject, own, decay_rate=0.5))
    enclosed = contracting(enclosure={"x": [-1e-9, 1e-9]})
    other = derived("lyapunov", enclosed, **_fields(descending()))
    assert "another equilibrium" in rejection(stability(subject, other, decay_rate=0.5))


def _fields(lemmas):
    return {key: value for key, value in lemmas[-1].items() if key != "rule"}


def test_runs_that_stop_at_a_goal_are_not_attracted():
    subject = about_rest("x: min(1, max(-x, x - 3))", "x = 5")
    stopping = derived("weakening", contracting(level=0.5), goal="x > 6")
    onwards = barrier(5, 5.5, 6, within="true")
    lemmas = sequence(onwards, stopping)
    assert "'claim_" in rejection(stability(subject, lemmas))


def test_a_union_with_a_set_that_is_only_invariant_does_not_attract():
    subject = about_rest("x: x^2/4 - x", "x^2 <= 0.25 or x = 5")
    lemmas = union(contracting(rate=0.4), derived("invariant", start="x >= 5"))
    assert "of one kind" in rejection(stability(subject, lemmas))


def test_chetaev_the_function_rises_to_a_peak_at_a_stable_equilibrium():
    subject = about_rest("x: -x", NEAR)
    assert "rises in" in rejection(instability(subject, rising(functions={"v": "-x^2"})))
    assert "must be positive" in rejection(instability(subject, expanding(form=[[-1]])))
    assert "must be positive" in rejection(instability(subject, expanding(rate=-2)))
    assert "to rise" in rejection(instability(subject, expanding()))


def test_chetaev_a_centre_is_not_unstable():
    subject = about_rest("x: y; y: -x", "x = 1 and y = 0")
    lemmas = rising(**PLANE, functions={"v": "x^2 + y^2"}, direction=[1, 0])
    assert "'rises_near'" in rejection(instability(subject, lemmas))


def test_chetaev_the_disturbance_is_out_of_bounds_or_the_question_is_another():
    subject = about_rest("x: d*x", NEAR, disturbances={"d": [-2, 1]})
    lemmas = expanding(allows={"d": [1, 1]})
    forged = instability(subject, lemmas, disturbances=held(1))
    assert check(forged)
    assert "outside its bounds" in rejection(changed(forged, "problem.disturbances.d", [-2, -1]))
    assert "not the lemma's" in rejection(instability(subject, lemmas, disturbances=held(-1)))
    other = refutation(subject | {"property": "safe"}, lemmas, "rests", {"x": 0})
    assert "only `stable`" in rejection(other)


def test_chetaev_the_unstable_equilibrium_is_another():
    subject = about_rest("x: x - x^2", "0.5 <= x <= 2", equilibrium={"x": "1"})
    assert "not the problem's" in rejection(instability(subject, expanding()))


def test_a_run_that_rests_or_is_trapped_at_the_equilibrium_refutes_nothing():
    subject, at_rest = about_rest("x: -x", NEAR), resting(0, 0, within="x^2 <= 0")
    for avoids, words in (([-1, 1], "'claim_away'"), ([0, 1], "inside it"), ([1, 2], "inside it")):
        assert words in rejection(
            refutation(subject, at_rest, "rests", {"x": 0}, avoids={"x": avoids})
        )
    trap = "0 <= x <= 1"
    stays = derived("viability", at_start(trap, {"x": 0.5}, within="true"))
    forged = refutation(
        subject, stays, "trapped", {"x": 0.5}, trap=trap, avoids={"x": [-1e-9, 1e-9]}
    )
    assert "'claim_away'" in rejection(forged)


NAMES = {"x": var("x"), "y": var("y")}
TERMS = ["sin(x*y + 1)", "abs(x - y)", "max(x, y^2)", "x/(2 + y)", "exp(x)*tanh(y)", "sqrt(2 + x)"]


@pytest.mark.parametrize("text", TERMS)
@precision()
def test_the_slopes_hold_every_secant(text):
    term, box = parse_expression(text, NAMES), Box.of({"x": (-1, 1), "y": (-1, 1)})
    middle, radius = jacobian({"x": term, "y": var("y")}, ranges_of(box))
    a, b = np.random.default_rng(0).uniform(-1, 1, (2, 500, 2))
    value = Evaluator([term], box.names)
    row, spread = (np.array([float(m[0, 0]), float(m[0, 1])]) for m in (middle, radius))
    error = (value(a) - value(b))[:, 0] - (a - b) @ row
    assert (np.abs(error) <= np.abs(a - b) @ spread + 1e-12).all()


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("text", [each for each in TERMS if "/" not in each])
@precision()
def test_a_relaxation_holds_the_function(text, order):
    term, box = parse_expression(text, NAMES), Box.of({"x": (-1, 1), "y": (-1, 1)})
    (relaxed,) = Relaxation(box, ranges_of(box), order).polynomials([term])
    corners = [*product((fmpq(-1), fmpq(1)), repeat=relaxed.context().nvars() - 2)]
    for point in np.random.default_rng(order).integers(-100, 101, (12, 2)).tolist():
        ends = [float(relaxed(*(fmpq(k, 100) for k in point), *corner)) for corner in corners]
        true = Evaluator([term], box.names)(np.array([point]) / 100)[0, 0]
        assert min(ends) - 1e-12 <= true <= max(ends) + 1e-12


def test_the_matrix_test_implies_that_of_every_corner():
    rng, accepted = random.Random(0), 0
    for _ in range(150):
        form = fmpq_mat([[rng.randint(5, 90), off := rng.randint(-4, 4)], [off, rng.randint(4, 9)]])
        middle = fmpq_mat(2, 2, [rng.randint(-3, 3) + 9 * (k in (0, 3)) for k in range(4)])
        radius = fmpq_mat(2, 2, [rng.randint(0, 4) for _ in range(4)])
        if grows(form, (middle, radius), Fraction(1), rng.randint(0, 3), NEVER):
            accepted += 1
            for signs in product((1, -1), repeat=4):
                shifts = [s * r for s, r in zip(signs, radius.entries(), strict=True)]
                matrix = form * (middle + fmpq_mat(2, 2, shifts)) - form
                assert semidefinite(matrix + matrix.transpose())
    assert 20 < accepted < 140
