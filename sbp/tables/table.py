"""A table of cells that knows where each came from, and collects the faults of its rows."""

import functools
import os
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from sbp.core.errors import InputError, listing, notice, require_choice
from sbp.core.files import FilePath
from sbp.tables import headers
from sbp.tables.headers import Field
from sbp.tables.source import HEADER_WITHIN, MAX_CELLS, MAX_ROWS, Grid, read_grid
from sbp.tables.write import unescape

_SHOWN = 20


@dataclass(frozen=True)
class Options:
    """How to read a table. `docs/files.md` describes each option."""

    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    sheet: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False

    @classmethod
    def of(cls, month_first: bool | None = None, **keywords: Any) -> Self:
        """Check the keywords of `read` and `from_frame`."""
        for name in keywords:
            require_choice("option", name, [*cls.__dataclass_fields__, "month_first"])
        given = {name: value for name, value in keywords.items() if value is not None}
        if month_first:
            if given.get("day_first"):
                raise InputError("Give --day-first or --month-first, not both.")
            given["day_first"] = False
        if "decimal" in given:
            require_choice("decimal mark", given["decimal"], ".,")
        given["columns"] = {
            k: str(v) for k, v in as_mapping("columns", given.get("columns")).items()
        }
        given["where"] = as_mapping("where", given.get("where"))
        return cls(**given)


def as_mapping(option: str, value: Any) -> dict[str, Any]:
    """A mapping, given as one or as the command line's NAME=VALUE texts."""
    if value is None or isinstance(value, Mapping):
        return {str(name): item for name, item in (value or {}).items()}
    texts = [str(text) for text in value] if isinstance(value, list | tuple) else [str(value)]
    if option != "where":
        texts = [part for text in texts for part in re.split(r",(?=[^,=]*=)", text)]
    pairs: dict[str, Any] = {}
    for text in texts:
        name, equals, item = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f"--{option} takes NAME=VALUE, not {text!r}.")
        pairs[name] = [*pairs.get(name, []), item] if option == "where" else item
    return pairs


