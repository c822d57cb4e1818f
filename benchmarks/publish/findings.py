"""What each suite shows, in sentences. Every figure in them is computed from the rows."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Iterator, Sequence

from benchmarks.publish.engineering import engineering
from benchmarks.publish.questions import questions
from benchmarks.publish.ratios import Race, ratio
from benchmarks.publish.results import Results
from cegis.bench.cells import Cell, cells, figure, grouped, percent
from cegis.bench.rows import Row

_MANY_STATES = 6


def _count(rows: Sequence[Row]) -> str:
    return f"{len(Cell(rows).solved)} of {len(rows)} runs"


def _whole_process(rows: Sequence[Row]) -> str:
    times = Cell(rows).numbers("wall_seconds")
    median, most = figure(statistics.median(times)), figure(max(times))
    return f"The whole process takes a median of {median} s, and {most} s at most"


def _always(rows: Sequence[Row]) -> list[Cell]:
    """The cells that are solved on every seed."""
    return [cell for cell in cells(rows).values() if len(cell.solved) == len(cell.rows)]


def planar(results: Results) -> Iterator[str]:
    for method, how in (("default", "With no options"), ("by z3", "With z3")):
        if Cell(rows := results.rows("planar", method)).solved:
            yield (
                f"{how}, {_count(rows)} on the paper's planar problems are proved. "
                f"{_whole_process(rows)}, with the exact check."
            )
    if times := results.help_seconds:
        yield f"`cegis --help` takes {figure(statistics.median(times))} s."


def against_sdp(results: Results) -> Race:
    return Race(results.rows("speed", "default"), results.rows("speed", "sdp"))


def on_one_constraint_set(results: Results) -> Race:
    fit, sdp = (results.rows("learning", f"{name}, exponential") for name in ("fit", "sdp"))
    return Race(*([row for row in rows if row.problem != "dubins"] for rows in (fit, sdp)))


def speed(results: Results) -> Iterator[str]:
    if mean := against_sdp(results).mean:
        words = (
            f"On the planar problems the SDP route takes {mean} times as long as the default, "
            "which has the weaker constraint set `local` (geometric mean of solve times)."
        )
        if (same := on_one_constraint_set(results)).mean:
            words += f" With `exponential` for both, SDP takes {same.mean} times as long as `fit`."
        elif same.ours:
            proved = _proved(same.ours, "problems")
            words += f" With `exponential` for both there is no ratio: `fit` proves {proved}."
        yield words


def against_fossil(results: Results, suite: str = "fossil") -> Race:
    return Race(results.rows(suite), results.rows(f"{suite}_peer"))


def fossil_questions(results: Results) -> Iterator[str]:
    if mean := against_fossil(results, "fossil_questions").mean:
        yield f"FOSSIL takes {mean} times as long as the default (geometric mean of solve times)."


def fossil(results: Results) -> Iterator[str]:
    if mean := against_fossil(results).mean:
        yield (
            f"On three of its own benchmarks FOSSIL takes {mean} times as long as the default "
            "(geometric mean of solve times)."
        )


def field(results: Results) -> Iterator[str]:
    rows = results.rows("field")
    found = [row for row in rows if row.problem not in ("dubins", "saturated_pendulum")]
    true, false = ([r for r in found if r.get("expected") == word] for word in ("holds", "fails"))
    large = sum((cell.median("states") or 0) >= _MANY_STATES for cell in _always(true))
    yield (
        f"Of the problems from other tools and papers, {len(_always(true))} of the "
        f"{len(cells(true))} that hold are proved, {large} of them with "
        f"{_MANY_STATES} or more states, and {len(_always(false))} of the {len(cells(false))} "
        "that fail are refuted."
    )
    if Cell(dubins := [row for row in rows if row.problem == "dubins"]).solved:
        yield f"Dubins' car is proved in {_count(dubins)}. {_whole_process(dubins)}."


def edge(results: Results) -> Iterator[str]:
    for word, rows in sorted(
        grouped(results.rows("edge"), lambda r: str(r.get("expected"))).items()
    ):
        yield f"Marked `{word}`: {Cell(rows).outcome}."


def _proved(rows: Sequence[Row], things: str) -> str:
    """How many of the cells were solved, and the longest that any of those took."""
    solved = _always(rows)
    slowest = max((max(cell.numbers("seconds"), default=0) for cell in solved), default=0)
    time = f", in {figure(slowest)} s at most" * bool(solved)
    return f"{len(solved)} of {len(cells(rows))} {things}{time}"


def torch(results: Results) -> Iterator[str]:
    rows = results.rows("torch")
    planar = [row for row in rows if row.problem != "dubins"]
    yield f"torch proves {_proved(planar, 'planar cells')}."
    if restated := sum(r.get("conditions") != r.constraint_set for r in Cell(rows).solved):
        yield f"In {restated} runs the candidate is proved in another form, as it is too tight."


def smt(results: Results) -> Iterator[str]:
    groups = grouped(results.rows("smt"), lambda row: row.get("group"))
    if rows := groups.get("dubins"):
        times = (f"`{c.rows[0].flags['learner']}` {c.entry}" for c in cells(rows).values())
        yield f"Dubins' car against z3, in seconds: {', '.join(times)}."
    if rows := groups.get("field"):
        yield f"torch against z3 proves {_proved(rows, 'field problems')}."
        if others := dict.fromkeys(row.problem for row in rows if not row.solved):
            yield f"It does not prove {', '.join(others)}."
    if rows := groups.get("planar"):
        yield f"cvc5 proves {_proved(rows, 'planar problems')}."


def textbook(results: Results) -> Iterator[str]:
    yield (
        "A cell has the rounds, then the counterexamples from the learner and from the verifier, "
        "then the solve time."
    )


def field_sdp(results: Results) -> Iterator[str]:
    for kind, rows in grouped(results.rows("field_sdp"), lambda row: row.get("dynamics")).items():
        counts = (
            f"{len(_always(own))} by `{own[0].flags['learner']}` on `{own[0].constraint_set}`"
            for own in grouped(rows, lambda row: row.method).values()
        )
        problems = len({row.problem for row in rows})
        yield f"Of {problems} problems that are {kind}, these are proved: {', '.join(counts)}."


def solvers(results: Results) -> Iterator[str]:
    for method, rows in grouped(results.rows("solvers"), lambda row: row.method).items():
        yield f"`{method}` proves {_proved(rows, 'cells')}."


def obstacles(results: Results) -> Iterator[str]:
    found = grouped(results.rows("obstacles"), lambda row: row.problem)
    if cost := ratio(*(Cell(found.get(f"obstacles_{count}", ())) for count in (5, 50))):
        yield f"Ten times the obstacles take {cost} times as long to solve."


def scaling(results: Results) -> Iterator[str]:
    if solved := _always(results.rows("scaling")):
        cell = max(solved, key=lambda cell: cell.median("states") or 0)
        yield (
            f"The largest system that is proved has {cell.typical('states')} states. "
            f"It takes {cell.typical('wall_seconds')} s and {cell.typical('peak_mb')} MB."
        )


def paper_table(results: Results) -> Iterator[str]:
    by_kind = grouped(results.rows("paper_table"), lambda row: "--beta=auto" in row.get("flags"))
    for searched, rows in sorted(by_kind.items()):
        own = [cell for cell in cells(rows).values() if cell.median("paper_degree")]
        proved = [cell for cell in own if cell.solved]
        gaps = [(c.median("degree") or 0) - (c.median("paper_degree") or 0) for c in proved]
        which = "with `--beta auto`" if searched else "that the paper solves"
        yield (
            f"Of {len(own)} cells {which}, {sum(gap < 0 for gap in gaps)} are proved below the "
            f"paper's degree, {gaps.count(0)} at it, {sum(gap > 0 for gap in gaps)} above it, and "
            f"{len(own) - len(gaps)} not within the limits."
        )


def region(results: Results) -> Iterator[str]:
    grown, sdp = (
        {problem: cell for (problem, _), cell in cells(results.rows("region", method)).items()}
        for method in ("grown", "SDP")
    )
    covered = {problem: cell.median("coverage") or 0 for problem, cell in grown.items()}
    if covered:
        least, most = min(covered.values()), max(covered.values())
        yield (
            f"The grown regions cover from {percent(least)} to {percent(most)} of the simulated "
            "reach-avoid sets."
        )
    if gains := [covered[p] / c for p in covered if p in sdp and (c := sdp[p].median("coverage"))]:
        yield (
            f"That is from {figure(min(gains))} to {figure(max(gains))} times as much as the SDP "
            f"route's regions, on the {len(gains)} problems where that route proves one."
        )


def deadline(results: Results) -> Iterator[str]:
    rows = results.rows("deadline")
    tightened = [row for row in rows if "--tighten" in row.get("flags")]
    if ratios := Cell(tightened).numbers("bound_ratio"):
        yield (
            f"The tightened bounds are from {figure(min(ratios))} to {figure(max(ratios))} times "
            f"the slowest simulated run; {_count(tightened)} are proved."
        )
    others = grouped((row for row in rows if row not in tightened), lambda row: row.method)
    for method, own in sorted(others.items()):
        yield f"{method.capitalize()}: {Cell(own).outcome}."


def control(results: Results) -> Iterator[str]:
    if Cell(rows := results.rows("control")).solved:
        yield f"{_count(rows)} end in a proved controller. {_whole_process(rows)}."


_BY_SUITE: dict[str, Callable[[Results], Iterator[str]]] = {
    each.__name__: each
    for each in (
        *(engineering, questions),
        *(speed, field_sdp, solvers, torch, smt, textbook, fossil, fossil_questions),
        *(planar, field, paper_table, scaling, obstacles, edge, region, deadline, control),
    )
}
#: The order of the page. Any other suite comes after these.
ORDER = ("learning", *_BY_SUITE)


def of(suite: str, results: Results) -> list[str]:
    return list(_BY_SUITE[suite](results)) if suite in _BY_SUITE and results.rows(suite) else []
