"""What the tests of `cegis bench` share: small problems, made-up rows, and processes to watch."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from cegis.bench.journal import RESULTS, read_rows
from cegis.bench.rows import Row
from cegis.bench.run import Run

_DECAY = """
[dynamics]
x = "-x"
[sets]
safe = "-2 < x < 2"
initial = "0.5 <= x <= 1"
target = "x^2 < 0.01"
"""
PROBLEMS = {
    "decay": _DECAY,
    "growth": _DECAY.replace('"-x"', '"x"'),
    "typo": _DECAY.replace('"-x"', '"-z"'),
}
VERDICTS = {
    ("decay", "gated"): "proved",
    ("decay", "fit"): "proved",
    ("growth", "fit"): "refuted",
    ("typo", "fit"): "error",
}
_SUITE = """
timeout = 600
[[runs]]
problem = "decay.toml"
learner = "gated"
[[runs]]
problem = ["decay.toml", "growth.toml", "typo.toml"]
learner = "fit"
"""
_LEARNERS = '''
import os, time
from pathlib import Path
from cegis.learners.fit import FitLearner

class Gated(FitLearner):
    """Says that it has begun, and waits until the test opens the gate."""

    def propose(self, samples):
        here = Path(__file__).parent
        (here / "waiting" / str(os.getpid())).touch()
        while not (here / "open").exists():
            time.sleep(0.05)
        return super().propose(samples)
'''


class Sweep:
    """A suite of four runs in a folder. The first does not finish until `open_gate`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.out, self.plugin = folder, folder / "out", folder / "plugin"
        self.scratch = folder / "scratch"
        metadata = self.plugin / "gated-1.dist-info"
        for each in (metadata, self.plugin / "waiting", self.scratch):
            each.mkdir(parents=True)
        (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: gated\nVersion: 1\n")
        (metadata / "entry_points.txt").write_text("[cegis.learners]\ngated = gated:Gated\n")
        (self.plugin / "gated.py").write_text(_LEARNERS)
        (folder / "suite.toml").write_text(_SUITE)
        for name, text in PROBLEMS.items():
            (folder / f"{name}.toml").write_text(text)
        self.env = os.environ | {"PYTHONPATH": str(self.plugin), "TMPDIR": str(self.scratch)}

    def start(self, *flags, program=("-m", "cegis")):
        arguments = ["bench", "--suite=suite.toml", "--out=out", "--no-report", *flags]
        return started([*program, *arguments], cwd=self.folder, env=self.env)

    def finish(self, *flags):
        with self.start(*flags) as process:
            _, errors = process.communicate(timeout=300)
        assert process.returncode == 0, errors
        return errors

    def open_gate(self):
        (self.plugin / "open").touch()

    def at_gate(self):
        """The process that waits at the gate, once there is one."""
        (marker,) = until(lambda: list((self.plugin / "waiting").iterdir()))
        marker.unlink()
        return psutil.Process(int(marker.name))

    @property
    def rows(self):
        return read_rows(self.out) if (self.out / RESULTS).exists() else []

    @property
    def verdicts(self):
        assert len(self.rows) == len({row.key for row in self.rows})
        return {(row.problem, row.method): row.outcome for row in self.rows}


@contextmanager
def started(arguments, **keywords):
    """A Python process in a session of its own, which does not outlive the block."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, start_new_session=True, **pipes | keywords) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition, seconds=240):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "the wait was in vain"
        time.sleep(0.05)
    return value


def gone(*processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return not any(map(alive, processes))


def row(problem="p", method="m", seed=0, verdict="proved", **fields):
    run = Run(f"{problem}.toml", b"", method, flags=(f"--learner={method}",), seed=seed)
    return Row(Row.of(run, {"verdict": verdict, "seconds": 1.0}).fields | fields)
