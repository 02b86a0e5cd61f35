"""Reading a day's ships from a file."""

from typing import Any

from sbp.core.files import FilePath
from sbp.tables.lengths import Lengths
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
    horizon: float | str | None = "auto",
    no_return: bool = False,
    max_wait: float | None = None,
    wait_cost: float | None = None,
    exclusive_berths: bool = False,
    lengths: Lengths | None = None,
    default_length: float | None = None,
    **options: Any,
) -> Problem:
    """Read visits, moves or a berth plan from a CSV file or a workbook.

    Parameters
    ----------
    path
        Visits: `ship`, `length` (m), `berth`, and the minutes of `berthing`, `handling` and
        `unberthing`; optionally `second_berth`, `second_handling` and `arrival`.
        Or moves: `ship`, `from`, `to`, `time`, `duration` and `length`.
        Both may have their own `tugs`, `horsepower`, `wait_cost` and `max_wait`.
        Or a berth plan, which gives two moves for each call.
    port
        A `Port` or a port file. By default, the paper's port.
    mode
        "ucom": any tug may work anywhere. "rcom": only at the berths of its own base.
    horizon
        The minute by which every operation must have finished; None for no limit.
        By default 1440 for visits, and none for moves.
    no_return
        A tug stays out from its first job to its last.
    max_wait
        The most minutes that a ship may wait for tugs, over a whole visit or for one move.
    wait_cost
        The tug minutes that a minute of a ship's waiting is worth: 0 for visits, 1 for moves.
    exclusive_berths
        A berth holds one ship, from the start of its move in to the end of its move out.
    lengths, default_length
        For ships with no length, as for `berth.read`.
    **options
        The table options of docs/files.md, as for `berth.read`.

    Examples
    --------
    >>> from sbp import tugs
    >>> day = tugs.read("data/examples/tug_day.csv", port="data/examples/small_port.toml")
    >>> day.ships[:2]
    ('Alder', 'Birch')
    """
    rules = {"horizon": horizon, "max_wait": max_wait, "wait_cost": wait_cost}
    rules["exclusive_berths"] = exclusive_berths
    table = Table.read(path, FIELDS, Options.of(**options))
    return Problem(*parse(table, port, mode, no_return, (lengths, default_length), **rules))
