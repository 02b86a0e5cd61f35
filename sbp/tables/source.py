"""From the bytes of a CSV file or a workbook to rows of cells."""

import codecs
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from sbp.core.errors import InputError, listing, notice
from sbp.core.files import FilePath, read_bytes

MAX_ROWS = 500_000
MAX_COLUMNS = 2_100
MAX_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 200 * 2**20
HEADER_WITHIN = 30  # rows of title that may stand above a header
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]

Row = tuple[int, list[Any]]  # the row number that the user sees, and the cells
Score = Callable[[Sequence[Any]], int]  # how many known names a row holds


class Grid(NamedTuple):
    """The rows of a file that are not blank."""

    source: str
    rows: list[Row]
    delimiter: str = ""  # none for a workbook or a data frame
    widths: dict[int, int] | None = None  # of the first rows of text, with their empty last cells


def read_text(path: FilePath, encoding: str | None = None, limit: int = 2**20) -> str:
    """A text file in any usual encoding."""
    return decode(read_bytes(path, limit), str(path), encoding)


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Follow a byte-order mark, then try UTF-8, then name the code page that fits best."""
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding or b"\0" in data:
            raise InputError(
                f"{source}: this is not a text file in {encoding or 'any encoding'}."
            ) from None
        text = _decode_code_page(data, source)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file. Save it as CSV or xlsx.")
    return text


def _decode_code_page(data: bytes, source: str) -> str:
    from charset_normalizer import from_bytes

    # In Western text accented letters stand alone or in pairs; other scripts make longer runs.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data)
    match = None if western else from_bytes(data, cp_isolation=_CODE_PAGES).best()
    encoding = match.encoding if match else "cp1252"
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise InputError(f"{source}: the encoding is unknown. Name it with --encoding.") from None
    notice(f"{source}: not UTF-8, so read as {encoding}. If names look wrong, set --encoding.")
    return text


def read_grid(path: FilePath, score: Score, sheet: str | None, encoding: str | None) -> Grid:
    """Read a file by its content. `score` picks among delimiters and among sheets."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted workbook. Save it as plain xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        grid = _read_workbook(data, str(path), score, sheet)
    elif sheet is not None:
        raise InputError(f"{path}: this is no workbook, so it has no sheets. Drop --sheet.")
    else:
        grid = _read_delimited(decode(data, str(path), encoding), str(path), score)
    if not grid.rows:
        raise InputError(f"{grid.source}: the file is empty.")
    return grid


def _too_large(source: str) -> InputError:
    return InputError(
        f"{source}: the table is over the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns "
        f"or {MAX_CELLS:,} cells. Split it."
    )


def _filled(rows: Iterable[Sequence[Any]], source: str, first: int = 1) -> Iterable[Row]:
    """Number the rows, strip their text, and pass over blank ones."""
    cells = 0
    for number, row in enumerate(rows, first):
        cells += len(row)
        if cells > MAX_CELLS or number > 2**20:
            raise _too_large(source)
        kept = [cell.strip() if type(cell) is str else "" if cell is None else cell for cell in row]
        while kept and kept[-1] == "":
            kept.pop()
        if len(kept) > MAX_COLUMNS or (kept and number > MAX_ROWS + HEADER_WITHIN):
            raise _too_large(source)
        if kept:
            yield number, kept


def _best_score(rows: Sequence[Row], score: Score) -> int:
    return max((score(cells) for _, cells in rows), default=0)


def _read_delimited(text: str, source: str, score: Score) -> Grid:
    if max(text.count("\n"), text.count("\r") // 2) > 2 * MAX_ROWS:
        raise _too_large(source)
    text = re.sub(r"\r\r\n|\r\n|\r", "\n", text).rstrip("\n")
    if text.count("\n") > MAX_ROWS + HEADER_WITHIN or max(map(text.count, ",;\t|")) > MAX_CELLS:
        raise _too_large(source)
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    delimiters = declared[1] if declared and declared[1] not in '" ' else "\t;,|"
    text = text[declared.end() :] if declared else text  # a spreadsheet does not show this line

    def split(part: str, delimiter: str) -> Iterable[list[str]]:
        return csv.reader(io.StringIO(part), delimiter=delimiter, skipinitialspace=True)

    def head(delimiter: str) -> list[list[str]]:
        return list(itertools.islice(split(text[:130_000], delimiter), 3 * HEADER_WITHIN))

    def merit(delimiter: str) -> tuple[int, int]:
        rows = head(delimiter)
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        return max(map(score, rows), default=0), max(widths.values(), default=0)

    try:
        delimiter = max(delimiters, key=merit)
        rows = list(_filled(split(text, delimiter), source))
    except csv.Error as error:
        raise InputError(f"{source}: this is not CSV ({error}). Is a quote left open?") from None
    # Text after a quote that is never closed would vanish into one cell, and its rows with it.
    if rows and "\n" in str(rows[-1][1][-1]) and text.count('"') % 2:
        raise InputError(f"{source}, row {rows[-1][0]}: a quote is left open. Close it.")
    return Grid(source, rows, delimiter, dict(enumerate(map(len, head(delimiter)), 1)))


def _read_workbook(data: bytes, source: str, score: Score, sheet: str | None) -> Grid:
    import openpyxl

    def rows_of(book: Any, name: str, most: int | None = None) -> list[Row]:
        book[name].reset_dimensions()  # a sheet's stated size is often wrong
        return list(itertools.islice(_filled(book[name].values, source), most))

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES >> 20
                raise InputError(f"{source}: unpacked, it is over {limit} MB. Save it as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [worksheet.title for worksheet in book.worksheets]
            if sheet is None:
                heads = {name: rows_of(book, name, HEADER_WITHIN) for name in names}
                merits = {n: (_best_score(h, score), bool(h)) for n, h in heads.items()}
                sheet, *rivals = [n for n in names if merits[n] == max(merits.values())]
                if rivals:
                    notice(f"{source}: read sheet {sheet!r}. --sheet picks {listing(rivals)}.")
            elif sheet not in names:
                raise InputError(f"{source}: no sheet {sheet!r}. Its sheets: {listing(names)}.")
            rows = rows_of(book, sheet)
            width = max((len(cells) for _, cells in rows), default=0)
            if any(len(cells) < width or "" in cells for _, cells in rows):
                formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
                rows = _with_uncomputed(dict(rows), rows_of(formulas, sheet))
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise InputError(f"{source}: this workbook cannot be read ({error}).") from None
    return Grid(f"{source}, sheet {sheet!r}" if len(names) > 1 else source, rows)


def _with_uncomputed(values: dict[int, list[Any]], formulas: list[Row]) -> list[Row]:
    """Show a formula that was saved with no value as its text, rather than as an empty cell.

    A workbook in which any formula has a value was computed, so its empty results are real.
    """
    pairs = [
        (number, list(itertools.zip_longest(values.get(number, []), cells, fillvalue="")))
        for number, cells in formulas
    ]
    if any(value not in ("", text) for _, cells in pairs for value, text in cells):
        return list(values.items())
    return formulas
