"""A matrix in a CSV file or a workbook, with or without labels."""

import pandas as pd

from sbp.core.errors import InputError
from sbp.core.files import FilePath
from sbp.core.units import plain
from sbp.tables import numbers
from sbp.tables.source import HEADER_WITHIN, read_grid
from sbp.tables.table import Options, Table, cell_text
from sbp.tables.write import unescape


def read_matrix(path: FilePath, options: Options, sparse: bool) -> pd.DataFrame:
    """Read numbers, under a row of labels and beside a column of them if the first row has text.

    In a labelled matrix an empty cell is zero on the diagonal, and anywhere if `sparse`.
    """
    grid = read_grid(path, lambda _: 0, options.sheet, options.encoding)
    widest = max(len(cells) for _, cells in grid.rows[:HEADER_WITHIN])

    def numeric(cell: object) -> bool:
        return any(numbers.parse_number(cell, mark) is not None for mark in ".,")

    # A title is narrower than the matrix, and is not a row of numbers that has lost some.
    at = next(k for k, (_, c) in enumerate(grid.rows) if len(c) == widest or all(map(numeric, c)))
    top = grid.rows[at][1]
    labelled = not numeric(top[0])
    header = [unescape(cell_text(cell)) for cell in top] if labelled else range(1, len(top) + 1)
    table = Table(grid._replace(rows=grid.rows[at + labelled :]), list(map(str, header)), options)
    if not len(table) or len(header) == labelled:
        raise InputError(f"{grid.source}: there are labels but no numbers.")
    names = [unescape(cell_text(cell)) for cell in table.cells[0]]
    if labelled and len(spelling := {name.casefold(): name for name in names}) == len(names):
        table.header = [spelling.get(heading.casefold(), heading) for heading in table.header]
    cells = [cell for column in table.cells[labelled:] for cell in column]
    values = numbers.parse_column(table, cells, "the matrix")
    for k in (k for k, value in enumerate(values) if value is None):
        heading, row = table.header[k // len(table) + labelled], k % len(table)
        if labelled and cells[k] in ("", "-") and (sparse or heading == names[row]):
            values[k] = 0
        else:
            table.fault(
                row, None, f"in column {heading!r}, {numbers.complaint(cells[k], 'a number')}"
            )
    table.settle(can_skip=False)
    rows = [[plain(value) for value in values[row :: len(table)]] for row in range(len(table))]
    if labelled:
        return pd.DataFrame(rows, index=names, columns=table.header[1:], dtype=object)
    return pd.DataFrame(rows, dtype=object)
