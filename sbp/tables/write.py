"""Writing tables so that text stays text."""

import csv
import io
import math
import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Integral
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from sbp.core.errors import InputError
from sbp.core.files import FilePath, require_writable, write_atomically
from sbp.tables.cells import Cell, portable

SUFFIXES = (".csv", ".tsv", ".xlsx")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-]?\d*[.,]?\d*")


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    """Undo `escape`."""
    return text[1:] if text[:1] == "'" and escape(text[1:]) == text else text


def _rows(frame: pd.DataFrame) -> list[list[Cell]]:
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [[str(name) for name in frame.columns], *cells]


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)
    if isinstance(cell, timedelta) and cell.days >= 0 and not cell.microseconds:
        minutes, seconds = divmod(int(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return escape(cell) if isinstance(cell, str) else cell


def to_csv(frame: pd.DataFrame, delimiter: str = ",") -> str:
    """CSV text with decimal points and ISO dates."""
    lines: list[str] = []
    # The writer quotes a carriage return only if that is part of its line ending.
    sink = SimpleNamespace(write=lines.append)
    writer = csv.writer(sink, delimiter=delimiter, lineterminator="\r\n")
    writer.writerows(map(_csv_cell, row) for row in _rows(frame))
    return "".join(line.removesuffix("\r\n") + "\n" for line in lines)


def _is_native(value: Cell) -> bool:
    """Whether a workbook holds a value as it is. It has no time zones, and keeps 15 digits."""
    if isinstance(value, datetime | time):
        return value.tzinfo is None
    if isinstance(value, Integral):
        return abs(int(value)) < 10**15
    if isinstance(value, Decimal | float | np.floating):
        return math.isfinite(value)
    return value is None or isinstance(value, date | timedelta | np.bool_)


def _to_workbook(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.active
    sheet.title = "plan"
    sheet.freeze_panes = "B2"
    for r, row in enumerate(_rows(frame), 1):
        for c, value in enumerate(row, 1):
            if _is_native(value):
                sheet.cell(r, c, value)
            else:
                sheet.cell(r, c, portable(str(value))).data_type = "s"
    for cell in sheet[1]:
        sheet.column_dimensions[cell.column_letter].width = 20  # room for a date and a time
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _with_first(frame: pd.DataFrame, first: Sequence[str]) -> pd.DataFrame:
    rank = {heading: k for k, heading in enumerate(first)}
    order = sorted(range(frame.shape[1]), key=lambda k: rank.get(str(frame.columns[k]), len(first)))
    return frame.iloc[:, order]


def write_table(frame: pd.DataFrame, path: FilePath, first: Sequence[str] = ()) -> None:
    """Write CSV, TSV or a workbook, by the path's suffix, atomically.

    A workbook is for people, and so begins with those of the columns `first` that the frame has.
    """
    require_writable(path, SUFFIXES, ())
    suffix = Path(path).suffix.lower()
    if suffix != ".xlsx":
        write_atomically(path, to_csv(frame, "\t" if suffix == ".tsv" else ","))
        return
    try:
        workbook = _to_workbook(_with_first(frame, first))
    except OSError as error:  # openpyxl writes each sheet to a temporary file first
        raise InputError(
            f"{path}: cannot be written: {error.strerror}. A workbook is put together in the "
            "system's folder for temporary files. Make room there, or write CSV."
        ) from None
    write_atomically(path, workbook)
