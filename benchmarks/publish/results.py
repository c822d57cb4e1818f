"""The measurements that are kept in the checkout."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path

from cegis.bench.journal import RESULTS, read_rows
from cegis.bench.rows import Row, current

ROOT = Path(__file__).parents[2]
STARTUP = "startup.json"


@dataclass(frozen=True)
class Results:
    folder: Path

    def rows(self, suite: str, method: str | None = None) -> list[Row]:
        """Empty if the suite has not been measured."""
        if not (self.folder / suite / RESULTS).exists():
            return []
        rows = current(read_rows(self.folder / suite))
        return [row for row in rows if method in (None, row.method)]

    @property
    def help_seconds(self) -> list[float]:
        path = self.folder / STARTUP
        return json.loads(path.read_text())["help_seconds"] if path.exists() else []
