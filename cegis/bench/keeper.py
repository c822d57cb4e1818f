"""The process that carries out one run: it solves, rechecks, measures and tidies up.

It reads a pickled Run on standard input and writes a pickled Finished on standard output. Its
input stays open meanwhile. When that closes, the sweep has been stopped or killed, and the keeper
ends the run's processes and removes their files.
"""

from __future__ import annotations

import json
import os
import pickle
import signal
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cegis.bench import machine
from cegis.bench.caps import Abandoned, Ended, capped
from cegis.bench.rows import SOLVED, Finished, Row, failure
from cegis.bench.run import Run
from cegis.errors import EXIT_CODES

#: Seconds past the deadline before a run counts as hung. Its clock starts after Python's start-up.
GRACE = 10.0
_LEAST_CHECK_SECONDS = 60.0
_CEGIS = (sys.executable, "-P", "-m", "cegis")


def carry_out(run: Run, folder: Path, quit: threading.Event) -> Finished:
    (folder / run.file_name).write_bytes(run.content)
    out = folder / f"{run.key}.json"
    limits = replace(run.limits, timeout=run.limits.timeout + GRACE)
    ended = capped([*_CEGIS, *run.arguments(), f"--out={out.name}", "--json"], folder, limits, quit)
    fields = result_of(ended, run) | {
        "wall_seconds": round(ended.wall_seconds, 3),
        "cpu_seconds": round(ended.cpu_seconds, 3),
        "peak_mb": round(ended.peak_mb, 1),
    }
    certificate = None
    if fields["verdict"] in SOLVED:
        fields |= _recheck(run, out, _claim(fields), quit)
        certificate = out.read_bytes() if out.exists() else None
    from cegis.bench.measures import measures  # Only now: a child inherits our peak memory.

    fields |= measures(folder / run.file_name, out if fields["verdict"] == "proved" else None)
    fields |= {"versions": machine.versions(), "hardware": machine.hardware()}
    if certificate is not None:
        fields |= {"certificate": run.certificate_name, "certificate_bytes": len(certificate)}
    return Finished(Row.of(run, machine.anonymous(fields)), certificate)


def result_of(ended: Ended, run: Run) -> dict[str, Any]:
    """The object that the command printed, or the reason why it cannot be believed."""
    if ended.exceeded == "timeout":
        return failure("timeout", f"it hung, and was killed {GRACE:g} s after its deadline")
    if ended.exceeded == "memory":
        return failure("memory", f"it passed the memory cap of {run.limits.memory:g} GB")
    result = _printed(ended)
    if EXIT_CODES.get(str(result.get("verdict"))) == ended.code:
        result.pop("functions", None)  # They are long, and the certificate has them.
        return result
    if ended.code < 0:
        return failure("crash", f"it was ended by a signal: {signal.strsignal(-ended.code)}")
    return failure("crash", f"it exited with code {ended.code}: {_last_words(ended)}")


def _claim(result: dict[str, Any]) -> str:
    late = (result.get("witness") or {}).get("failure") == "late"
    late = late and not result.get("missed_horizon")
    return "late" if late else str(result["verdict"])


def _recheck(run: Run, certificate: Path, claim: str, quit: threading.Event) -> dict[str, Any]:
    """Check the saved file in a new process, against the problem and the printed verdict."""
    seconds = max(run.limits.timeout, _LEAST_CHECK_SECONDS)
    flags = [f"--problem=./{run.file_name}", f"--expect={claim}", f"--timeout={seconds}", "--json"]
    limits = replace(run.limits, timeout=seconds + GRACE)
    ended = capped([*_CEGIS, "check", certificate.name, *flags], certificate.parent, limits, quit)
    fields = {"recheck_seconds": round(ended.wall_seconds, 3)}
    if ended.code == 0:
        return fields
    why = ended.exceeded or _last_words(ended)
    return fields | failure("unchecked", f"`cegis check` did not accept the certificate: {why}")


def _printed(ended: Ended) -> dict[str, Any]:
    try:
        result = json.loads(ended.output, parse_constant=lambda _: None)
    except ValueError:
        return {}
    return result if isinstance(result, dict) else {}


def _last_words(ended: Ended) -> str:
    lines = ended.errors.strip().splitlines() or ["it gave no message"]
    printed = _printed(ended)
    return str(printed.get("reason") or printed.get("message") or lines[-1])[:500]


def main() -> None:
    run = pickle.load(sys.stdin.buffer)
    quit = threading.Event()

    def await_end_of_input() -> None:
        os.read(sys.stdin.fileno(), 1)
        quit.set()

    threading.Thread(target=await_end_of_input, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: quit.set())
    with suppress(Abandoned), tempfile.TemporaryDirectory(prefix="cegis-bench-") as folder:
        finished = carry_out(run, Path(folder), quit)
        with suppress(BrokenPipeError), open(sys.stdout.fileno(), "wb", closefd=False) as pipe:
            pickle.dump(finished, pipe)


if __name__ == "__main__":
    main()
