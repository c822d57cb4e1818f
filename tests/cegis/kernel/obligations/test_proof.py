"""Proving single obligations, with good evidence, bad evidence and none."""

import random
from fractions import Fraction

import expressions as draw
import pytest

from cegis.completion.failure import Fails
from cegis.completion.points import find_point
from cegis.completion.subdivision import prove
from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import var
from cegis.kernel.language.formula import TRUE, Atom, any_of
from cegis.kernel.language.parser import parse_formula
from cegis.kernel.obligations.cases import holds
from cegis.kernel.obligations.obligation import Obligation

SQUARE = Box.of({"x": (-2, 2), "y": (-2, 2)})


def formula(text, box=SQUARE):
    return parse_formula(text, {x: var(x) for x in box.names}, equations=True)


def claim(goal, region=None, box=SQUARE):
    return Obligation("it", box, formula(region, box) if region else TRUE, formula(goal, box))


@pytest.mark.parametrize(
    ("goal", "region"),
    [
        ("x^2 - 2*x*y + y^2 + 0.001 > 0", None),
        ("x + y < 1.4143", "x^2 + y^2 <= 1"),
        ("x*y < 0.5001", "x^2 + y^2 = 1"),
        ("x*x + y*y >= 0", None),
        ("3*x^2 + 3*y^2 >= 3", "x^2 + y^2 = 1"),
        ("x*y >= 0.1", "x = 0.3 and y = 1/3"),
        ("x*y > -0.001", "x = y"),
        ("sin(x)*cos(y) + x^2 > -0.2325", None),
        ("log(x) < x - 0.999", "x >= 0.01"),
        ("max(x, y) - min(x, y) < abs(x - y) + 0.1", None),
        ("sqrt(x^2 + y^2) > 0.7", "x + y >= 1"),
    ],
)
def test_proves_without_evidence(goal, region):
    obligation = claim(goal, region)
    assert holds(obligation, prove(obligation), NEVER)


@pytest.mark.parametrize(
    ("goal", "region", "near"),
    [
        ("x + y < 1.4142", "x^2 + y^2 <= 1", (0.707, 0.707)),
        ("x + 2*y < 2.236", "x^2 + y^2 = 1", (0.447, 0.894)),
        ("x*x + y*y > 0", None, (0, 0)),
        ("x*y > 0.1", "x = 0.3 and y = 1/3", (0.3, 0.333)),
        ("x < 1", "x^2 = 2 and y = x", (1.414, 1.414)),
        ("(x - 0.3)^2 + (y - 0.7)^2 > 1e-24", None, (0.3, 0.7)),
        ("x + y < 4", None, (2, 2)),
    ],
)
def test_says_where_a_false_one_fails(goal, region, near):
    with pytest.raises(Fails, match="'it' fails at x = ") as caught:
        prove(claim(goal, region))
    assert list(map(float, caught.value.where.centre)) == pytest.approx(near, abs=0.02)


@pytest.mark.parametrize("goal", ["log(x) < 5", "0*log(x) + 1 > 0", "1/(x - 0.3)^2 > 0"])
def test_an_atom_is_not_true_where_it_is_undefined(goal):
    with pytest.raises((Invalid, Undecided)):
        prove(claim(goal), guesses=1000)


BAD_EVIDENCE = [
    *(7, "boxes", [], {}, {"sos": None}, {"sos": {"terms": []}}),
    *({"boxes": tokens} for tokens in (None, [], [[]], [0], [0, []], [2, [], []], [-1, [], []])),
    *({"boxes": [leaf]} for leaf in ([0, 0, 1], [0, 1, -1], [0, 1, 0], [1, 0, 1e308], [0, 9, 1])),
    *({"boxes": [leaf]} for leaf in ([0, 1, "nan"], [0, 1], [[0], {}, None], [0, 1, 10**400])),
    {"boxes": [True, [], []]},
    {"boxes": ["m"] * 2000 + [[]]},
    {"boxes": [0] * 2000 + [[]] * 2001},
]


