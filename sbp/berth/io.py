"""Reading calls from a file."""

import json
import os
from typing import Any, overload

import numpy as np
import pandas as pd

from sbp.berth.columns import FIELDS, parse
from sbp.berth.problem import Problem
from sbp.core.errors import InputError, listing, notice
from sbp.core.files import MAX_FILE_BYTES, FilePath
from sbp.tables.options import Options
from sbp.tables.source import read_text
from sbp.tables.table import Table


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
    clearance: float = 0,
    end_clearance: float = 0,
    lengths: Any = None,
    default_length: float | None = None,
    wait: bool = False,
    quays: Any = None,
    max_wait: float | None = None,
    **options: Any,
) -> Problem | dict[str, Problem]:
    """Read calls from a CSV file or a workbook.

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
    """
    if str(path).lower().endswith(".json"):
        table, length = _read_week(path, Options.of(**options))
        wait, wharf_length = (
            True,
            length if wharf_length is None and quays is None else wharf_length,
        )
    else:
        table = Table.read(path, FIELDS, Options.of(**options))
    if by is None and by_pattern is not None:
        raise InputError("--by-pattern needs --by, which names the column.")
    given = wharf_length, clearance, end_clearance, lengths, default_length
    coded = parse(table, *given, wait, quays, max_wait, None if by is None else (by, by_pattern))
    if by is None:
        return Problem(coded)
    groups = coded.table.groups(by, by_pattern)
    if "" in groups and len(groups) > 1:
        rows = listing(coded.table.numbers[row] for row in groups[""])
        notice(f"{table.source}: these rows have no {by}, and are planned as one more: {rows}.")
    if not by_pattern and len({value.partition("(")[0].strip() for value in groups}) < len(groups):
        notice(
            f"{table.source}: some values of {by} differ only in brackets. "
            "To plan those together, add --by-pattern '[^(]+'."
        )
    return {value: Problem(coded.take(np.array(groups[value]))) for value in sorted(groups)}


def _read_week(path: FilePath, options: Options) -> tuple[Table, Any]:
    """The calls and the quay's length, in the format of Santini's berth allocation instances."""
    keys = {"arrival": "arrival_time", "duration": "handling_time", "length": "ship_len"}
    text = read_text(path, options.encoding, MAX_FILE_BYTES)
    try:
        week = json.loads(text)
        calls, length = (
            pd.DataFrame({ours: week[key] for ours, key in keys.items()}),
            week["n_berths"],
        )
        if {*week.get("berth_len", [1])} != {1} or week.get("n_ships", len(calls)) != len(calls):
            raise ValueError("each berth_len must be 1, and n_ships must count the ships")
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        lists = listing(keys.values())
        raise InputError(f"{path}: expected n_berths and the lists {lists} ({error}).") from None
    table = Table.of_frame(calls, options, str(path))
    table.inputs = (os.path.abspath(path),)
    return table, length
