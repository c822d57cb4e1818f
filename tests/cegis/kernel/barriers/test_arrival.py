"""Merging the time bound's conditions with the constraint set's must lose none of them."""

from fractions import Fraction
from itertools import product

import pytest

from cegis.kernel.barriers.arrival import Levels, arrival_conditions, timed_conditions
from cegis.kernel.barriers.conditions import CONSTRAINT_SETS, LOCAL, V
from cegis.kernel.barriers.forms import Goal
from cegis.kernel.language.expr import ONE


@pytest.mark.parametrize("name", CONSTRAINT_SETS)
def test_every_condition_follows_from_one_that_is_kept(name):
    rules = CONSTRAINT_SETS[name].rules(ONE)
    for values in product((0, 1, 2), (-1, 0, 1, 3), (0, 5), (1, 3)):
        levels = Levels(*map(Fraction, values))
        kept = timed_conditions(rules, levels)
        assert len({condition.name for condition in kept}) == len(kept)
        for needed in (*rules.conditions, *arrival_conditions(rules, levels)):
            assert any(condition.implies(needed) for condition in kept)


def test_local_needs_only_one_more_proof():
    kept = timed_conditions(LOCAL.rules(), Levels(*map(Fraction, (0, 1, 5, 2))))
    assert [condition.name for condition in kept] == ["start", "flow", "wall", "ceiling"]


def test_implication_between_goals():
    assert Goal(V - 1, strict=False).implies(Goal(V))
    assert not Goal(V, strict=False).implies(Goal(V))
    assert not Goal(V).implies(Goal(V - 1, strict=False))
    assert not Goal(V - 1).implies(Goal(V.lie))
