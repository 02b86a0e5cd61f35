"""Reading calls from a file."""

from typing import Any, overload

import numpy as np
import pandas as pd

from sbp.berth import santini
from sbp.berth.columns import FIELDS, parse
from sbp.berth.problem import Problem
from sbp.core.errors import InputError, listing, notice, option
from sbp.core.files import MAX_FILE_BYTES, FilePath
from sbp.tables import records
from sbp.tables.lengths import Lengths
from sbp.tables.options import Options
from sbp.tables.source import read_text
from sbp.tables.table import Table, scorer


@overload
def read(path: FilePath, *, by: None = None, **options: Any) -> Problem: ...
@overload
def read(path: FilePath, *, by: str, **options: Any) -> dict[str, Problem]: ...
def read(
    path: FilePath,
    *,
    by: str | None = None,
    by_pattern: str | None = None,
    wharf_length: float | None = None,
    clearance: float | None = None,
    end_clearance: float | None = None,
    lengths: Lengths | None = None,
    default_length: float | None = None,
    wait: bool = False,
    quays: FilePath | pd.DataFrame | None = None,
    max_wait: float | None = None,
    **options: Any,
) -> Problem | dict[str, Problem]:
    """Read calls from a CSV file, a workbook or a JSON list of records.

    Parameters
    ----------
    path
        A table of `arrival`, `departure` or `duration`, and `length`; optionally `ship`,
        `clearance`, `end_clearance`, `fixed_position` and `forbidden`. MiniMalloc's
        `id,lower,upper,size` is read too, and so are Santini's JSON files of weeks with waiting.
    by
        A column. Return a problem for each of its values, such as each quay.
    by_pattern
        A regular expression. Group by the part of each cell that it finds, or by its first group.
    wharf_length
        Ask whether the ships fit this wharf, instead of seeking the shortest.
    clearance, end_clearance
        For the ships that have none of their own in the table.
    lengths, default_length
        For calls with no length: a file, frame or dictionary of ships and lengths; and a number.
    wait, max_wait
        Let ships wait for room on the wharf, each for at most `max_wait` unless its row says.
    quays
        A file or frame of `quay`, `length`, and optionally `depth` and `max_ships`. Ships may wait.
    **options
        `columns`, `where`, `sheet`, `day_first`, `month_first`, `decimal`, `encoding`,
        `duration_unit` and `skip_bad_rows`, as described in docs/files.md.

    Examples
    --------
    >>> from sbp import berth
    >>> week = berth.read("data/examples/port_week.csv", wharf_length=1100, wait=True)
    >>> len(week), week.wharf_length
    (30, 1100)
    """
    how = Options.of(**options)
    if not str(path).lower().endswith(".json"):
        table = Table.read(path, FIELDS, how)
    elif santini.is_week(value := records.load(read_text(path, how, MAX_FILE_BYTES), str(path))):
        table, length = santini.read_week(value, path, how)
        wait = True
        if wharf_length is None and quays is None:
            wharf_length = length
        elif wharf_length != length:
            ours = option("wharf_length" if quays is None else "quays")
            notice(f"{path}: {ours} overrides its n_berths of {length}.")
    else:
        grid = records.grid_of(value, str(path), scorer(FIELDS, how))
        table = Table.of_grid(grid, FIELDS, how, path)
    if by is None and by_pattern is not None:
        raise InputError(f"{option('by_pattern')} needs {option('by')}, which names the column.")
    given = wharf_length, clearance, end_clearance, lengths, default_length
    data = parse(table, *given, wait, quays, max_wait, None if by is None else (by, by_pattern))
    if by is None:
        return Problem(data)
    groups = data.table.groups(by, by_pattern)
    if "" in groups and len(groups) > 1:
        rows = listing(data.table.numbers[row] for row in groups[""])
        notice(f"{table.source}: these rows have no {by}, and are planned as one more: {rows}.")
    if not by_pattern and len({value.partition("(")[0].strip() for value in groups}) < len(groups):
        notice(
            f"{table.source}: some values of {by} differ only in brackets. "
            f"To plan those together, add {option('by_pattern', '[^(]+')}."
        )
    return {value: Problem(data.take(np.array(groups[value]))) for value in sorted(groups)}
