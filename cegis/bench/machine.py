"""What a row says of the machine, and what it must not."""

from __future__ import annotations

import platform
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

_PACKAGES = (
    *("cegis", "numpy", "scipy", "python-flint", "z3-solver", "dreal", "torch"),
    *("cvxpy", "clarabel", "qics", "scs", "mosek"),
)
_FOLDERS = re.compile(r"(?<![\w.:/)\]])/(?:[\w.+@~-]+/)+")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def hardware() -> dict[str, Any]:
    return {
        "cpu": _processor(),
        "cores": psutil.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"(?m)^model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def anonymous(value: Any) -> Any:
    """A JSON value with each absolute path cut down to its last part, since rows get published."""
    if isinstance(value, dict):
        return {key: anonymous(each) for key, each in value.items()}
    if isinstance(value, list):
        return [anonymous(each) for each in value]
    return _FOLDERS.sub("", value) if isinstance(value, str) else value
