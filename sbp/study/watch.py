"""Whether a user's method draws on anything outside Python as it runs: a file, a program, a server."""

import contextlib
import functools
import os
import sys
from collections.abc import Iterator
from typing import Any

from sbp.study.functions import is_installed

# Python's audit events (PEP 578), each with what it says of the method.
_EVENTS = {
    "subprocess.Popen": "starts a program",
    "os.system": "starts a program",
    "os.posix_spawn": "starts a program",
    "os.spawn": "starts a program",
    "os.fork": "starts a program",
    "ctypes.dlopen": "loads a compiled library",
    "socket.connect": "calls a server",
    "sqlite3.connect": "reads a database",
}
_NUMBA_CACHE = (".nbi", ".nbc")
_watchers: list[list[str]] = []


def _reads_users_file(path: object, flags: int) -> bool:
    if flags & os.O_WRONLY or not isinstance(path, str | bytes | os.PathLike):
        return False
    name = os.fsdecode(path)
    return not name.endswith(_NUMBA_CACHE) and not is_installed(name)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    for seen in _watchers:
        if event in _EVENTS:
            seen.append(_EVENTS[event])
        elif event == "open" and _reads_users_file(arguments[0], arguments[2]):
            seen.append("reads a file")


@functools.cache
def _listen() -> None:
    """Once for each process, since a hook cannot be taken away."""
    sys.addaudithook(_hear)


@contextlib.contextmanager
def watching(wanted: bool) -> Iterator[list[str]]:
    """A list that fills with what this process does meanwhile, such as "reads a file"."""
    if wanted:
        _listen()
    _watchers.append([])
    try:
        yield _watchers[-1]
    finally:
        _watchers.pop()
