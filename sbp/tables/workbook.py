"""A sheet of a workbook, as it looks on screen, whatever its format."""

import bisect
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterable
from datetime import timedelta

from sbp.core.errors import InputError, listing, notice, option
from sbp.tables.cells import (
    HEADER_WITHIN,
    MAX_CELLS,
    MAX_COLUMNS,
    Cell,
    Grid,
    Row,
    Score,
    filled,
    too_large,
)
from sbp.tables.options import Options
from sbp.tables.sheets import Days, Look, Ods, ValuesOnly, Xls, Xlsx

MAX_UNPACKED_BYTES = 200 * 2**20


def _time_typed(days: float, typed: list[str]) -> timedelta | str:
    """27:00 is stored as 1.125 days. 900, typed for 9:00, is stored as 900 days."""
    if days < 3:
        return timedelta(seconds=round(days * 86400))
    hours, minutes = divmod(days, 100)
    if days.is_integer() and 1 <= hours <= 24 and minutes < 60:
        typed.append(f"{days:g} as {hours:.0f}:{minutes:02.0f}")
        return timedelta(hours=hours, minutes=minutes)
    return f"{days:g} days, in a time cell"


def _choose(book: Xlsx | Xls | ValuesOnly, source: str, score: Score, side: str) -> str:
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
        others = listing(name if book.visible[name] else f"{name} (hidden)" for name in rivals)
        cure = (
            "If you mean another, save it as a file of its own:"
            if side
            else f"{option('sheet')} picks"
        )
        notice(f"{source}: read sheet {sheet!r}. {cure} {others}.")
    return sheet


def _as_shown(rows: Iterable[Row], look: Look, source: str) -> list[Row]:
    cells = dict(rows)
    typed = list[str]()

    def put(row: int, column: int, value: Cell) -> None:
        if column > MAX_COLUMNS:
            raise too_large(source)
        own = cells.setdefault(row, [])
        own += [""] * (column - len(own))
        own[column - 1] = value

    for own in cells.values():
        for k, cell in enumerate(own):
            if type(cell) is timedelta and cell.days >= 100 and not cell.seconds:
                own[k] = _time_typed(float(cell.days), typed)
            elif type(cell) is Days:
                own[k] = _time_typed(cell, typed)
    for (row, column), text in look.formulas.items():
        put(row, column, text)
    numbers = sorted(cells)
    work = 0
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
    return [(row, cells[row]) for row in numbers]


def _mention_hidden(rows: list[Row], look: Look, source: str, side: str) -> None:
    from openpyxl.utils import get_column_letter

    if hidden := sorted({number for number, _ in rows}.intersection(look.hidden_rows)):
        cure = "delete them" if side else f"delete them or use {option('where')}"
        notice(f"{source}: hidden rows are read too: {listing(hidden)}. To leave them out, {cure}.")
    columns = []
    for k in sorted(set(look.hidden_columns)):
        own = (cells[k - 1] for _, cells in rows if len(cells) >= k > 0 and cells[k - 1] != "")
        if (first := next(own, None)) is not None:
            columns.append(f"{get_column_letter(k)} ({str(first)[:40]!r})")
    if columns:
        notice(
            f"{source}: hidden columns are read too: {listing(columns)}. "
            "To leave them out, delete them."
        )


def _open(data: bytes, source: str) -> Xlsx | Xls | ValuesOnly:
    if not data.startswith(b"PK"):
        return Xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES >> 20
        raise InputError(f"{source}: unpacked, it is over {limit} MB. Save it as CSV.")
    if "xl/workbook.xml" in archive.namelist():
        return Xlsx(archive)
    if "content.xml" in archive.namelist():
        return Ods(data, archive)
    book = ValuesOnly(data)
    notice(
        f"{source}: in this format, error cells look empty and hidden cells look like any others. "
        "To have those checked, save it as xlsx."
    )
    return book


def read_workbook(data: bytes, source: str, score: Score, options: Options) -> Grid:
    """The sheet that the options name, or the one whose header has the best `score`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = _open(data, source)
            sheet = options.sheet
            if sheet is None:
                sheet = _choose(book, source, score, options.side)
            names = {name.casefold(): name for name in book.visible}
            if (name := names.get(sheet.casefold())) is None:
                known = listing(book.visible)
                raise InputError(f"{source}: no sheet {sheet!r}. Its sheets: {known}.")
            if len(names) > 1:
                source += f", sheet {name!r}"
            look = book.look(name)
            rows = _as_shown(filled(book.values(name), source), look, source)
            _mention_hidden(rows, look, source, options.side)
            return Grid(source, rows)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # damage shows in zipfile, zlib, XML, or as a panic in calamine
        raise InputError(
            f"{source}: this workbook cannot be read ({error}). "
            "Open it in a spreadsheet, and save it as xlsx or CSV with no password."
        ) from None
