"""From the bytes of a CSV file, a workbook or a JSON file to rows of cells."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable

from sbp.core.errors import InputError, notice, option
from sbp.core.files import FilePath, read_bytes
from sbp.tables import records
from sbp.tables.cells import (
    HEADER_WITHIN,
    LINE_END,
    MAX_CELLS,
    MAX_ROWS,
    Grid,
    Score,
    filled,
    too_large,
)
from sbp.tables.options import Options
from sbp.tables.saved import OPTIONS_LINE, options_line
from sbp.tables.workbook import read_workbook

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]


def read_text(path: FilePath, options: Options, limit: int = 2**20) -> str:
    """A text file in any usual encoding."""
    return decode(read_bytes(path, limit), str(path), options)


def decode(data: bytes, source: str, options: Options) -> str:
    """Follow a byte-order mark, then try UTF-8, then name the code page that fits best."""
    encoding = options.encoding or next(
        (name for mark, name in _MARKS if data.startswith(mark)), None
    )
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
        cure = "save it as UTF-8" if options.side else f"name it with {option('encoding')}"
        text = _decode_code_page(data, source, cure)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file. Save it as CSV or xlsx.")
    return text


def _decode_code_page(data: bytes, source: str, cure: str) -> str:
    from charset_normalizer import from_bytes

    # In Western text accented letters stand alone or in pairs; other scripts make longer runs.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data)
    match = None if western else from_bytes(data, cp_isolation=_CODE_PAGES).best()
    encoding = match.encoding if match else "cp1252"
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise InputError(f"{source}: the encoding is unknown; {cure}.") from None
    notice(f"{source}: not UTF-8, so read as {encoding}. If that encoding garbles names, {cure}.")
    return text


def read_grid(path: FilePath, score: Score, options: Options) -> Grid:
    """Read a file by its content. `score` picks among delimiters and among sheets."""
    data = read_bytes(path)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
        grid = read_workbook(data, str(path), score, options)
    elif re.match(rb"\W*<(\?xml|!doctype|html|table)", data[:200], re.IGNORECASE):
        raise InputError(f"{path}: this is a web page or XML. Open it, and save it as xlsx or CSV.")
    elif options.sheet is not None:
        raise InputError(
            f"{path}: this is no workbook, so it has no sheets. Drop {option('sheet')}."
        )
    elif records.is_json(path, text := decode(data, str(path), options)):
        grid = records.grid_of(records.load(text, str(path)), str(path), score)
    else:
        table = OPTIONS_LINE.sub("", text) if options_line(path) else text
        grid = _read_delimited(table, str(path), score)
    if not grid.rows:
        raise InputError(f"{grid.source}: the file is empty.")
    if OPTIONS_LINE.match(str(grid.rows[0][1][0])):
        raise InputError(
            f"{grid.source}: the options in its first line are read only from a text file in UTF-8. "
            "Save it as one; or delete that line, and give them yourself."
        )
    return grid


def _read_delimited(text: str, source: str, score: Score) -> Grid:
    if max(text.count("\n"), text.count("\r") // 2) > 2 * MAX_ROWS:
        raise too_large(source)
    text = LINE_END.sub("\n", text).rstrip("\n")
    if text.count("\n") > MAX_ROWS + HEADER_WITHIN or max(map(text.count, ",;\t|")) > MAX_CELLS:
        raise too_large(source)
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
        rows = list(filled(split(text, delimiter), source))
    except csv.Error as error:
        raise InputError(f"{source}: this is not CSV ({error}). Is a quote left open?") from None
    # Text after a quote that is never closed would vanish into one cell, and its rows with it.
    if rows and "\n" in str(rows[-1][1][-1]) and text.count('"') % 2:
        raise InputError(f"{source}, row {rows[-1][0]}: a quote is left open. Close it.")
    return Grid(source, rows, delimiter, dict(enumerate(map(len, head(delimiter)), 1)))
