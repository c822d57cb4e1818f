"""The check of a funnel chain."""

from __future__ import annotations

from cegis.checker.balls import precision
from cegis.checker.hull import as_box, hull, shrunk
from cegis.checker.outcome import Invalid, Undecided, place
from cegis.checker.runs.tube import proved_tube
from cegis.checker.runs.watch import Watch
from cegis.checker.starts import require_start
from cegis.claims.chain import ChainCertificate, start_function
from cegis.claims.funnel import Cover, Cut, Passage
from cegis.deadline import Deadline
from cegis.model.box import Box, within
from cegis.model.problem import Problem


@precision()
def establish_chain(certificate: ChainCertificate, deadline: Deadline) -> None:
    if set(certificate.controller) != set(certificate.problem.controls.names):
        raise Invalid("the controller must give exactly the problem's controls")
    regions = certificate.regions
    if certificate.functions != {"v": start_function(regions.start)}:
        raise Invalid("v is not the function of the initial set, which is what the funnels cover")
    if certificate.cover.latest > certificate.reach_time_bound or certificate.reach_time_bound < 0:
        raise Invalid("the time bound is below the latest arrival that the funnels show")
    require_start(regions, deadline)
    establish_passage(regions.problem, certificate.claim, certificate.cover, deadline)


def establish_passage(problem: Problem, claim: Passage, cover: Cover, deadline: Deadline) -> None:
    """The cuts split a box round the starts into cells, so every start is in some case."""
    watches = []
    for funnel in cover.funnels:
        tube = proved_tube(problem, funnel, lambda *_: claim.disturbances, deadline)
        watches.append((Watch(tube, claim.through, deadline), Watch(tube, claim.goal, deadline)))
    pending = [root_cell(problem, claim)]
    for case in cover.cases:
        deadline.check()
        if not pending:
            raise Invalid("there are more cases than cells")
        cell = pending.pop()
        cell = cell and shrunk(cell, claim.start)
        if isinstance(case, Cut):
            pending += reversed(case.parts(cell)) if cell else (None, None)
        elif cell is not None:
            starts = f"the starts near {place(cell)}"
            if case is None or case.time <= 0 or not within(cell, cover.funnels[case.funnel].box):
                raise Invalid(f"no funnel covers {starts}")
            through, goal = watches[case.funnel]
            if not goal.at(cell, case.time):
                raise Invalid(f"{starts} are not shown to arrive at t = {float(case.time):.6g}")
            if not through.until(cell, case.time):
                raise Invalid(f"{starts} are not shown to stay safe until they arrive")
    if pending:
        raise Invalid("some cells of the starts have no case")


def root_cell(problem: Problem, claim: Passage) -> Box | None:
    """A box round the starts, or None if there are none."""
    ranges = hull(claim.start, problem.states)
    if ranges is None:
        return None
    if (box := as_box(ranges)) is None:
        raise Undecided("the initial set is not seen to be bounded: add bounds to it")
    return box
