"""Nothing but a rule can make or alter a statement."""

from dataclasses import FrozenInstanceError, fields, replace

import pytest
from proofs import true_certificates

from cegis.certificates.checking import establish

#: Those of a refutation that recurs, which has one of each kind.
STATEMENTS = establish(true_certificates()["recurs"])[0].lemmas


@pytest.mark.parametrize("statement", STATEMENTS, ids=lambda each: type(each).__name__)
def test_a_statement_cannot_be_made_changed_or_copied_with_a_change(statement):
    values = {each.name: getattr(statement, each.name) for each in fields(statement)}
    with pytest.raises(TypeError, match="only a rule"):
        type(statement)(object(), **values)
    with pytest.raises(TypeError, match="only a rule"):
        replace(statement, seal=None, goal=statement.start)
    with pytest.raises((TypeError, ValueError), match="seal"):
        replace(statement, goal=statement.start)
    with pytest.raises(FrozenInstanceError):
        statement.goal = statement.start
