"""`cegis plot`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cegis.cli.endings import say
from cegis.cli.shared import pairs, problem_names, set_option, timeout_option
from cegis.cli.writing import require_writable
from cegis.deadline import require_timeout
from cegis.errors import InputError
from cegis.kernel.deadline import Deadline

if TYPE_CHECKING:
    from cegis.certificates.certificate import Certificate
    from cegis.problem import Problem


@click.command("plot")
@click.argument("subject", metavar="PROBLEM|CERTIFICATE", shell_complete=problem_names)
@click.option("--out", type=Path, metavar="FILE", help="PNG, SVG or PDF.  [default: NAME.png]")
@click.option("--states", metavar="A,B", help="The two states to show, across and up.")
@click.option("--at", multiple=True, callback=pairs, metavar="STATE=VALUE", help="Slice here.")
@click.option(
    "--window", multiple=True, callback=pairs, metavar="STATE=LOW:HIGH", help="Show this range."
)
@click.option(
    "--overlay", multiple=True, type=click.Path(), help="Outline this certificate's region too."
)
@click.option("--estimate", is_flag=True, help="Outline the starts that succeed in simulation.")
@click.option("--runs", type=click.IntRange(0, 1000), metavar="N", help="Sample runs: 8.")
@click.option("--title", metavar="TEXT", help="In place of the name and the verdict.")
@click.option("--no-check", is_flag=True, help="Draw a certificate without rechecking it.")
@set_option
@timeout_option
def command(
    subject: str,
    out: Path | None,
    states: str | None,
    window: dict[str, str],
    overlay: tuple[str, ...],
    estimate: bool,
    no_check: bool,
    parameters: dict[str, str],
    timeout: float,
    **given: Any,
) -> None:
    """Draw a problem or a certificate: the sets, the flow, sample runs and what was proved.

    With more than two states the picture is a projection, or a slice where --at fixes the others.
    """
    from cegis import plotting
    from cegis.cli.limits import limited

    require_timeout(timeout)
    deadline = Deadline.after(timeout)
    out = out or Path(f"{Path(subject).stem or 'cegis'}.png")
    if out.suffix.lower() == ".gif":
        raise InputError(f"an animation shows a search. Use: cegis verify PROBLEM --plot {out}")
    plotting.require(out)
    require_writable(out, subject)
    options = {key: value for key, value in given.items() if value is not None}
    options["window"] = {state: ends.split(":") for state, ends in window.items()}
    if states is not None:
        options["states"] = [state.strip() for state in states.split(",")]
    if estimate:
        options["estimate"] = True
    recheck = None if no_check else deadline
    with limited(deadline, timeout, f"{out} was not drawn"):
        options["regions"] = {name: _certificate(name, recheck) for name in overlay}
        plotting.save(_open(subject, parameters, recheck), out, **options)
    say(f"drawn: {out}", 0)


def _open(path: str, parameters: dict[str, str], recheck: Deadline | None) -> Problem | Certificate:
    from cegis.problem import Problem

    if Path(path).suffix.lower() != ".json":
        return Problem.from_file(path, parameters)
    if parameters:
        raise InputError("a certificate holds its own parameters. Drop --set.")
    return _certificate(path, recheck)


def _certificate(path: str, recheck: Deadline | None) -> Certificate:
    """A picture that says `proved` should not come from a false claim."""
    from cegis.certificates.checking import check
    from cegis.certificates.stored import load_certificate

    certificate = load_certificate(path)
    if recheck and not (answer := check(certificate, timeout=recheck.remaining)):
        recheck.check()
        remedy = "To draw it all the same, add --no-check."
        raise InputError(f"{path} is {answer.status}: {answer.message}\n{remedy}")
    return certificate
