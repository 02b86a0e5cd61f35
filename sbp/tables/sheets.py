"""The formats of workbook: each gives a sheet's values, and what it shows beyond them.

openpyxl reads xlsx and xlrd reads xls, since they tell a cell's format. calamine reads ods and xlsb.
What a library does not tell of hidden, merged, failed or uncomputed cells is taken from the file.
"""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from xml.etree import ElementTree

from sbp.tables.cells import MAX_CELLS, MAX_COLUMNS, SHEET_ERROR, Cell, Uncomputed, too_large
from sbp.tables.dates import parse_span

_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>([^<]*)</[\w:]+>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/(main|relationships)")
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_FORMULA = re.compile(rb"\x06\x00.\x00(..)(.\x00)..\x03\x00{5}\xff\xff\x00{6}", re.DOTALL)
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_Range = tuple[int, int, int, int]  # of cells: left, top, right, bottom
_FIRST_DATE = 1911  # a time cell with an earlier date holds a count of days, and no date


@dataclass
class Look:
    """What a sheet shows beyond its values. Rows and columns count from 1."""

    merged: list[_Range] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    formulas: dict[tuple[int, int], str] = field(default_factory=dict)  # failed or uncomputed


class Days(float):
    """The number in a time cell that holds a day or more."""


def _as_in_excel(value: Cell, number_format: str, epoch: datetime) -> Cell:
    if type(value) is int and re.fullmatch(r'0?0["\\]?:?"?00', number_format):
        colon = ":" if ":" in number_format else ""
        return f"{value // 100:02}{colon}{value % 100:02}"
    if isinstance(value, datetime) and value.year < _FIRST_DATE:
        from openpyxl.utils.datetime import to_excel

        return Days(to_excel(value, epoch))
    return value


def _transitional(archive: zipfile.ZipFile) -> zipfile.ZipFile:
    """A Strict Open XML workbook under the usual namespaces, which alone openpyxl knows."""
    usual = rb"http://schemas.openxmlformats.org/\1/2006/\2"
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as renamed:
        for name in archive.namelist():
            renamed.writestr(name, _STRICT.sub(usual, archive.read(name)))
    return zipfile.ZipFile(data)


class Xlsx:
    """Office Open XML, strict or not."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        import openpyxl

        strict = _STRICT.search(archive.read("xl/workbook.xml"))
        self._archive = _transitional(archive) if strict else archive
        self._book = openpyxl.load_workbook(self._archive.fp, read_only=True, data_only=True)
        self.visible = {s.title: s.sheet_state == "visible" for s in self._book.worksheets}

    def values(self, name: str) -> Iterator[list[Cell]]:
        self._book[name].reset_dimensions()  # a sheet's stated size is often wrong
        for row in self._book[name].rows:
            yield [_as_in_excel(cell.value, cell.number_format, self._book.epoch) for cell in row]

    def look(self, name: str) -> Look:
        from openpyxl.utils import coordinate_to_tuple, range_boundaries

        xml = self._archive.read(vars(self._book[name])["_worksheet_path"])
        look = Look()
        for cells in re.findall(rb'mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
            look.merged.append(range_boundaries(cells.decode()))
        for row in re.findall(rb'<(?:\w+:)?row\b(?=[^<>]*\bhidden="[1t])[^<>]*?\br="(\d+)"', xml):
            look.hidden_rows.append(int(row))
        for tag in re.findall(rb'<(?:\w+:)?col\b(?=[^<>]*\b(?:hidden="[1t]|width="0"))[^<>]*', xml):
            ends = dict(re.findall(rb'\b(min|max)="(\d+)"', tag))
            look.hidden_columns += range(int(ends[b"min"]), min(int(ends[b"max"]), MAX_COLUMNS) + 1)
        formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >/]", xml) else []
        # Programs that cannot compute store nothing or zero, and ask for a recalculation.
        asked = re.search(rb'fullCalcOnLoad="[1t]', self._archive.read("xl/workbook.xml"))
        never = asked and all(value in (b"", b"0") for *_, value in formulas)
        for tag, text, value in formulas:
            if (never or not (value or b'"str"' in tag)) and (at := re.search(rb'r="(\w+)"', tag)):
                formula = Uncomputed("=" + html.unescape(text.decode()))
                look.formulas[coordinate_to_tuple(at[1].decode())] = formula
        return look


class Xls:
    """Excel's binary format up to 2003."""

    def __init__(self, data: bytes) -> None:
        import xlrd
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

        self._data = data
        self._book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,  # of the container, as several exporters write it
        )
        self._epoch = MAC_EPOCH if self._book.datemode else WINDOWS_EPOCH
        self.visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def values(self, name: str) -> Iterator[list[Cell]]:
        for row in self._book.sheet_by_name(name).get_rows():
            yield [self._shown(cell) for cell in row]

    def _shown(self, cell: Cell) -> Cell:
        import xlrd

        value = cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(value)
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return value
        style = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
        number_format = (style and style.format_str) or ""
        if cell.ctype == xlrd.XL_CELL_DATE:
            from openpyxl.styles.numbers import is_timedelta_format
            from openpyxl.utils.datetime import from_excel

            try:
                value = from_excel(value, self._epoch, is_timedelta_format(number_format))
            except (OverflowError, ValueError):
                return "#VALUE!"
        elif value.is_integer():
            value = int(value)
        return _as_in_excel(value, number_format, self._epoch)

    def look(self, name: str) -> Look:
        sheet = self._book.sheet_by_name(name)
        look = Look()
        for top, bottom, left, right in sheet.merged_cells:
            look.merged.append((left + 1, top + 1, right, bottom))
        look.hidden_rows = [k + 1 for k, row in sheet.rowinfo_map.items() if row.hidden]
        look.hidden_columns = [
            k + 1 for k, column in sheet.colinfo_map.items() if column.hidden or not column.width
        ]
        # xlrd gives a formula with no value as empty text, so those are found by their records.
        parts = self._data.split(_XLS_SHEET)[1:]
        if len(parts) == len(self.visible):
            for words in _XLS_FORMULA.findall(parts[list(self.visible).index(name)]):
                row, column = (int.from_bytes(word, "little") + 1 for word in words)
                look.formulas[row, column] = Uncomputed("=...")
        return look


