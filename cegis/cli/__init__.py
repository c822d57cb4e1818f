"""The command line: a thin layer over the library, with a module for each command."""

from __future__ import annotations

import gc
import os
import sys
from importlib import import_module

import click

from cegis.cli.endings import guarded
from cegis.cli.streams import with_safe_streams

#: Each command's line of help. Its module loads only when it is run.
COMMANDS = {
    "verify": "Prove or refute that every run reaches the target safely.",
    "region": "Prove as large a set of starts as possible.",
    "control": "Find a feedback law, and prove the closed loop.",
    "check": "Recheck a certificate in exact arithmetic.",
    "plot": "Draw a problem or a certificate.",
    "init": "Write a problem file to edit.",
    "problems": "List the problems that come with cegis.",
    "convert": "Rewrite FOSSIL's YAML as a problem file.",
    "export": "Write a proof's conditions as SMT-LIB 2.",
    "doctor": "Try each back end, and say how to get the missing ones.",
    "bench": "Compare methods on problems, and write a report.",
    "completion": "Print the script for Tab completion in your shell.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cegis")
def cegis() -> None:
    """Does every run of x' = f(x) from an initial set reach a target, and stay safe until then?

    To begin, try: cegis verify van_der_pol
    """


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit code."""
    return guarded(
        lambda: cegis.main(arguments, "cegis", standalone_mode=False), "--json" in arguments
    )


def main() -> None:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # Our matrices are small: more threads only slow them.
    gc.set_threshold(50_000)  # A short run would spend a tenth of its time collecting.
    code = with_safe_streams(lambda: run(sys.argv[1:]))
    gc.freeze()
    sys.exit(code)
