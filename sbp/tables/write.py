"""Writing tables so that text stays text."""

import csv
import io
import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from sbp.core.files import FilePath, require_writable, write_atomically

SUFFIXES = (".csv", ".tsv", ".xlsx")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-]?\d*[.,]?\d*")


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    """Undo `escape`."""
    return text[1:] if text[:1] == "'" and escape(text[1:]) == text else text


def _rows(frame: pd.DataFrame) -> list[list[Any]]:
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [[str(name) for name in frame.columns], *cells]


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)
    if isinstance(cell, timedelta) and cell.days >= 0 and not cell.microseconds:
        minutes, seconds = divmod(int(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return escape(cell) if isinstance(cell, str) else cell


def to_csv(frame: pd.DataFrame, delimiter: str = ",") -> str:
    """CSV text with decimal points and ISO dates."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(_csv_cell, row) for row in _rows(frame))
    return text.getvalue()


def _to_workbook(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "plan", "A2"
    for r, row in enumerate(_rows(frame), 1):
        for c, value in enumerate(row, 1):
            # A workbook knows no time zones, and its numbers keep only 15 digits.
            zoned = isinstance(value, datetime) and value.tzinfo is not None
            if isinstance(value, str) or zoned or (isinstance(value, int) and abs(value) >= 1e15):
                sheet.cell(r, c, ILLEGAL_CHARACTERS_RE.sub(" ", str(value))).data_type = "s"
            else:
                sheet.cell(r, c, value)
    for cell in sheet[1]:
        sheet.column_dimensions[cell.column_letter].width = 20  # room for a date and a time
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def write_table(frame: pd.DataFrame, path: FilePath) -> None:
    """Write CSV, TSV or a workbook, by the path's suffix, atomically."""
    require_writable(path, SUFFIXES, ())
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_atomically(path, _to_workbook(frame))
    else:
        write_atomically(path, to_csv(frame, "\t" if suffix == ".tsv" else ","))
