"""`cegis export`"""

from __future__ import annotations

from pathlib import Path

import click

from cegis.cli.shared import timeout_option


@click.command("export")
@click.argument("certificate", type=click.Path())
@click.option("--out", type=Path, metavar="DIR", help="Write DIR/NAME.smt2 for each condition.")
@click.option("--condition", metavar="NAME", help="This one only. Without --out, it is printed.")
@timeout_option
def command(certificate: str, out: Path | None, condition: str | None, timeout: float) -> None:
    """Write a proof's conditions as SMT-LIB 2, to give to any solver.

    A condition holds if the answer to its script is unsat. With no options this lists their names.
    A proof of several lemmas gives the conditions of each, but a flowpipe has none.
    """
    from cegis.certificates.scripts import save, scripts
    from cegis.certificates.stored import load_certificate
    from cegis.cli.limits import limited
    from cegis.deadline import require_timeout
    from cegis.errors import InputError
    from cegis.kernel.deadline import Deadline
    from cegis.kernel.language.syntax import suggest

    require_timeout(timeout)
    with limited(Deadline.after(timeout), timeout, "nothing was exported"):
        found = scripts(load_certificate(certificate))
    if condition is not None:
        if condition not in found:
            raise InputError(f"there is no condition {condition!r}. {suggest(condition, found)}")
        found = {condition: found[condition]}
    if out is not None:
        click.echo("\n".join(map(str, save(found, out))))
    elif condition is not None:
        click.echo(found[condition], nl=False)
    else:
        click.echo("\n".join(found))
