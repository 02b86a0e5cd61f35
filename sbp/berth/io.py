"""Reading calls from a file."""

from typing import Any, overload

import numpy as np

from sbp.berth.columns import FIELDS, parse
from sbp.berth.problem import Problem
from sbp.core.files import FilePath
from sbp.tables.table import Options, Table


@overload
def read(path: FilePath, *, by: None = None, **options: Any) -> Problem: ...
@overload
def read(path: FilePath, *, by: str, **options: Any) -> dict[str, Problem]: ...
def read(
    path: FilePath,
    *,
    by: str | None = None,
    wharf_length: float | None = None,
    clearance: float = 0,
    end_clearance: float = 0,
    **options: Any,
) -> Problem | dict[str, Problem]:
    """Read calls from a CSV file or a workbook.

    Parameters
    ----------
    path
        A table of `arrival`, `departure` or `duration`, and `length`; optionally `ship`,
        `clearance`, `end_clearance`, `fixed_position` and `forbidden`. MiniMalloc's
        `id,lower,upper,size` is read too.
    by
        A column. Return a problem for each of its values, such as each quay.
    wharf_length
        Ask whether the ships fit this wharf, instead of seeking the shortest.
    clearance, end_clearance
        For the ships that have none of their own in the table.
    **options
        `columns`, `where`, `sheet`, `day_first`, `month_first`, `decimal`, `encoding` and
        `skip_bad_rows`, as described in docs/files.md.
    """
    table = Table.read(path, FIELDS, Options.of(**options))
    problem = Problem(parse(table, wharf_length, clearance, end_clearance, by))
    if by is None:
        return problem
    groups = sorted(problem.coded.table.groups(by).items())
    return {value: Problem(problem.coded.take(np.array(rows))) for value, rows in groups}
