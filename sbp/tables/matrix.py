"""A matrix in a file: with or without labels, whole, as a triangle, or as a list of pairs."""

import difflib
import functools
import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbp.core.errors import InputError, listing, notice
from sbp.core.files import FilePath
from sbp.core.units import plain
from sbp.tables import numbers, pairs
from sbp.tables.cells import HEADER_WITHIN, Grid, Row, require_computed, to_last_digit
from sbp.tables.headers import count_known
from sbp.tables.matrix_layout import (
    DASHES,
    TOTAL_LABEL,
    Labelled,
    is_dash,
    plain_rows,
    split_labels,
    totals_and_remarks,
    whole_triangle,
)
from sbp.tables.options import Options
from sbp.tables.reading import unused_names
from sbp.tables.source import read_grid
from sbp.tables.table import Table


class Matrix(NamedTuple):
    """A matrix as it was read."""

    values: Any  # a frame; or an array, from a format that has no labels
    form: str  # how it was written, in words
    unused: str = ""  # the columns of a list of pairs that were not read


def _fill_triangle(cells: np.ndarray, empty: np.ndarray, source: str) -> None:
    """Mirror distances of which one triangle is empty or zero, and the other is full."""
    upper = np.triu(np.ones(cells.shape, dtype=bool), 1)
    nothing = empty | (cells == 0)
    if len(cells) < 2 or not nothing.diagonal().all():
        return
    for half in (upper, upper.T):
        zeros = len(cells) > 2 and nothing[half].all() and not nothing.T[half].any()
        if zeros or (empty[half].all() and not empty.T[half].any()):
            cells[half] = cells.T[half]
            empty[half] = False
            notice(f"{source}: only a triangle is filled in, so each distance holds both ways.")
            return


def _without_money(rows: list[Row], source: str) -> list[Row]:
    """Costs may be written as money. A glance at the first rows spares most matrices the search."""
    sample = [cell for _, cells in rows[: 2 * HEADER_WITHIN] for cell in cells]
    if numbers.without_money(source, sample) == sample:
        return rows
    amounts = iter(numbers.without_money(source, [cell for _, cells in rows for cell in cells]))
    return [(number, [next(amounts) for _ in cells]) for number, cells in rows]


