"""A bar that counts runs. From a notebook's kernel it reaches the terminal through a file."""

import contextlib
import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from tqdm.auto import tqdm

from sbp.core.errors import InputError
from sbp.core.files import write_atomically

PROGRESS_FILE = "SBP_PROGRESS_FILE"  # the environment variable that names that file


@contextlib.contextmanager
def progress(title: str, done: int, total: int) -> Iterator[Callable[[], None]]:
    """Give a function to call after each run. It moves a bar, or writes the file if one is named."""
    path = os.environ.get(PROGRESS_FILE)
    started = time.time()

    def write() -> None:
        if path:
            state = {"title": title, "started": started, "done": done, "total": total}
            with contextlib.suppress(InputError):  # a bar that lags must not end a study
                write_atomically(path, json.dumps(state))

    def count() -> None:
        nonlocal done
        done += 1
        bar.update()
        write()

    with tqdm(desc=title, initial=done, total=total, unit="run", disable=bool(path)) as bar:
        write()
        yield count


def _follow(path: Path, over: threading.Event) -> None:
    bar = None
    started = None  # tells one series of runs from the next
    while not over.wait(0.3):
        try:
            state = json.loads(path.read_bytes())
        except OSError:
            continue
        if bar is None or state["started"] != started:
            if bar is not None:
                bar.close()
            started = state["started"]
            bar = tqdm(
                desc=state["title"],
                total=state["total"],
                initial=state["done"],
                leave=False,
                unit="run",
                mininterval=0.2 if sys.stderr.isatty() else 10,
            )
        bar.update(state["done"] - bar.n)
    if bar is not None:
        bar.close()


@contextlib.contextmanager
def following(path: Path) -> Iterator[None]:
    """Draw in this terminal the progress that another process writes to a file."""
    over = threading.Event()
    follower = threading.Thread(target=_follow, args=(path, over), daemon=True)
    follower.start()
    try:
        yield
    finally:
        over.set()
        follower.join()
        path.unlink(missing_ok=True)