def cell_text(cell: Any) -> str:
    """A cell as a name: the 7.0 of a workbook is the 7 of a CSV file."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).replace("\u00a0", " ")  # a space that does not break looks like any other


class Table:
    """Cells by column. An empty cell is the empty string."""

    def __init__(
        self, grid: Grid, header: Sequence[str], options: Options, frame: pd.DataFrame | None = None
    ) -> None:
        self.source, self.delimiter, self.options = grid.source, grid.delimiter, options
        self.header = list(header)
        self.numbers = [number for number, _ in grid.rows]
        self.fields: dict[str, tuple[int, ...]] = {}
        self.parsed: dict[int, list[Any]] = {}  # columns as numbers and dates, for the plan
        self.path: str | None = None
        self.unselected: list[list[Any]] | None = None  # the cells before `where`
        self._frame = frame
        self._faults: dict[int, str] = {}
        width = len(header)
        if width * len(grid.rows) > MAX_CELLS:
            raise InputError(f"{self.source}: the table is over the limit of {MAX_CELLS:,} cells.")
        padded = [cells + [""] * (width - len(cells)) for _, cells in grid.rows]
        self.cells = [[cells[k] for cells in padded] for k in range(width)]
        for row, cells in enumerate(padded):
            if len(cells) > width:
                cure = f"Quote any cell that holds a {grid.delimiter!r}"
                self.fault(row, None, f"{len(cells)} cells under {width} headers. {cure}")

    @classmethod
    def read(cls, path: FilePath, fields: Sequence[Field], options: Options) -> "Table":
        """Read a file, find its header below any title, and keep the rows that `where` selects."""
        score = functools.partial(headers.count_known, fields, options.columns)
        grid = read_grid(path, score, options.sheet, options.encoding)
        top = [cells for _, cells in grid.rows[:HEADER_WITHIN]]
        known = [score(cells) for cells in top]
        at = max(range(len(top)), key=known.__getitem__ if max(known) else lambda k: len(top[k]))
        rows = grid.rows[at + 1 :]
        width = max(len(cells) for _, cells in grid.rows[at:])
        if grid.widths:  # cells beyond the header's last delimiter are a fault
            width = min(width, grid.widths.get(grid.rows[at][0], len(top[at])))
        names = [unescape(cell_text(cell)) for cell in top[at]] + [""] * (width - len(top[at]))
        header = [name or f"column {k + 1}" for k, name in enumerate(names)]
        table = cls(grid._replace(rows=rows), header, options)
        table.path = os.path.abspath(path)
        if grid.delimiter:
            table.cells = [
                [unescape(cell) if cell[:1] == "'" else cell for cell in column]
                for column in table.cells
            ]
        return table.selected()

    @classmethod
    def of_frame(cls, frame: Any, options: Options, source: str = "the table") -> "Table":
        """Take a data frame. Its rows are numbered from 1."""
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"Expected a pandas DataFrame, not a {type(frame).__name__}.")
        if len(frame) > MAX_ROWS:
            raise InputError(f"{source}: it is over the limit of {MAX_ROWS:,} rows. Split it.")
        names = [name for name in frame.index.names if name is not None]
        frame = frame.reset_index() if names and not {*names} & {*frame.columns} else frame.copy()
        table = cls(Grid(source, []), [str(name) for name in frame.columns], options, frame)
        table.numbers = list(range(1, len(frame) + 1))
        table.cells = [_frame_cells(column) for _, column in frame.items()]
        if frame.shape[1] and (blank := frame.isna().all(axis=1).tolist()) and any(blank):
            table = table.take([row for row in range(len(table)) if not blank[row]])
        return table.selected()

    def __len__(self) -> int:
        return len(self.numbers)

    def selected(self) -> "Table":
        table = self
        for name, wanted in self.options.where.items():
            table = table.select(name, wanted)
        return table

    def select(self, name: str, wanted: Any) -> "Table":
        """The rows that have this value, or one of these values, in a column."""
        groups = self.groups(name)
        values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        rows: set[int] = set()
        for value in map(cell_text, values):
            if value not in groups:
                known = listing(sorted(groups), 60)
                raise InputError(f"{self.source}: no row has {name}={value}. Its values: {known}.")
            rows.update(groups[value])
        table = self.take(sorted(rows))
        table.unselected = self.unselected or self.cells
        return table

    def evidence(self, k: int) -> list[Any]:
        """A column with the rows that `where` left out, since they too show its form."""
        return (self.unselected or self.cells)[k]

    def groups(self, name: str) -> dict[str, list[int]]:
        """The rows that share each value of a column."""
        groups: dict[str, list[int]] = {}
        k = headers.find_column(self.source, self.header, name)
        for row, cell in enumerate(self.parsed.get(k, self.cells[k])):
            groups.setdefault(cell_text(cell), []).append(row)
        return groups

    def take(self, rows: Sequence[int]) -> "Table":
        """A table of these rows alone."""
        table = Table(Grid(self.source, [], self.delimiter), self.header, self.options)
        table.fields, table.path = self.fields, self.path
        table.numbers = [self.numbers[row] for row in rows]
        table.cells = [[column[row] for row in rows] for column in self.cells]
        table.parsed = {k: [column[row] for row in rows] for k, column in self.parsed.items()}
        table._frame = None if self._frame is None else self._frame.iloc[list(rows)]
        table._faults = {k: self._faults[r] for k, r in enumerate(rows) if r in self._faults}
        return table

    def match(self, fields: Sequence[Field], allow_empty: bool = False) -> None:
        """Find the column of each field."""

        def is_clock(k: int) -> bool:
            first = next((cell for cell in self.cells[k] if str(cell)), "")
            return bool(re.match(r"\d{1,2}:\d\d", str(first)))

        columns = self.options.columns
        self.fields = headers.match_columns(self.source, self.header, fields, columns, is_clock)
        if not len(self) and not allow_empty:
            raise InputError(f"{self.source}: there is a header but no rows.")

    def has(self, name: str) -> bool:
        """Whether a field has a column."""
        return name in self.fields

    def column(self, name: str) -> list[Any]:
        """A field's cells; all empty when it has no column."""
        return self.cells[self.fields[name][0]] if self.has(name) else [""] * len(self)

    def heading(self, name: str) -> headers.Heading:
        """The key and unit in a field's header."""
        return headers.parse_heading(self.header[self.fields[name][0]] if self.has(name) else "")

    def texts(self, name: str) -> list[str]:
        """A field's cells as names."""
        return [cell_text(cell) for cell in self.column(name)]

    def place(self, row: int, name: str | None = None) -> str:
        """Where a cell is, as the user sees it."""
        column = f", column {self.header[self.fields[name][0]]!r}" if name in self.fields else ""
        return f"row {self.numbers[row]}{column}"

    def fault(self, row: int, name: str | None, complaint: str) -> None:
        """Note what is wrong with a row. The first complaint about each row is kept."""
        self._faults.setdefault(row, f"{self.place(row, name)}: {complaint}.")

    def sound_rows(self) -> list[int]:
        """The rows with no fault so far."""
        return [row for row in range(len(self)) if row not in self._faults]

    def settle(self, can_skip: bool = True) -> list[int]:
        """Report all bad rows at once, or skip them if asked. Return the rows that are left."""
        rows, count = self.sound_rows(), len(self._faults)
        if not count:
            return rows
        bad = sorted(self._faults)
        lines = "".join(f"\n  {self._faults[row]}" for row in bad[:_SHOWN])
        plural = f"{count} bad row{'s' * (count > 1)}"
        if self.options.skip_bad_rows and rows:
            rest = listing((self.numbers[row] for row in bad[_SHOWN:]), count)
            notice(f"{self.source}: skipped {plural}:{lines}" + f"\n  and rows {rest}" * bool(rest))
            return rows
        more = f"\n  and {count - _SHOWN} more." * (count > _SHOWN)
        cure = "\nCorrect the table, or go on without them with --skip-bad-rows." * (
            can_skip and bool(rows)
        )
        raise InputError(f"{self.source}: {plural}:{lines}{more}{cure}")

    def without_repeats(self, rows: Iterable[int], keys: Sequence[Hashable | None]) -> list[int]:
        """Drop each row whose key an earlier row has, with a notice. None is never a repeat."""
        first: dict[Hashable, int] = {}
        kept, repeats = [], []
        for row in rows:
            if keys[row] is None or first.setdefault(keys[row], row) == row:
                kept.append(row)
            else:
                repeats.append(f"row {self.numbers[row]} repeats {self.numbers[first[keys[row]]]}")
        if repeats:
            notice(f"{self.source}: dropped what is listed twice: {listing(repeats, 5)}.")
        return kept

    def frame(self) -> pd.DataFrame:
        """The rows under the user's headers: numbers and dates where read, and text elsewhere."""
        if self._frame is not None:
            frame = self._frame.copy()
            for k, values in self.parsed.items() if self.options.decimal else ():
                frame.isetitem(k, values)  # as text they could not be read back without the option
            return frame
        columns = {k: self.parsed.get(k, cells) for k, cells in enumerate(self.cells)}
        return pd.DataFrame(columns).set_axis(self.header, axis=1)


def _frame_cells(column: pd.Series) -> list[Any]:
    values = list(column.to_numpy()) if column.dtype == "float32" else column.tolist()
    return [
        "" if missing else value.strip() if isinstance(value, str) else value
        for value, missing in zip(values, column.isna().tolist(), strict=True)
    ]


def with_column(frame: pd.DataFrame, name: str, values: Any) -> pd.DataFrame:
    """Add a plan's column last, in place of any column of an earlier plan with that name."""
    frame = frame.loc[:, [str(heading).strip().casefold() != name for heading in frame.columns]]
    return frame.assign(**{name: values})
