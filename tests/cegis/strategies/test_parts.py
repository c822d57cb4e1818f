"""An initial set whose parts are proved in different ways."""

import json

from following import attempted, problem

import cegis
from cegis.kernel.language.formula import disjuncts
from cegis.strategies.barrier.attempt import Loop
from cegis.strategies.flowpipe.attempt import Flowpipes
from cegis.strategies.parts.attempt import Parts

NEAR, FAR = "(x - 0.5)^2 + y^2 <= 0.01", "1.4 <= x <= 1.5 and -0.1 <= y <= 0.1"
SPIRAL = "x: y - x; y: -x - y", "x^2 + y^2 < 4"


def barrier_then_flowpipe(context):
    near = len(disjuncts(context.problem.initial)) == 1 and context.simulation.starts[0, 0] < 1
    return [Loop() if near else Flowpipes()]


def test_one_part_gets_a_barrier_and_the_other_a_flowpipe():
    subject = problem(*SPIRAL, f"{NEAR} or {FAR}", "x^2 + y^2 < 0.04")
    stored = json.loads(attempted(Parts(barrier_then_flowpipe), subject).certificate.to_json())
    answer = cegis.check(stored, subject)
    assert answer
    assert [line.split()[1] for line in answer.outline] == ["barrier:", "flowpipe:", "union"]
    stored["lemmas"][-1]["from"] = [0]
    assert cegis.check(stored).status == "invalid"


def test_the_part_that_is_not_proved_is_named():
    subject = problem(*SPIRAL, f"{NEAR} or {FAR}", "x^2 + y^2 < 0.04")
    outcome = attempted(Parts(lambda c: [Loop()] * int(c.simulation.starts[0, 0] < 1)), subject)
    assert outcome.certificate is None
    assert outcome.reason.startswith("1 of the 2 parts of the initial set are proved, but not 1.4")
