"""Finished runs on disk: one JSON file each, named after all that decides its result."""

import contextlib
import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from sbp.core.errors import notice
from sbp.core.files import write_atomically
from sbp.core.paths import PACKAGE

FORMAT = 1


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@functools.cache
def code_hash(package: str) -> str:
    """A hash of the code that a run of this problem package can reach."""
    folders = [PACKAGE / name for name in (package, "core", "tables")]
    sources = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return _digest([path.read_text(encoding="utf-8") for path in sources])


class Store:
    """A folder of runs."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, key: dict[str, Any]) -> Path:
        return self._folder / f"{_digest(key)[:32]}.json"

    def save(self, key: dict[str, Any], outcome: dict[str, Any]) -> None:
        """Store a run, whole or not at all."""
        with contextlib.suppress(OSError):  # writing then names the cause
            self._folder.mkdir(parents=True, exist_ok=True)
        record = {
            "format": FORMAT,
            "key": key,
            "outcome": outcome,
            "sha256": _digest([key, outcome]),
        }
        write_atomically(self._path(key), json.dumps(record) + "\n")

    def load(self, key: dict[str, Any]) -> dict[str, Any] | None:
        """A stored run's outcome, or None if it has to be computed."""
        path = self._path(key)
        if not path.exists():
            return None
        try:
            record = json.loads(path.read_bytes())
            if record["format"] == FORMAT and record["sha256"] == _digest([key, record["outcome"]]):
                return record["outcome"]
        except (OSError, ValueError, KeyError, TypeError):
            pass
        notice(f"The stored run {path.name} is damaged or of a newer format: computing it again.")
        return None
