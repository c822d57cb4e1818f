"""One run of a sweep: all that a worker needs, with no shared disk."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import PurePath
from typing import Any


@dataclass(frozen=True)
class Limits:
    timeout: float = 60.0
    #: Resident memory of all the run's processes together, in units of 1024 MB.
    memory: float = 4.0
    threads: int = 1


@dataclass(frozen=True)
class Run:
    #: The problem file's name, without its folder, and its bytes.
    file_name: str
    content: bytes
    method: str = "default"
    command: str = "verify"
    #: The command's flags that make up the method, such as "--learner=sdp".
    flags: tuple[str, ...] = ()
    seed: int = 0
    limits: Limits = Limits()
    notes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def problem(self) -> str:
        return PurePath(self.file_name).stem

    @property
    def key(self) -> str:
        """The same for two runs that do the same work, whatever their methods are called."""
        work = [self.file_name, self.command, sorted(self.flags), self.seed, asdict(self.limits)]
        return hashlib.sha256(json.dumps(work).encode() + self.content).hexdigest()[:16]

    @property
    def expected(self) -> str | None:
        """The word in the problem's `# expect:` comment, which speaks of `verify` with no T."""
        found = re.search(rb"(?m)^# expect: (holds|fails|error)\b", self.content)
        timed = any(flag.startswith("--within=") for flag in self.flags)
        return found[1].decode() if found and self.command == "verify" and not timed else None

    @property
    def certificate_name(self) -> str:
        """A path relative to the sweep's folder."""
        problem = re.sub(r"\W", "_", self.problem, flags=re.ASCII)[:60]
        return f"certificates/{problem}-{self.seed}-{self.key}.json"

    def arguments(self) -> list[str]:
        """What follows `cegis` on the command line, in the folder that holds the problem."""
        return [
            self.command,
            f"./{self.file_name}",
            *self.flags,
            f"--seed={self.seed}",
            f"--timeout={self.limits.timeout}",
            f"--jobs={self.limits.threads}",
        ]
