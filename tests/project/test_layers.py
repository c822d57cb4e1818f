"""Imports run one way, and each public name is there."""

import ast
from pathlib import Path

import cegis
import cegis.backends

ROOT = Path(__file__).parents[2] / "cegis"
#: As in docs/architecture.md. Each may import only those before it, except inside a function.
LAYERS = [
    *("kernel", "errors", "files", "deadline", "stopwatch", "formats", "problem", "completion"),
    *(
        "certificates",
        "numerics",
        "backends",
        "sos",
        "attempts",
        "loop",
        "strategies",
        "findings",
        "summary",
        "plotting",
        "result",
        "search",
        "plan",
        "design",
        "api",
    ),
    *("doctor", "bench", "cli", "__init__", "__main__"),
]


def test_imports_run_one_way():
    upwards = []
    for path in ROOT.rglob("*.py"):
        own = path.relative_to(ROOT).with_suffix("").parts[0]
        allowed = LAYERS[: LAYERS.index(own) + 1]
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "cegis":
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                upwards += [(path, name) for name in names if name.split(".")[1] not in allowed]
    assert upwards == []


def test_every_public_name_exists():
    for module in (cegis, cegis.backends, cegis.plotting):
        assert [name for name in module.__all__ if not hasattr(module, name)] == []