class ValuesOnly:
    """Cell format that calamine reads, such as xlsb. Of its look, only merged cells are known."""

    def __init__(self, data: bytes) -> None:
        import python_calamine as calamine

        self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = calamine.SheetVisibleEnum.Visible
        self.visible = {s.name: s.visible == shown for s in self._book.sheets_metadata}

    def values(self, name: str) -> Iterator[list[Cell]]:
        sheet = self._book.get_sheet_by_name(name)
        if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
            raise too_large(f"Sheet {name!r}")
        for row in sheet.to_python(skip_empty_area=False):
            yield [self._shown(cell) for cell in row]

    def _shown(self, cell: Cell) -> Cell:
        if type(cell) is date:
            cell = datetime.combine(cell, time())
        if isinstance(cell, datetime) and cell.year < _FIRST_DATE:
            return Days(self._days_until(cell))
        return int(cell) if type(cell) is float and cell.is_integer() else cell

    def _days_until(self, moment: datetime) -> float:
        days = (moment - datetime(1899, 12, 31)) / timedelta(1)
        return days + 1 if days >= 60 else days  # Excel counts a 29th of February 1900

    def look(self, name: str) -> Look:
        ranges = self._book.get_sheet_by_name(name).merged_cell_ranges or []
        return Look([(a + 1, r + 1, b + 1, s + 1) for (r, a), (s, b) in ranges])


class Ods(ValuesOnly):
    """OpenDocument."""

    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        super().__init__(data)
        self._content = ElementTree.fromstring(archive.read("content.xml"))
        stated = (node.get(f"{_ODS}date-value") for node in self._content.iter(f"{_ODS}null-date"))
        self._epoch = datetime.fromisoformat(next(stated, None) or "1899-12-30")

    def _shown(self, cell: Cell) -> Cell:
        if type(cell) is str and cell.startswith("PT") and cell.endswith("S"):
            seconds = parse_span(cell)  # calamine passes on a time of a day or more as its text
            cell = cell if seconds is None else timedelta(seconds=float(seconds))
        return super()._shown(cell)

    def _days_until(self, moment: datetime) -> float:
        return (moment - self._epoch) / timedelta(1)

    def look(self, name: str) -> Look:
        def count(element: ElementTree.Element, what: str) -> int:
            return int(element.get(f"{_ODS}number-{what}", 1))

        def is_hidden(element: ElementTree.Element) -> bool:
            return element.get(f"{_ODS}visibility", "visible") != "visible"

        table = next(t for t in self._content.iter(f"{_ODS}table") if t.get(f"{_ODS}name") == name)
        look = Look()
        left = 1
        for column in table.iter(f"{_ODS}table-column"):
            right = left + count(column, "columns-repeated")
            if is_hidden(column):
                look.hidden_columns += range(left, min(right, MAX_COLUMNS + 1))
            left = right
        top = 1
        for row in table.iter(f"{_ODS}table-row"):
            left = 1
            for cell in row:
                wide = count(cell, "columns-spanned")
                high = count(cell, "rows-spanned")
                if wide * high > 1:
                    look.merged.append((left, top, left + wide - 1, top + high - 1))
                if formula := cell.get(f"{_ODS}formula"):
                    shown = "".join(text for p in cell.findall("{*}p") for text in p.itertext())
                    if not len(cell):
                        look.formulas[top, left] = Uncomputed(formula.removeprefix("of:"))
                    elif shown == "#N/A" or SHEET_ERROR.fullmatch(shown):
                        look.formulas[top, left] = shown
                left += count(cell, "columns-repeated")
            if is_hidden(row):
                look.hidden_rows.append(top)
            top += count(row, "rows-repeated")
        return look
