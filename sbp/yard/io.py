"""Reading requests from a file."""

from typing import Any

from sbp.core.files import FilePath
from sbp.tables.options import Options
from sbp.tables.table import Table
from sbp.yard.columns import FIELDS, parse
from sbp.yard.problem import Problem


def read(path: FilePath, *, yard_length: float | None = None, **options: Any) -> Problem:
    """Read requests from a CSV file or a workbook.

    Parameters
    ----------
    path
        A table with a row for each stair, in any order: `request`, `start`, `end` or `duration`,
        and `length`. A request's stairs follow one another without a gap, and never shrink.
    yard_length
        Place as many requests as possible in this yard, instead of seeking the shortest.
    **options
        The table options of docs/files.md, as for `berth.read`.

    Examples
    --------
    >>> from sbp import yard
    >>> yard.read("data/examples/yard_requests.csv", yard_length=600).requests[0]
    'Block 1'
    """
    return Problem(parse(Table.read(path, FIELDS, Options.of(**options)), yard_length))
