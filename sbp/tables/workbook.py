"""A sheet of a workbook, as it looks on screen.

openpyxl reads xlsx, since only it tells a cell's format. calamine reads xls, xlsb and ods.
Neither tells all that is hidden, merged or uncomputed, so that is taken from the file itself.
"""

import bisect
import html
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from xml.etree import ElementTree

from sbp.core.errors import InputError, listing, notice
from sbp.tables.cells import (
    HEADER_WITHIN,
    MAX_CELLS,
    MAX_COLUMNS,
    Grid,
    Row,
    Score,
    Uncomputed,
    filled,
    too_large,
)
from sbp.tables.dates import parse_span

MAX_UNPACKED_BYTES = 200 * 2**20
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>([^<]*)</[\w:]+>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_ROW = re.compile(rb"\x08\x02\x10\x00(..).{10}(.)", re.DOTALL)
_XLS_FORMULA = re.compile(rb"\x06\x00.\x00(..)(.\x00)..\x03\x00{5}\xff\xff\x00{6}", re.DOTALL)
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class _Look(NamedTuple):
    """What a sheet shows beyond its values. Rows and columns count from 1."""

    merged: list[tuple[int, int, int, int]]  # left, top, right and bottom
    hidden: list[int]  # rows
    uncomputed: dict[tuple[int, int], str]  # by row and column


class _Xlsx:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        import openpyxl

        self._archive = archive
        self._book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        self.visible = {s.title: s.sheet_state == "visible" for s in self._book.worksheets}

    def values(self, name: str) -> Iterator[list[Any]]:
        self._book[name].reset_dimensions()  # a sheet's stated size is often wrong
        for row in self._book[name].rows:
            yield [self._shown(cell) for cell in row]

    def _shown(self, cell: Any) -> Any:
        value = cell.value
        if type(value) is int and re.fullmatch(r'0?0["\\]?:?"?00', cell.number_format):
            return f"{value // 100:02}{':' * (':' in cell.number_format)}{value % 100:02}"
        if isinstance(value, datetime) and value.year < 1911:
            from openpyxl.utils.datetime import to_excel

            return _Days(to_excel(value, self._book.epoch))
        return value

    def look(self, name: str) -> _Look:
        from openpyxl.utils import coordinate_to_tuple, range_boundaries

        xml = self._archive.read(vars(self._book[name])["_worksheet_path"])
        merged = re.findall(rb'mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"', xml)
        rows = re.findall(rb'<(?:\w+:)?row\b(?=[^<>]*\bhidden="[1t])[^<>]*?\br="(\d+)"', xml)
        formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >/]", xml) else []
        # Programs that cannot compute store nothing or zero, and ask for a recalculation.
        asked = re.search(rb'fullCalcOnLoad="[1t]', self._archive.read("xl/workbook.xml"))
        never = asked and all(value in (b"", b"0") for *_, value in formulas)
        uncomputed = {
            coordinate_to_tuple(at[1].decode()): "=" + html.unescape(text.decode())
            for tag, text, value in formulas
            if (never or not (value or b'"str"' in tag)) and (at := re.search(rb'r="(\w+)"', tag))
        }
        ranges = [range_boundaries(cells.decode()) for cells in merged]
        return _Look(ranges, list(map(int, rows)), uncomputed)


class _Other:
    def __init__(self, data: bytes, archive: zipfile.ZipFile | None) -> None:
        import python_calamine as calamine

        self._data = data
        self._ods = archive if archive and "content.xml" in archive.namelist() else None
        self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = calamine.SheetVisibleEnum.Visible
        self.visible = {s.name: s.visible == shown for s in self._book.sheets_metadata}

    def values(self, name: str) -> Iterator[list[Any]]:
        sheet = self._book.get_sheet_by_name(name)
        if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
            raise too_large(f"Sheet {name!r}")
        for row in sheet.to_python(skip_empty_area=False):
            yield [self._shown(cell) for cell in row]

    def _shown(self, cell: Any) -> Any:
        if type(cell) is str and cell.startswith("PT") and self._ods and cell.endswith("S"):
            seconds = parse_span(cell)  # calamine passes on a time of a day or more as its text
            cell = cell if seconds is None else timedelta(seconds=float(seconds))
        if type(cell) is date:
            cell = datetime.combine(cell, time())
        if isinstance(cell, datetime) and cell.year < 1911:
            days = (cell - datetime(1899, 12, 31)) / timedelta(1)
            return _Days(days + (days >= 60))  # spreadsheets count a 29th of February 1900
        return int(cell) if type(cell) is float and cell.is_integer() else cell

    def look(self, name: str) -> _Look:
        if self._ods is None:
            ranges = self._book.get_sheet_by_name(name).merged_cell_ranges or []
            merged = [(a + 1, r + 1, b + 1, s + 1) for (r, a), (s, b) in ranges]
            return _Look(merged, *self._records(name))

        def count(element: Any, what: str) -> int:
            return int(element.get(f"{_ODS}number-{what}", 1))

        tables = ElementTree.fromstring(self._ods.read("content.xml")).iter(f"{_ODS}table")
        look, top = _Look([], [], {}), 1
        for row in next(t for t in tables if t.get(f"{_ODS}name") == name).iter(f"{_ODS}table-row"):
            left = 1
            for cell in row:
                wide, high = count(cell, "columns-spanned"), count(cell, "rows-spanned")
                if wide * high > 1:
                    look.merged.append((left, top, left + wide - 1, top + high - 1))
                if (text := cell.get(f"{_ODS}formula")) and not len(cell):
                    look.uncomputed[top, left] = text.removeprefix("of:")
                left += count(cell, "columns-repeated")
            if row.get(f"{_ODS}visibility", "visible") != "visible":
                look.hidden.append(top)
            top += count(row, "rows-repeated")
        return look

    def _records(self, name: str) -> tuple[list[int], dict[tuple[int, int], str]]:
        """The hidden rows and uncomputed formulas of an xls sheet, from its binary records."""
        sheets = self._data.split(_XLS_SHEET)[1:]
        if len(sheets) != len(self.visible):
            return [], {}
        own = sheets[list(self.visible).index(name)]

        def number(word: bytes) -> int:
            return int.from_bytes(word, "little") + 1

        hidden = [number(row) for row, flags in _XLS_ROW.findall(own) if flags[0] & 0x20]
        return hidden, {(number(r), number(c)): "=..." for r, c in _XLS_FORMULA.findall(own)}


