import copy
import json
import random
from fractions import Fraction
from pathlib import Path

import pytest
from backends import obligation
from cegis.verifiers.sos import SosVerifier
from flint import fmpq
from looping import replayed

import cegis
from cegis.certificates.stored import load_certificate
from cegis.kernel.arithmetic.polynomials import ring
from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
from cegis.kernel.obligations.cases import holds as replay
from cegis.kernel.obligations.sos import chebyshev

SAMPLE = Path(__file__).parents[3] / "fixtures" / "format1" / "sos.json"


def term(factors, rows=((1,),), basis=((0,),), exponent=0):
    return {"factors": factors, "exponent": exponent, "basis": basis, "rows": rows}


def leaf(*terms, box=None):
    return {"box": box or {"x": [-1, 1]}, "terms": list(terms)}


def accepts(claim, tree):
    return replay(claim, {"sos": tree}, NEVER)


#: Where the goal fails, -(x - 1/2)^2 - c >= 0. Adding (2x - 1)^2 / 4 leaves -c.
SQUARE = leaf(term([0]), term([], [[-1, 2]], [[0], [1]], -2))


def test_a_proof_by_hand_needs_every_term_and_a_positive_margin():
    assert accepts(obligation("(x - 0.5)^2 + 1e-30 > 0", x=(-1, 1)), SQUARE)
    assert not accepts(obligation("(x - 0.5)^2 + 1e-30 > 0", x=(-1, 1)), leaf(term([0])))
    assert not accepts(obligation("(x - 0.5)^2 > 0", x=(-1, 1)), SQUARE)
    assert not accepts(obligation("(x - 0.5)^2 - 1e-30 > 0", x=(-1, 1)), SQUARE)


def test_the_residual_is_bounded_only_on_a_frame_that_holds_the_box():
    assert accepts(obligation("x^2 < 2", x=(-1, 1)), leaf(term([0])))
    assert not accepts(obligation("x^2 < 2", x=(-2, 2)), leaf(term([0])))
    assert not accepts(obligation("x^2 < 2", x=(-2, 2)), leaf(term([0]), box={"x": [-2, 2]}))
    assert not accepts(obligation("x^2 + y < 2", x=(-1, 1), y=(0, 5)), leaf(term([0])))


def test_every_case_and_every_half_is_needed():
    claim = obligation("x^2 < 2 and x < 0.5", x=(-1, 1))
    first = leaf(term([1]))
    assert accepts(obligation("x^2 < 2 and x^2 < 3", x=(-1, 1)), {"cases": 0, "parts": [first] * 2})
    for parts in ([], [first], [first, first], [first, {}]):
        assert not accepts(claim, {"cases": 0, "parts": parts})
        assert not accepts(claim, {"halve": "x", "parts": parts})
    assert not accepts(obligation("x < 0", x=(-1, 1)), {"cases": 0, "parts": []})


@pytest.mark.parametrize(
    "goal, holds",
    [
        ("2*d*x - d*x - d*x + 0.5 > 0", True),
        ("d^2 > 0.5", False),
        ("d*d > 0.5", False),
        ("abs(d) > 0.5", False),
        ("d*x > 0.5 or -d*x > 0.5", False),
    ],
)
def test_the_ends_stand_for_an_interval_only_if_one_atom_is_affine(goal, holds):
    claim = obligation(goal, x=(1, 1), d=(-1, 1))
    assert accepts(claim, {"ends": "d", "parts": [{}, {}]}) is holds
    assert not accepts(claim, {"ends": "d", "parts": [{}]})


def test_an_atom_that_may_be_undefined_is_no_factor():
    assert not accepts(obligation("0*log(x) + 1 > 0", x=(-1, 1)), leaf(term([0])))


@pytest.mark.parametrize(
    "change",
    [
        {"factors": [-1]},
        {"factors": [True]},
        {"factors": ["y"]},
        {"factors": [0, 0, 0]},
        {"exponent": 10**9},
        {"exponent": 0.5},
        {"rows": [[1.0]]},
        {"rows": [[1, 1]]},
        {"rows": [[10**100]]},
        {"basis": [[-1]]},
        {"basis": [[10**9]]},
        {"basis": [[0, 0]]},
    ],
)
def test_a_malformed_term_is_rejected_without_an_error(change):
    assert not accepts(obligation("x^2 < 2", x=(-1, 1)), leaf(term([0]) | change))


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def test_no_mutation_of_good_evidence_proves_a_claim_that_just_fails():
    def claim(bound):
        region = "x^2 + y^2 <= 1 or (x^2 + y^2 = 0.5 and x > 0)"
        return obligation(f"x*y + d*x < {bound}", region, x=(-2, 2), y=(-2, 2), d=(0, "0.001"))

    good = json.loads(json.dumps(SosVerifier().decide(claim(0.501), NEVER).evidence))
    assert replay(claim(0.501), good, NEVER)
    rng, junk = random.Random(0), [None, 0, -1, 1, 2, 40, -40, "x", "d", [], {}, [[]], 0.5, True]
    for _ in range(400):
        forged = copy.deepcopy(good)
        for _ in range(rng.randint(1, 3)):
            holder, key = rng.choice(list(places(forged)) or [({"sos": 0}, "sos")])
            if rng.random() < 0.3:
                del holder[key]
            else:
                holder[key] = copy.deepcopy(rng.choice(junk))
        assert not replay(claim(0.5), forged, NEVER)


def test_chebyshev_coefficients_give_the_polynomial_back():
    def first_kind(k, t):
        return t**k if k < 2 else 2 * t * first_kind(k - 1, t) - first_kind(k - 2, t)

    rng, space = random.Random(1), ring(3)
    for _ in range(20):
        powers = [tuple(rng.randrange(6) for _ in range(3)) for _ in range(8)]
        polynomial = space.from_dict({each: fmpq(rng.randint(-9, 9), 7) for each in powers})
        x, y, z = space.gens()
        series = chebyshev(polynomial, NEVER).items()
        parts = (
            c * first_kind(i, x) * first_kind(j, y) * first_kind(k, z) for (i, j, k), c in series
        )
        assert sum(parts) == polynomial


def test_the_deadline_holds():
    with pytest.raises(OutOfTime):
        replay(obligation("x^2 < 2", x=(-1, 1)), {"sos": SQUARE}, Deadline.after(0))


def test_the_stored_sample_replays_and_does_not_cover_a_stronger_disturbance():
    certificate = load_certificate(SAMPLE)
    assert cegis.check(certificate)
    assert replayed(certificate) >= {"start", "flow", "wall"}
    assert certificate.problem.disturbances.highs == (Fraction("0.02"),)
    data = json.loads(SAMPLE.read_text())
    data["problem"]["disturbances"]["d"] = ["-0.5", "0.5"]
    assert cegis.check(data).status == "invalid"
