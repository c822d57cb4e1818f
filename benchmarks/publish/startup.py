"""python -m benchmarks.publish.startup: times `cegis --help`, which no suite can."""

import json
import subprocess
import sys
import time

from benchmarks.publish.results import ROOT, STARTUP
from cegis.files import write_atomically


def help_seconds() -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "cegis", "--help"], check=True, capture_output=True)
    return round(time.perf_counter() - began, 4)


if __name__ == "__main__":
    times = {"help_seconds": [help_seconds() for _ in range(11)]}
    write_atomically(ROOT / "benchmarks" / "results" / STARTUP, json.dumps(times) + "\n")
