"""`cegis bench`: compare methods on problems."""

from __future__ import annotations

import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from cegis.cli.endings import say_warning
from cegis.cli.shared import F, learner_option
from cegis.errors import CegisError, InputError

_LIMITS = ("timeout", "memory", "threads", "seed")
_POSITIVE = click.FloatRange(0, min_open=True)


def _axis(name: str, metavar: str, help: str, kind: type = str) -> Callable[[F], F]:
    return click.option(name, multiple=True, metavar=metavar, type=kind, help=help)


@click.command("bench")
@click.argument("problems", nargs=-1, metavar="[PROBLEM]...")
@click.option("--suite", "suite_name", metavar="NAME|FILE", help="A shipped suite, or your own.")
@click.option("--out", type=Path, metavar="DIR", help="The folder for the rows and the report.")
@_axis("--learner", "NAME", "A learner to compare.")
@_axis("--verifier", "NAME", "A verifier to compare.")
@_axis("--conditions", "NAME", "A constraint set to compare.")
@_axis("--beta", "EXPR", "A beta, for the constraint sets that have one.")
@_axis("--solver", "NAME", "An SDP solver to compare.")
@_axis("--degree", "N", "Try this degree only.", int)
@_axis("--max-degree", "N", "Try no higher degree.", int)
@_axis("--within", "T", "Ask for arrival by this time.")
@_axis("--samples", "N", "Begin with N samples of each region.", int)
@_axis("--seed", "N", "A seed.  [default: 0]", int)
@click.option("--seeds", type=click.IntRange(1, 10_000), metavar="N", help="Seeds 0 to N - 1.")
@learner_option
@click.option("--tighten", is_flag=True, help="Make the arrival bounds small.")
@click.option("--textbook", is_flag=True, help="Take every counterexample from the verifier.")
@click.option("--command", metavar="NAME", help="verify, region or control.  [default: verify]")
@click.option("--timeout", type=_POSITIVE, metavar="SECONDS", help="For a run.  [default: 60]")
@click.option("--memory", type=_POSITIVE, metavar="GB", help="For a run.  [default: 4]")
@click.option("--threads", type=click.IntRange(1), metavar="N", help="For a run.  [default: 1]")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Runs at a time on this machine.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option("--retry", is_flag=True, help="Repeat the runs that ended in an error or a crash.")
@click.option("--list", "listing", is_flag=True, help="List the runs, or else the shipped suites.")
@click.option("--report-only", is_flag=True, help="Run nothing: report on the rows so far.")
@click.option("--no-report", is_flag=True, help="Write only the rows and the certificates.")
def command(
    problems: tuple[str, ...],
    suite_name: str | None,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    retry: bool,
    listing: bool,
    report_only: bool,
    no_report: bool,
    **flags: Any,
) -> None:
    """Compare methods on problems, and write a report.

    Each PROBLEM is a file, a shipped problem, or a group such as 'paper/*'. Repeat any flag from
    --learner to --seed, and every combination is run. The same command resumes a stopped sweep.

    \b
      cegis bench --suite quick --out results
      cegis bench van_der_pol --learner fit --learner sdp --conditions exponential --out results
    """
    if os.name != "posix":
        raise CegisError("`cegis bench` needs Linux or macOS. On Windows, run it under WSL.")
    from cegis.bench import formats, journal, methods, report, rows, suite, sweep, tables

    settings = _settings(**flags)
    if suite_name is not None:
        if settings.keys() - _LIMITS:
            remedy = "Only its problems, seeds and limits can be changed; for more, edit a copy."
            raise InputError(f"a suite names its own methods. {remedy}")
        chosen = suite.load(suite_name, settings)
        chosen = chosen.only(problems) if problems else chosen
    elif problems:
        chosen = suite.from_table(settings | {"problem": problems})
    elif listing:
        for name in suite.shipped():
            each = suite.load(name)
            click.echo(f"{name:15} {len(each.runs):4} runs  {each.title}")
        return
    elif report_only:
        chosen = suite.Suite(())
    else:
        raise InputError("name some problems, or a suite: `cegis bench --list` shows the suites.")
    if listing:
        for run in chosen.runs:
            click.echo(shlex.join(["cegis", *run.arguments()]))
        return
    if out is None:
        raise InputError("say where the results go, with --out DIR.")
    if jobs and scheduler is not None:
        raise InputError("on Dask, the workers' threads set how many run at once. Drop --jobs.")
    if report_only:
        found = rows.current(journal.read_rows(out), chosen.runs)
    else:
        try:
            found = sweep.complete(chosen, out, jobs, scheduler, retry)
        except KeyboardInterrupt:
            click.echo("Stopped. The same command resumes the sweep.", err=True)
            raise
    click.echo(f"{formats.aligned(tables.comparison(found))}\n{report.summary(chosen, found)}")
    if warnings := methods.warnings(found):
        say_warning("\n  ".join(map(formats.one_line, warnings)))
    if not no_report:
        click.echo(f"The report is in {report.write(out, chosen, found)}")


def _settings(seeds: int | None, **flags: Any) -> dict[str, Any]:
    """The flags that were given, under the keys that they have in a suite file."""
    settings = {key: value for key, value in flags.items() if value}
    if seeds is not None:
        if "seed" in settings:
            raise InputError("give either --seed or --seeds.")
        settings["seed"] = list(range(seeds))
    return settings
