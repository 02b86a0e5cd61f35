"""A table of cells that knows where each came from, and collects the faults of its rows."""

import functools
import os
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import pandas as pd

from sbp.core.errors import InputError, listing, notice, option
from sbp.core.files import FilePath
from sbp.tables import headers, layout
from sbp.tables.cells import (
    MAX_CELLS,
    MAX_ROWS,
    SHEET_ERROR,
    Cell,
    Grid,
    Score,
    cell_text,
    require_computed,
)
from sbp.tables.frames import cells_of, header_of
from sbp.tables.headers import Field
from sbp.tables.matching import Hints, match_columns
from sbp.tables.moments import Calendar
from sbp.tables.options import Options
from sbp.tables.source import read_grid
from sbp.tables.write import unescape

_SHOWN = 20
_NO_NAME = re.compile(
    r"\b(?:t\.?b\.?[nacd]|n\.?n|to be \w+|unknown|unnamed)\b|^(?:#?n/a|\W*)$", re.IGNORECASE
)


def scorer(fields: Sequence[Field], options: Options) -> Score:
    """How well a row would do as the header of these fields."""
    return functools.partial(headers.count_known, fields, options.own_columns())


class Table:
    """Cells by column. An empty cell is the empty string."""

    def __init__(
        self, grid: Grid, header: Sequence[str], options: Options, frame: pd.DataFrame | None = None
    ) -> None:
        self.source = grid.source
        self.delimiter = grid.delimiter
        self.options = options
        self.written = list(header)
        self.header = headers.distinct(header)
        self.numbers = [number for number, _ in grid.rows]
        self.fields: dict[str, tuple[int, ...]] = {}
        self.parsed: dict[int, list[Cell]] = {}  # columns as numbers and dates, for the plan
        self.forms: dict[str, str] = {}  # how each field was read, in words
        self.values: dict[str, list[Cell]] = {}  # and as what, where `parsed` does not show that
        self.inputs: tuple[str, ...] = ()  # the files that it came from
        self.unselected: list[list[Cell]] | None = None  # the cells before `where`
        self.day_first = options.day_first  # as given, or as its dates showed; None if neither
        self.unused_keys = grid.unused_keys
        self.consulted: set[int] = set()  # the columns by which rows were chosen or grouped
        self.sides: tuple[Table, ...] = ()  # the tables that were read beside this one
        self._frame = frame
        self._faults: dict[int, str] = {}
        self._unread = Counter[str]()  # the shapes of the cells that could not be read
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
        return cls.of_grid(read_grid(path, scorer(fields, options), options), fields, options, path)

    @classmethod
    def of_grid(
        cls, grid: Grid, fields: Sequence[Field], options: Options, path: FilePath
    ) -> "Table":
        """As `read`, from the rows of a file."""
        header, rows = layout.split_header(grid, scorer(fields, options))
        table = cls(grid._replace(rows=rows), header, options)
        table.inputs = (os.path.abspath(path),)
        if grid.delimiter:
            table.cells = [
                [unescape(cell) if cell[:1] == "'" else cell for cell in column]
                for column in table.cells
            ]
        for k, lacking in table._calendar().sparse_dates().items():
            dates = table.cells[k]
            above = set(lacking)
            last = dates[0]
            for row, cell in enumerate(dates):
                dates[row] = last if row in above else cell
                last = last if dates[row] == "" else dates[row]
            if lacking:
                notice(f"{table.source}: an empty {header[k]!r} is taken from the row above.")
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
        table = cls(Grid(source, []), header_of(frame), options, frame)
        table.numbers = list(range(1, len(frame) + 1))
        table.cells = [cells_of(column) for _, column in frame.items()]
        if frame.shape[1] and (blank := frame.isna().all(axis=1).tolist()) and any(blank):
            table = table.take([row for row in range(len(table)) if not blank[row]])
        return table.selected()

    def __len__(self) -> int:
        return len(self.numbers)

    def selected(self) -> "Table":
        """The rows that the option `where` keeps."""
        table = self
        for name, wanted in self.options.where.items():
            chosen = table.select(name, wanted)
            unnamed = {table.numbers[row] for row in table.groups(name).get("", [])}
            if unnamed := unnamed - set(chosen.numbers):
                rows = listing(sorted(unnamed))
                notice(f"{self.source}: these rows have no {name}, and are left out too: {rows}.")
            table = chosen
        return table

    def select(self, name: str, wanted: Any) -> "Table":
        """The rows that have this value, or one of these values, in a column."""
        groups = self.groups(name)
        values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        rows: set[int] = set()
        for value in map(_group_text, values):
            if value not in groups:
                known = listing(sorted(groups), 60)
                raise InputError(f"{self.source}: no row has {name}={value}. Its values: {known}.")
            rows.update(groups[value])
        return self.take(sorted(rows), as_evidence=True)

    def evidence(self, k: int) -> list[Cell]:
        """A column with the rows that `where` left out, since they too show its form."""
        return (self.unselected or self.cells)[k]

    def groups(self, name: str, pattern: str | None = None) -> dict[str, list[int]]:
        """The rows that share each value of a column, or the part of it that `pattern` finds."""
        groups: dict[str, list[int]] = {}
        k = headers.find_column(self.source, self.header, name)
        require_computed(self.source, self.cells[k])
        self.consulted.add(k)
        try:
            finder = re.compile(pattern or "(?s).*")
        except (re.error, TypeError) as error:
            raise InputError(
                f"{option('by_pattern', pattern)} is no regular expression: {error}."
            ) from None
        for row, text in enumerate(map(_group_text, self.parsed.get(k, self.cells[k]))):
            part = found[min(1, finder.groups)] if (found := finder.search(text)) else None
            groups.setdefault((part or text).strip(), []).append(row)
        return groups

    def take(self, rows: Sequence[int], as_evidence: bool = False) -> "Table":
        """A table of these rows alone. `as_evidence` lets the others still show a column's form."""
        table = Table(Grid(self.source, [], self.delimiter), self.written, self.options)
        table.fields = self.fields
        table.forms = self.forms
        table.inputs = self.inputs
        table.day_first = self.day_first
        table.unused_keys = self.unused_keys
        table.consulted = self.consulted
        table.sides = self.sides
        table.unselected = (self.unselected or self.cells) if as_evidence else None
        table.values = {name: [own[row] for row in rows] for name, own in self.values.items()}
        table.numbers = [self.numbers[row] for row in rows]
        table.cells = [[column[row] for row in rows] for column in self.cells]
        table.parsed = {k: [column[row] for row in rows] for k, column in self.parsed.items()}
        table._frame = None if self._frame is None else self._frame.iloc[list(rows)]
        table._faults = {k: self._faults[r] for k, r in enumerate(rows) if r in self._faults}
        return table

    def _calendar(self) -> Calendar:
        units = [headers.parse_heading(heading).unit for heading in self.header]
        return Calendar(self.header, self.unselected or self.cells, units)

    def match(self, fields: Sequence[Field], plan: bool = False, hints: Hints = dict) -> None:
        """Find the columns of each field. Unless this is a `plan`, leave out totals and notes.

        `hints()` gives the header to suggest for a field, should its column not be found.
        """
        calendar = self._calendar()
        self.fields = match_columns(self.source, self.header, fields, self.options, calendar, hints)
        if not len(self) and not plan:
            raise InputError(f"{self.source}: there is a header but no rows.")
        moments = [field.name for field in fields if field.moment and self.has(field.name)]
        main = [f.name for f in fields if self.has(f.name) and (f.required or f.moment)]
        needed = [self.cells[self.fields[name][-1]] for name in main]
        if not plan and (rows := set(layout.summary_rows(self.cells, needed, self.column("ship")))):
            numbers = listing(self.numbers[row] for row in sorted(rows))
            notice(f"{self.source}: left out rows that hold a total or a note: {numbers}.")
            kept = [row for row in range(len(self)) if row not in rows]
            vars(self).update(vars(self.take(kept, as_evidence=bool(self.unselected))))
        used = {k for found in self.fields.values() for k in found}
        require_computed(self.source, (cell for k in used for cell in self.cells[k]))
        self._find_errors(sorted(used))
        self._restate(moments, calendar)
        if not plan and any(field.moment for field in fields):
            self._mention_other_times(used, moments, calendar)

    def _find_errors(self, columns: list[int]) -> None:
        """A spreadsheet's error is a fault even among names. But #N/A also stands for "none"."""
        if failed := [repr(self.header[k]) for k in columns if "#N/A" in self.cells[k]]:
            notice(f"{self.source}: #N/A counts as an empty cell, in {listing(failed)}.")
        for name, (k, *_) in self.fields.items():
            for row, cell in enumerate(self.cells[k]):
                if type(cell) is str and SHEET_ERROR.fullmatch(cell):
                    self.fault(row, name, f"{cell!r} cannot be read; mend the formula that gave it")

    def _restate(self, moments: list[str], calendar: Calendar) -> None:
        """Write as dates and times the numbers that stand for them."""
        found = [self.fields[name] for name in moments]
        dated = [own[0] for own in found if calendar.kind(own[0]) in ("date", "moment")]
        if dated and len(found[-1]) == 1 and (end := found[-1][0]) != dated[0]:
            bare = calendar.coding(end) in ("hhmm", "h.mm") or len(found[0]) > 1
            if calendar.has_clocks(end) or (bare and calendar.bare(end)):
                found[-1] = self.fields[moments[-1]] = (dated[0], end)  # it ends on that day
        form = calendar.bare(*(own[-1] for own in found))
        if all(len(own) == 1 for own in found):  # with no date, only 830 beside 9:15 is a time
            beside_clocks = any(calendar.kind(own[0]) == "clock" for own in found)
            form = "hhmm" if form == "hhmm" and beside_clocks else ""
        for k in dict.fromkeys(k for own in found for k in own):
            before = self.cells[k]
            if calendar.coding(k) == "hhmm" and not (dated or form):
                continue  # 0010 beside 0075 is a padded number
            self.cells[k] = calendar.restated(k, before, "" if k in dated else form)
            if self.cells[k] is not before and len(self):
                pairs = zip(before, self.cells[k], strict=True)
                was, now = next((p for p in pairs if p[0] != p[1]), (None, None))
                if was is not None:
                    notice(f"{self.source}, column {self.header[k]!r}: read {was} as {now}.")
        for date, clock in calendar.guessed & {*found}:
            notice(
                f"{self.source}: took {self.header[clock]!r} as the time of {self.header[date]!r}."
            )

    def _mention_other_times(self, used: set[int], moments: list[str], calendar: Calendar) -> None:
        """Dates and times change nothing only if they are all equal, or repeat those that are read."""
        read = [self.cells[k] for name in moments for k in self.fields[name]]
        kinds = {calendar.kind(k) for name in moments for k in self.fields[name]}
        timed = bool(kinds & {"moment", "clock"})  # then an 0115 is sooner a voyage's number
        unused = [
            repr(self.header[k])
            for k, cells in enumerate(self.cells)
            if k not in used
            and calendar.kind(k) in ("moment", "date", "clock")
            and (calendar.coding(k) in ("", "compact") or not (timed or "number" in kinds))
            and not (calendar.is_paperwork(k) and kinds & {"moment", "date"} and timed)
            and (calendar.kind(k) != "date" or calendar.varies(k))
            and not any(
                all(str(a) in str(b) for a, b in zip(cells, own, strict=True)) for own in read
            )
        ]
        if unused:
            notice(
                f"{self.source}: these columns hold dates or times, and are not used: "
                f"{listing(unused)}. {option('columns')} names the right ones, and DATE+TIME joins two."
            )

    def has(self, name: str) -> bool:
        """Whether a field has a column."""
        return name in self.fields

    def has_column(self, heading: str) -> bool:
        """Whether there is a column with this header, in any case or spacing."""
        key = headers.parse_heading(heading).key
        return any(headers.parse_heading(own).key == key for own in self.header)

    def column(self, name: str) -> list[Cell]:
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

    def fault(self, row: int, name: str | None, complaint: str, unread: Cell = "") -> None:
        """Note what is wrong with a row. The first complaint about each row is kept."""
        if row not in self._faults and re.search(r"\d", str(unread)):
            self._unread[re.sub(r"\d+", "0", str(unread))] += 1
        self._faults.setdefault(row, f"{self.place(row, name)}: {complaint}.")

    def sound_rows(self) -> list[int]:
        """The rows with no fault so far."""
        return [row for row in range(len(self)) if row not in self._faults]

    def settle(self, can_skip: bool = True) -> list[int]:
        """Report all bad rows at once, or skip them if asked. Return the rows that are left."""
        rows = self.sound_rows()
        count = len(self._faults)
        if not count:
            return rows
        bad = sorted(self._faults)
        lines = "".join(f"\n  {self._faults[row]}" for row in bad[:_SHOWN])
        what = "1 bad row" if count == 1 else f"{count} bad rows"
        if self.options.skip_bad_rows and rows:
            if count > _SHOWN:
                lines += (
                    f"\n  and rows {listing((self.numbers[row] for row in bad[_SHOWN:]), count)}"
                )
            notice(f"{self.source}: skipped {what}:{lines}")
            return rows
        if count > _SHOWN:
            lines += f"\n  and {count - _SHOWN} more."
        if can_skip and rows and not self.options.side:
            lines += f"\n{self._cure()}"
        raise InputError(f"{self.source}: {what}:{lines}")

    def _cure(self) -> str:
        """What to do about the bad rows, by what most of them have in common."""
        if self._faults.keys() & layout.lone_rows(self.cells):
            return (
                "A heading between rows cannot be read. Put what it says in a column, or delete it."
            )
        if any("0:0" in shape or n >= max(2, len(self) / 5) for shape, n in self._unread.items()):
            return "These look like data in a form that is not known. Write them as asked."
        backwards = sum(" is before " in fault for fault in self._faults.values())
        if backwards > max(2, len(self.sound_rows())):
            return "Most rows end before they start. See that these are the right columns."
        skip = option("skip_bad_rows", True)
        return f"Correct the table, or leave these rows out of the plan with {skip}."

    def without_repeats(self, rows: Iterable[int], keys: Sequence[tuple[Any, ...]]) -> list[int]:
        """Drop each row whose key an earlier row has, with a notice.

        A key starts with a ship's name. Two ships with no name yet, such as TBN, are two ships.
        """
        first: dict[Hashable, int] = {}
        kept = []
        repeats = []
        for row in rows:
            if first.setdefault(keys[row], row) == row or _NO_NAME.search(keys[row][0]):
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
            if self.options.decimal:  # as text they could not be read back without the option
                for k, values in self.parsed.items():
                    frame.isetitem(k, values)
            return frame
        columns = {k: self.parsed.get(k, cells) for k, cells in enumerate(self.cells)}
        return pd.DataFrame(columns).set_axis(self.written, axis=1)

    def put(self, name: str, heading: str, cells: list[Cell]) -> None:
        """Replace a field's cells, or give it a new column under this heading."""
        k = self.fields.setdefault(name, (len(self.header),))[0]
        if k == len(self.header):
            self.written = [*self.written, heading]
            self.header = headers.distinct(self.written)
        self.cells = [*self.cells[:k], cells, *self.cells[k + 1 :]]
        if self.unselected:
            self.unselected = [*self.unselected[:k], cells, *self.unselected[k + 1 :]]
        if self._frame is not None:
            self._frame = self._frame.copy()
            self._frame[[*self._frame.columns, heading][k]] = cells


def _group_text(cell: Cell) -> str:
    return cell_text(cell).removesuffix(" 00:00:00")  # a workbook's dates all have a time
