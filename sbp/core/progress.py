"""Progress bars. From a notebook that `sbp study` runs, one reaches the terminal through a file."""

import contextlib
import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from sbp.core.errors import InputError
from sbp.core.files import write_atomically

PROGRESS_FILE = "SBP_PROGRESS_FILE"  # the environment variable that names that file


class _CellLine:
    """A file for tqdm that is one line of a notebook's output, rewritten in place.

    It is plain text, so a saved notebook keeps its last state. A widget would die with its kernel.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import display

        self._line = display({"text/plain": ""}, raw=True, display_id=True)

    def write(self, text: str) -> None:
        if text.strip("\r\n"):  # blanks wipe the line
            self._line.update({"text/plain": text.strip()}, raw=True)

    def flush(self) -> None:
        pass


def new_bar(**options: Any) -> tqdm:
    """A bar in a notebook's cell, or else on standard error."""
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    if in_notebook and not options.get("disable") and not os.environ.get("TQDM_DISABLE"):
        return tqdm(file=_CellLine(), ncols=80, **options)
    return tqdm(**options)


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

    hidden = {"disable": True} if path else {}
    with new_bar(desc=title, initial=done, total=total, unit="run", **hidden) as bar:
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