def _with_sources_and_sinks(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """A from-to chart may leave out the column of what only sends, and the row of what only receives.

    Labels that could be one name spelt twice are refused.
    """
    rows = list(frame.index)
    columns = list(frame.columns)
    senders = [label for label in rows if label not in columns]
    receivers = [label for label in columns if label not in rows]
    if not (senders or receivers) or len(senders) == len(rows):
        return frame
    if not (frame.index.is_unique and frame.columns.is_unique):
        return frame
    for sender, receiver in itertools.product(senders, receivers):
        on_diagonal = (
            rows.index(sender) == columns.index(receiver) and not frame.at[sender, receiver]
        )
        alike = difflib.SequenceMatcher(None, sender.casefold(), receiver.casefold()).ratio() > 0.85
        if on_diagonal or alike:
            raise InputError(
                f"{source}: the labels of its rows and columns do not match: {receiver}, {sender}. "
                "Spell them alike; or if they are two facilities, give each a row and a column."
            )
    for labels, lack, verb in ((senders, "column", "receives"), (receivers, "row", "sends")):
        if labels:
            notice(f"{source}: what has no {lack} {verb} no flow: {listing(labels)}.")
    return frame.reindex(index=rows + receivers, columns=rows + receivers, fill_value=0)


class _MatrixReader:
    """Takes a matrix from its cells to a frame of exact numbers."""

    def __init__(self, grid: Grid, matrix: Labelled, options: Options, role: str) -> None:
        self._source = grid.source
        self._role = role
        self._square = role != "linear"
        self._beside, self._above, self._rows = matrix
        widest = max((len(cells) for _, cells in matrix.rows), default=0)
        if self._square and self._beside and self._above:
            labelled_rows = len(matrix.rows) if self._beside[-1] else len(matrix.rows) - 1
            if len(self._above) == widest - 1 == labelled_rows:
                self._above = [*self._above, ""]  # totals or remarks under no heading
        self._header = self._above or [str(k + 1) for k in range(widest)]
        self._table = Table(grid._replace(rows=matrix.rows), self._header, options)
        if not len(self._table) or not self._header:
            raise InputError(f"{self._source}: there are labels but no numbers.")
        self._down = list(range(len(self._table)))  # the file's rows that hold the matrix
        self._across = list(range(len(self._header)))  # and its columns

    def frame(self) -> tuple[pd.DataFrame, bool]:
        """The matrix, and whether it has labels."""
        columns = np.empty((len(self._across), len(self._down)), dtype=object)
        columns[:] = self._table.cells
        self._leave_out_totals(columns.T)
        values = self._numbers(columns.T[np.ix_(self._down, self._across)])
        beside, above = self._beside, self._above
        from_to_chart = (
            self._role == "flow" and bool(above) and not set(beside or ()).isdisjoint(self._header)
        )
        if self._square:
            self._mind_lists_of_pairs(values, from_to_chart)
        frame = pd.DataFrame([[plain(value) for value in row] for row in values], dtype=object)
        if beside:
            frame.index = [beside[k] for k in self._down]
        if above and (beside or above != [str(k) for k in range(len(self._header))]):
            frame.columns = [above[k] for k in self._across]
        if from_to_chart:
            frame = _with_sources_and_sinks(frame, self._source)
        return frame, bool(beside or above)

    def _leave_out_totals(self, cells: np.ndarray) -> None:
        """Narrow the rows and columns to the data, and put the columns in the order of the rows."""
        labels = self._beside or self._above
        even = self._square and len(self._down) == len(self._across)
        if even and labels and TOTAL_LABEL.fullmatch(labels[-1]):
            self._beside = self._beside or labels  # labels on one side name both totals
            self._above = self._above or labels
        beside, above = self._beside, self._above
        one_too_many = self._square and len(self._across) == len(self._down) + 1
        left_out = []
        if beside and above:
            spelling = {name.casefold(): name for name in beside}
            if len(spelling) == len(beside):
                above = self._above = [spelling.get(name.casefold(), name) for name in above]
            rows = totals_and_remarks(beside, above if self._square else [], cells)
            columns = totals_and_remarks(above, beside if self._square else [], cells.T)
            left_out = [beside[k] for k in rows] + [above[k] for k in columns]
            self._down = [k for k in self._down if k not in rows]
            self._across = [k for k in self._across if k not in columns]
            names = [beside[k] for k in self._down]
            column_of = {above[k]: k for k in self._across}
            distinct = len(column_of) == len(self._across)
            if self._square and distinct and sorted(names) == sorted(column_of):
                self._across = [column_of[name] for name in names]
        elif above and one_too_many and TOTAL_LABEL.fullmatch(above[-1]):
            left_out = [above[self._across.pop()]]
        if left_out:
            names_once = listing(dict.fromkeys(left_out))
            notice(f"{self._source}: left out totals or remarks: {names_once}.")

    def _numbers(self, cells: np.ndarray) -> np.ndarray:
        """The cells' values. An empty one is zero where that is the only way to read it."""
        role = self._role
        if not self._table.delimiter:
            require_computed(self._source, cells.flat)
        written = cells.ravel().tolist()
        parsed = numbers.parse_column(self._table, written, "the matrix")
        in_full = list(map(to_last_digit, written, parsed))
        values = np.array(in_full, dtype=object).reshape(cells.shape)
        empty = np.zeros(cells.shape, dtype=bool)
        for i, j in np.argwhere(values == None):  # noqa: E711
            empty[i, j] = cells[i, j] in ("", *DASHES) or (i == j and is_dash(cells[i, j]))
        height, width = cells.shape
        if role == "distance" and height == width:
            _fill_triangle(values, empty, self._source)
        triangle = 2 < height == width and not (
            np.tril(~empty, -1).any() and np.triu(~empty, 1).any()
        )
        # Without labels, a short row of flows may have lost a number anywhere. A triangle has not.
        aligned = bool(self._beside or self._above or triangle)
        for i, j in np.argwhere(values == None):  # noqa: E711
            sparse = aligned and role != "distance"
            dash = role == "flow" and cells[i, j] not in ("", "x", "X")
            maybe_lost = role == "flow" and not aligned and j >= len(self._rows[self._down[i]][1])
            diagonal = self._square and i == j and not maybe_lost
            if empty[i, j] and (sparse or dash or diagonal):
                values[i, j] = 0
            else:
                wanted = numbers.complaint(cells[i, j], "a number")
                column = self._header[self._across[j]]
                self._table.fault(self._down[i], None, f"in column {column!r}, {wanted}")
        self._table.settle(can_skip=False)
        return values

    def _mind_lists_of_pairs(self, values: np.ndarray, from_to_chart: bool) -> None:
        """Refuse or mention numbers that look like a list of pairs with no header."""
        height, width = values.shape
        cure = (
            f"If this is a list of pairs, give its columns the headers from, to and {self._role}."
        )
        if 3 <= width < height and not from_to_chart:
            raise InputError(
                f"{self._source}: the {self._role} must be square, not {height} by {width}. {cure}"
            )
        unlabelled = not self._beside and width == height and (self._above or height == 3)
        if unlabelled and pairs.could_be_listed(values):
            notice(f"{self._source}: read as a matrix of {height} by {height}. {cure}")


def read_matrix(path: FilePath, options: Options, role: str) -> Matrix:
    """Read the "flow", the "distance" or the "linear" costs."""
    score = functools.partial(count_known, pairs.FIELDS, {})
    grid = read_grid(path, lambda cells: score(cells) // 2, options)
    square = role != "linear"
    rows = plain_rows(grid)
    require_computed(grid.source, [*rows[0][1][:-1], *(cells[0] for _, cells in rows)])
    if square and (listed := pairs.table_of(grid._replace(rows=rows), options)):
        frame = pairs.matrix_of(listed, role)
        column = listed.header[listed.fields["value"][0]]
        form = f"a list of {len(listed):,} pairs, with the {role} in column {column!r}"
        return Matrix(frame, form, unused_names(listed))
    matrix = split_labels(_without_money(rows, grid.source), square)
    if square:
        matrix = whole_triangle(matrix, role)
    frame, labelled = _MatrixReader(grid, matrix, options, role).frame()
    return Matrix(frame, "a matrix with labels" if labelled else "a matrix")
