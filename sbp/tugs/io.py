"""Reading a day's ships from a file."""

from typing import Any

from sbp.core.files import FilePath
from sbp.tables.options import Options
from sbp.tables.table import Table
from sbp.tugs.columns import FIELDS, parse
from sbp.tugs.port import Port
from sbp.tugs.problem import Problem


def read(
    path: FilePath,
    *,
    port: Port | FilePath | None = None,
    mode: str = "ucom",
    horizon: float | None = 1440,
    no_return: bool = False,
    max_wait: float | None = None,
    lengths: Any = None,
    default_length: float | None = None,
    **options: Any,
) -> Problem:
    """Read a day's ships from a CSV file or a workbook.

    Parameters
    ----------
    path
        A table of `ship`, `length` (m), `berth`, and the minutes of `berthing`, `handling` and
        `unberthing`; optionally `second_berth`, `second_handling` and `arrival`.
    port
        A `Port` or a port file. By default, the paper's port.
    mode
        "ucom": any tug may work anywhere. "rcom": only at the berths of its own base.
    horizon
        The minute by which every operation must have finished; None for no limit.
    no_return
        A tug stays out from its first job to its last.
    max_wait
        The most minutes that a ship may wait for tugs, over its whole visit.
    lengths, default_length
        For ships with no length, as for `berth.read`.
    **options
        The table options of docs/files.md, as for `berth.read`.
    """
    table = Table.read(path, FIELDS, Options.of(**options))
    return Problem(*parse(table, port, mode, horizon, no_return, max_wait, lengths, default_length))
