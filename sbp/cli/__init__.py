"""The command line. Each command imports what it needs, so that `--help` is quick."""

import atexit
import gc

from sbp.cli.commands import main


def run() -> None:
    """The `sbp` program."""
    # Searching numba's and pandas's objects for garbage, as they load and again at exit, would
    # take a fifth of a small solve.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    main(prog_name="sbp")