class _Days(float):
    """The number in a time cell that holds a day or more."""


def _time_typed(days: float, typed: list[str]) -> Any:
    """27:00 is stored as 1.125 days. 900, typed for 9:00, is stored as 900 days."""
    if days < 3:
        return timedelta(seconds=round(days * 86400))
    hours, minutes = divmod(days, 100)
    if days.is_integer() and 1 <= hours <= 24 and minutes < 60:
        typed.append(f"{days:g} as {hours:.0f}:{minutes:02.0f}")
        return timedelta(hours=hours, minutes=minutes)
    return f"{days:g} days, in a time cell"


def _choose(book: Any, source: str, score: Score) -> str:
    """The visible sheet with the best header."""
    merits = {}
    for name, visible in book.visible.items():
        head = list(itertools.islice(filled(book.values(name), source), HEADER_WITHIN))
        known = max((score(cells) for _, cells in head), default=0)
        merits[name] = (visible and bool(head), known, bool(head))
    sheet = max(merits, key=merits.__getitem__)
    if rivals := [
        name for name in merits if name != sheet and merits[name][1:] >= merits[sheet][1:]
    ]:
        others = listing(name + " (hidden)" * (not book.visible[name]) for name in rivals)
        notice(f"{source}: read sheet {sheet!r}. --sheet picks {others}.")
    return sheet


def _as_shown(rows: Iterable[Row], look: _Look, source: str) -> list[Row]:
    cells, typed = dict(rows), list[str]()

    def put(row: int, column: int, value: Any) -> None:
        if column > MAX_COLUMNS:
            raise too_large(source)
        own = cells.setdefault(row, [])
        own += [""] * (column - len(own))
        own[column - 1] = value

    for own in cells.values():
        for k, cell in enumerate(own):
            if type(cell) is timedelta and cell.days >= 100 and not cell.seconds:
                own[k] = _time_typed(float(cell.days), typed)
            elif type(cell) is _Days:
                own[k] = _time_typed(cell, typed)
    for (row, column), text in look.uncomputed.items():
        put(row, column, Uncomputed(text))
    numbers, work = sorted(cells), 0
    for left, top, right, bottom in look.merged:
        own = cells.get(top, [])
        covered = numbers[bisect.bisect_left(numbers, top) : bisect.bisect_right(numbers, bottom)]
        if (work := work + len(covered) * (right - left + 1) + len(own)) > MAX_CELLS:
            raise too_large(source)
        if len(own) >= left and own[left - 1] != "" and own.count("") < len(own) - 1:  # no title
            for row, column in itertools.product(covered, range(left, right + 1)):
                put(row, column, own[left - 1])
    if typed:
        notice(f"{source}: in time cells, read {listing(dict.fromkeys(typed), 5)}.")
    if hidden := [row for row in look.hidden if row in cells]:
        notice(
            f"{source}: hidden rows are read too: {listing(hidden)}. "
            "To leave them out, delete them or use --where."
        )
    return [(row, cells[row]) for row in numbers]


def read_workbook(data: bytes, source: str, score: Score, sheet: str | None) -> Grid:
    """The named sheet, or the one whose header has the best `score`."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive and sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES >> 20
            raise InputError(f"{source}: unpacked, it is over {limit} MB. Save it as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            xlsx = archive and "xl/workbook.xml" in archive.namelist()
            book = _Xlsx(data, archive) if archive and xlsx else _Other(data, archive)
            sheet = _choose(book, source, score) if sheet is None else sheet
            names = {name.casefold(): name for name in book.visible}
            if (name := names.get(sheet.casefold())) is None:
                known = listing(book.visible)
                raise InputError(f"{source}: no sheet {sheet!r}. Its sheets: {known}.")
            source += f", sheet {name!r}" * (len(names) > 1)
            return Grid(
                source, _as_shown(filled(book.values(name), source), book.look(name), source)
            )
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # damage shows in zipfile, zlib, XML, or as a panic in calamine
        raise InputError(
            f"{source}: this workbook cannot be read ({error}). "
            "Open it in a spreadsheet, and save it as xlsx or CSV with no password."
        ) from None
