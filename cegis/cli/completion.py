"""`cegis completion`"""

from __future__ import annotations

import click
from click import shell_completion

_SHELLS = {
    "bash": shell_completion.BashComplete,
    "zsh": shell_completion.ZshComplete,
    "fish": shell_completion.FishComplete,
}


@click.command("completion")
@click.argument("shell", type=click.Choice(list(_SHELLS)))
@click.pass_context
def command(context: click.Context, shell: str) -> None:
    """Print the script that makes Tab complete commands, options and files.

    \b
      bash, in ~/.bashrc:   eval "$(cegis completion bash)"
      zsh, in ~/.zshrc:     eval "$(cegis completion zsh)"
      fish, in config.fish: cegis completion fish | source
    """
    click.echo(_SHELLS[shell](context.find_root().command, {}, "cegis", "_CEGIS_COMPLETE").source())