@pytest.mark.parametrize("evidence", BAD_EVIDENCE, ids=range(len(BAD_EVIDENCE)))
def test_bad_evidence_changes_no_answer(evidence):
    prove(claim("x + y < 1.42", "x^2 + y^2 <= 1"), evidence)
    with pytest.raises(Fails):
        prove(claim("x + y < 1.41", "x^2 + y^2 <= 1"), evidence)


def test_a_sum_needs_its_first_atom_to_be_a_disjunct():
    """x + 2.5 and 2.5 - x have a positive sum, like x + 1 and 1 - x, but both must hold."""
    with pytest.raises(Fails):
        prove(claim("x + 1 > 0 and 1 - x > 0"), {"boxes": [[0, 1, 1, 1, 0, 1]]})


def test_evidence_alone_proves_it():
    obligation = claim("x + y < 1.55", "x^2 + y^2 <= 1", Box.of({"x": (0.5, 1), "y": (0.5, 1)}))
    prove(obligation, {"boxes": [[0, 1, 0.7]]}, guesses=0)
    with pytest.raises(Undecided, match="'it' is undecided"):
        prove(obligation, {"boxes": [[0, 1, 70]]}, guesses=0)


def test_stops_at_the_deadline():
    with pytest.raises(OutOfTime):
        prove(claim("(x - y*y/3)*(x - y*y/3) >= 0"), None, Deadline.after(0.05))


def test_many_variables_need_no_subdivision_if_intervals_suffice():
    box = Box.of({f"x{k}": (-1, 1) for k in range(16)})
    squares = " + ".join(f"{x}^2" for x in box.names)
    prove(claim(f"{squares} < 1", f"{squares} <= 0.01", box))
    with pytest.raises(Fails):
        prove(claim(f"{squares} > 0.001", f"{squares} <= 0.01", box))
    with pytest.raises(Undecided, match="too large for subdivision"):
        prove(claim(f"{squares} < 1.1", f"{squares} <= 1", box))


def test_refuses_an_expansion_that_would_fill_the_memory():
    with pytest.raises(Undecided, match="too large to expand"):
        prove(claim("(x + y + 1e-1900)^199 > 0"))


def test_never_proves_what_fails_at_a_planted_point():
    rng, refuted = random.Random(0), 0
    for _ in range(150):
        box = draw.box(rng, ("x", "y"))
        at = draw.point(rng, box)
        roots = [draw.expression(rng, box.names, 3, rng.choice(((), ("abs", "max")))) for _ in "ab"]
        tiny = Fraction(1, 10 ** rng.randrange(2, 30))
        goal = any_of(Atom(root - draw.value(root, at) - tiny, True) for root in roots)
        tokens = [rng.randrange(2), "m", [0, 1, rng.random()], [1, 0, rng.random()]]
        with pytest.raises((Invalid, Undecided)) as caught:
            prove(Obligation("it", box, TRUE, goal), {"boxes": tokens}, guesses=300)
        assert not holds(Obligation("it", box, TRUE, goal), {"boxes": tokens}, NEVER)
        refuted += caught.type is Fails
    assert refuted > 110


@pytest.mark.parametrize(
    "text",
    [
        "x = 0.1 and y = -1/3",
        "x = pi/4 and y = sin(x)",
        "x^2 + y^2 = 1",
        "x^2 + y^2 = 3 and x*y = 1 and x < 0",
        "x = y and 2*x = 2*y and x > 0.7",
        "x^2 + y^2 = 0",
        "(x^2 = 2 and y = 1) or (x^2 = 3 and y = -1)",
        "0.999999 < x^2 + y^2 < 1.000001",
        "(x - 1.3)^2 + (y - 0.1)^2 < 1e-30",
    ],
)
def test_finds_a_point_of_a_thin_set(text):
    assert max(find_point(formula(text), SQUARE, NEVER).radii) < 1e-6


@pytest.mark.parametrize(
    "text",
    [
        "x > 1 and x < 1",
        "x^2 + y^2 = -1e-30",
        "x^2 + y^2 = 1 and x + y = 1.4143",
        "exp(x) = x + 0.99",
    ],
)
def test_finds_no_point_in_an_empty_set(text):
    assert find_point(formula(text), SQUARE, NEVER) is None
