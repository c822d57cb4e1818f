"""python -m benchmarks.publish.measure [SUITE]...: measures suites afresh, on a quiet machine."""

from __future__ import annotations

import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.publish.results import ALONE, ROOT, published


def measure(name: str, results: Path) -> None:
    """The old rows stay until the new ones are complete, and a stopped sweep resumes."""
    draft, kept = results / f"{name}.partial", results / name
    flags = [f"--suite={name}", f"--out={draft}", f"--jobs={1 if name in ALONE else 2}"]
    subprocess.run([sys.executable, "-m", "cegis", "bench", *flags, "--no-report"], check=True)
    if kept.exists():
        shutil.rmtree(kept)
    draft.rename(kept)


if __name__ == "__main__":
    names = sys.argv[1:] or published()
    if others := [name for name in names if name not in published()]:
        sys.exit(f"there is no suite {others[0]!r}. The suites are: {', '.join(published())}.")
    try:
        for each in names:
            measure(each, ROOT / "benchmarks" / "results")
    except (KeyboardInterrupt, subprocess.CalledProcessError):
        sys.exit(f"Stopped. To resume, name these suites: {' '.join(names[names.index(each) :])}")
