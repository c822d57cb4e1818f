"""Imports run one way, wherever in a file they stand, and each public name is there."""

import ast
import re
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import cegis
import cegis.backends

ROOT = Path(__file__).parents[2]
#: As in docs/architecture.md. Each may import only itself and those before it.
LAYERS = [
    *("kernel", "errors", "files", "deadline", "stopwatch", "formats", "problem", "reduction"),
    *(
        "numerics",
        "completion",
        "certificates",
        "backends",
        "sos",
        "verifiers",
        "learners",
        "attempts",
        "loop",
    ),
    *("strategies", "findings", "summary", "plotting", "result", "search", "plan", "questions"),
    *("design", "api", "", "doctor", "bench", "cli", "__main__"),
]
BACK_ENDS = ("learners", "verifiers")


def name_of(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    return name if name.startswith("cegis") else f"cegis.{name}"


FILES = {name_of(p): p for folder in ("cegis", *BACK_ENDS) for p in (ROOT / folder).rglob("*.py")}


def imports_in(source, package):
    """The project's modules that it imports, inside functions and for type checking too."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            full = (f"{home}.{alias.name}" for alias in node.names)
            names |= {name if name in FILES else home for name in full}
    return {name for name in names if name.split(".")[0] in ("cegis", *BACK_ENDS)}


@cache
def edges():
    return [
        (name, other)
        for name, path in FILES.items()
        for other in imports_in(path.read_text("utf-8"), name_of(path.with_name("__init__.py")))
    ]


def part(name, depth):
    return [*name.split("."), "", ""][depth]


def assert_no_circle(pairs):
    graph = defaultdict(set)
    for first, second in pairs:
        graph[first] |= {second} - {first}
    TopologicalSorter(graph).prepare()  # Raises CycleError, which names the circle.


def test_hidden_imports_are_seen():
    source = "if T:\n import cegis.api\ndef f():\n from .. import plan\n from cegis import Result"
    assert imports_in(source, "cegis.loop") == {"cegis.api", "cegis.plan", "cegis"}


def test_no_import_runs_upwards():
    """The kernel is the lowest layer, so it imports nothing else of the project."""
    pairs = edges()
    assert [(a, b) for a, b in pairs if LAYERS.index(part(a, 1)) < LAYERS.index(part(b, 1))] == []


def test_no_import_runs_in_a_circle():
    assert_no_circle(edges())
    between = [pair for pair in edges() if {part(name, 1) for name in pair} == {"strategies"}]
    assert_no_circle((part(a, 2), part(b, 2)) for a, b in between)


def test_back_ends_are_reached_only_through_the_registry():
    inwards = [(a, b) for a, b in edges() if part(b, 1) in BACK_ENDS]
    assert [(a, b) for a, b in inwards if part(a, 1) != part(b, 1)] == []


def test_only_rules_can_make_statements():
    naming = {name for name, p in FILES.items() if re.search(r"\bSEAL\b", p.read_text("utf-8"))}
    others = {name for name in naming if not name.startswith("cegis.kernel.rules.")}
    assert others == {"cegis.kernel.statements"}  # It defines the seal.


def test_every_strategy_is_a_folder_with_an_attempt():
    strategies = {part(name, 2) for name in FILES if name.startswith("cegis.strategies.")}
    assert [name for name in strategies if f"cegis.strategies.{name}.attempt" not in FILES] == []


def test_every_public_name_exists():
    for module in (cegis, cegis.backends, cegis.plotting):
        assert [name for name in module.__all__ if not hasattr(module, name)] == []
