"""The measurements that are kept in the checkout."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from cegis.bench import suite
from cegis.bench.cells import grouped
from cegis.bench.journal import RESULTS, read_rows
from cegis.bench.rows import Row, current

ROOT = Path(__file__).parents[2]
STARTUP = "startup.json"
#: The suites whose runs are too short to share a machine, or are compared with a peer's.
ALONE = ("planar", "speed", "fossil", "fossil_questions", "obstacles", "engineering")


@cache
def shipped(name: str) -> suite.Suite:
    return suite.load(str(suite.shipped()[name]))


def published() -> list[str]:
    return [name for name in suite.shipped() if name != "quick"]


def _lacked_back_end(row: Row) -> bool:
    return row.outcome == "error" and "install" in str(row.get("reason")).lower()


@dataclass(frozen=True)
class Results:
    folder: Path

    def rows(self, name: str, method: str | None = None) -> list[Row]:
        """A suite's rows in its own order, less those of runs that it no longer has.

        A run whose back end was not installed measured nothing, and is left out too.
        """
        if not (self.folder / name / RESULTS).exists():
            return []
        rows = [row for row in current(read_rows(self.folder / name)) if not _lacked_back_end(row)]
        if name in suite.shipped():
            places = dict.fromkeys((run.problem, run.method) for run in shipped(name).runs)
            found = grouped(rows, lambda row: (row.problem, row.method))
            rows = [row for place in places for row in found.get(place, ())]
        return [row for row in rows if method in (None, row.method)]

    @property
    def help_seconds(self) -> list[float]:
        path = self.folder / STARTUP
        return json.loads(path.read_text())["help_seconds"] if path.exists() else []
