"""Opening a file of calls in any of its formats, and dividing its rows by a column."""

import dataclasses
from typing import Any

import numpy as np

from sbp.berth.io import kramer, santini
from sbp.berth.io.calls import FIELDS
from sbp.berth.io.keywords import FileKeywords
from sbp.core.errors import listing, notice, option
from sbp.core.files import MAX_FILE_BYTES, FilePath
from sbp.tables import records
from sbp.tables.source import read_text
from sbp.tables.table import Table, scorer


def open_calls(path: FilePath, keywords: FileKeywords) -> tuple[Table, FileKeywords]:
    """The file's table, and the keywords with those that the file itself implies."""
    options = keywords.table_options()
    if (numbers := kramer.numbers_in(path)) is not None:
        return _with_implied(*kramer.read_berths(numbers, path, options), keywords)
    if not str(path).lower().endswith(".json"):
        return Table.read(path, FIELDS, options), keywords
    value = records.load(read_text(path, options, MAX_FILE_BYTES), str(path))
    if not santini.is_week(value):
        grid = records.grid_of(value, str(path), scorer(FIELDS, options))
        return Table.of_grid(grid, FIELDS, options, path), keywords
    table, length, stays = santini.read_week(value, path, options)
    implied = {} if stays is None else {"stays": stays}
    if keywords.wharf_length is None and keywords.quays is None:
        keywords = dataclasses.replace(keywords, wharf_length=length)
    elif keywords.wharf_length != length:
        ours = option("wharf_length" if keywords.quays is None else "quays")
        notice(f"{path}: {ours} overrides its n_berths of {length}.")
    return _with_implied(table, implied, keywords)


def _with_implied(
    table: Table, implied: dict[str, Any], keywords: FileKeywords
) -> tuple[Table, FileKeywords]:
    """Add the side tables that a benchmark's file holds, unless the user gives others."""
    for name, side in implied.items():
        if getattr(keywords, name) is None:
            keywords = dataclasses.replace(keywords, **{name: side})
        else:
            notice(f"{table.source}: {option(name)} takes the place of the file's own {name}.")
    return table, dataclasses.replace(keywords, wait=True)


def group_rows(table: Table, by: str, pattern: str | None) -> dict[str, np.ndarray]:
    """The rows of each value of a column, in the order of the values."""
    groups = table.groups(by, pattern)
    if "" in groups and len(groups) > 1:
        rows = listing(table.numbers[row] for row in groups[""])
        notice(f"{table.source}: these rows have no {by}, and are planned as one more: {rows}.")
    if not pattern and len({value.partition("(")[0].strip() for value in groups}) < len(groups):
        notice(
            f"{table.source}: some values of {by} differ only in brackets. "
            f"To plan those together, add {option('by_pattern', '[^(]+')}."
        )
    return {value: np.array(groups[value]) for value in sorted(groups)}
