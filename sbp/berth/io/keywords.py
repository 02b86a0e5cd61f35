"""The keywords of `read` and `Problem.from_frame`."""

from dataclasses import dataclass

import pandas as pd

from sbp.core.files import FilePath
from sbp.tables.keywords import TableKeywords
from sbp.tables.lengths import Lengths
from sbp.tables.more_times import Moment


@dataclass(frozen=True, kw_only=True)
class CallKeywords(TableKeywords):
    """What a table of calls leaves open.

    wharf_length
        Ask whether the ships fit this wharf, instead of seeking the shortest.
    clearance, end_clearance
        For the ships that have none of their own in the table.
    lengths, default_length
        For calls with no length: a file, frame or dictionary of ships and lengths; and a number.
    wait, max_wait
        Let ships wait for room on the wharf, each for at most `max_wait` unless its row says.
    quays
        A file or frame of `quay`, `length`, and optionally `depth`, `max_ships`, `opens` and
        `closes`. Ships may wait.
    changeover
        For how long a ship's stretch stays free after it leaves, unless its row says.
    tides
        A file or frame of windows: `from`, `to`, and optionally `move`, `draught_over` and `ship`.
    stays
        A file or frame of `ship` and `duration`, with the `quay` or the positions `from` and `to`.
    start, end
        Keep only the calls that are in port between these times.
    """

    wharf_length: float | None = None
    clearance: float | None = None
    end_clearance: float | None = None
    lengths: Lengths | None = None
    default_length: float | None = None
    wait: bool = False
    quays: FilePath | pd.DataFrame | None = None
    max_wait: float | None = None
    changeover: float | None = None
    tides: FilePath | pd.DataFrame | None = None
    stays: FilePath | pd.DataFrame | None = None
    start: Moment | None = None
    end: Moment | None = None


@dataclass(frozen=True, kw_only=True)
class FileKeywords(CallKeywords):
    """How to divide a file of calls into several problems.

    by
        A column. Return a problem for each of its values, such as each quay.
    by_pattern
        A regular expression. Group by the part of each cell that it finds, or by its first group.
    """

    by: str | None = None
    by_pattern: str | None = None
