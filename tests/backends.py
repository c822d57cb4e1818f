"""What the tests of learners and verifiers share."""

from fractions import Fraction

import pytest

from cegis.backends import registry
from cegis.errors import BackendMissing
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import var
from cegis.kernel.language.formula import FALSE, TRUE
from cegis.kernel.language.parser import parse_formula
from cegis.kernel.obligations.obligation import Obligation


def verifier_or_skip(name):
    try:
        return registry.verifier(name)()
    except BackendMissing as error:
        pytest.skip(str(error))


def learner_or_skip(name):
    try:
        return registry.learner(name)
    except BackendMissing as error:
        pytest.skip(str(error))


def obligation(goal, region=None, **ranges):
    """For example, `obligation("x^2 < 2", "x > 0", x=(-1, 1))`."""
    box = Box.of({name: tuple(map(Fraction, ends)) for name, ends in ranges.items()})
    names = {name: var(name) for name in ranges}
    where = TRUE if region is None else parse_formula(region, names, equations=True)
    return Obligation("example", box, where, parse_formula(goal, names))


def fails_exactly(claim, point):
    with precision():
        where = Box.point(dict(zip(claim.box.names, point, strict=True)))
        return simplify(claim.formula, where) == FALSE


def install(folder, monkeypatch, entry_points):
    """Make the folder an installed package, with entry points as {group: {name: target}}."""
    metadata = folder / "my_backends-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: my_backends\nVersion: 1\n")
    lines = []
    for group, entries in entry_points.items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (metadata / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(folder)
