"""One cell as a name, a number, or nothing; and rows of cells, as a file gives them."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

from sbp.core.errors import InputError
from sbp.core.units import TIME_STAMP, Exact, exact

MAX_ROWS = 500_000
MAX_COLUMNS = 2_100
MAX_CELLS = 20_000_000
HEADER_WITHIN = 30  # rows of title that may stand above a header
LINE_END = re.compile(r"\r\r\n|\r\n|\r")  # all of these are read as a line feed
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
SHEET_ERROR = re.compile(r"#(?:REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!)|Err:\d+")
_LARGEST = 10**19
_WIDE = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: ord(" ")}
_SPACES = "[ '\u2019\u00a0\u202f\u2009]"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}((?:[{group}]|{_SPACES})\d\d\d)+)"
        rf"([{mark}]\d*)?([eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}

Cell = Any  # text, a number, a date or a time; from a data frame, any object at all
Row = tuple[int, list[Cell]]  # the row number that the user sees, and the cells
Score = Callable[[Sequence[Cell]], int]  # how many known names a row holds


class Grid(NamedTuple):
    """The rows of a file that are not blank."""

    source: str
    rows: list[Row]
    delimiter: str = ""  # none for a workbook or a data frame
    widths: dict[int, int] | None = None  # of the first rows of text, with their empty last cells
    headed: bool = False  # whether the first row is known to be the header, as with JSON's keys
    unused_keys: tuple[str, ...] = ()  # of a JSON file, beside its list of records


class Uncomputed(str):
    """The text of a formula that was saved without its value."""


def portable(text: str) -> str:
    """Text that every format keeps as it is: with line feeds, and spaces for control characters."""
    return _NOT_IN_XML.sub(" ", LINE_END.sub("\n", text))


def cell_text(cell: Cell) -> str:
    """A cell as a name: the 7.0 of a workbook is the 7 of a CSV file."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell).replace("\u00a0", " ")  # a space that does not break looks like any other
    return text if text.isprintable() else portable(text).strip()


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, or holds what programs and people write for nothing."""
    blanks = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")
    return isinstance(cell, str) and cell.casefold() in blanks


def narrow(text: str) -> str:
    """With the wide digits and signs of East Asian keyboards as plain ones."""
    return text if text.isascii() else text.translate(_WIDE)


def _is_noisy(number: Decimal) -> bool:
    """Whether a program wrote a float's binary noise. A clock's nanoseconds are no such thing."""
    digits = len(number.as_tuple().digits)
    if digits <= 15 or number == number.to_integral_value():
        return False
    return abs(number) < TIME_STAMP or Decimal(f"{float(number):.{digits}g}") == number


def parse_number(cell: Cell, mark: str = ".") -> Exact | None:
    """A cell's exact value, or None when it is no number of a usable size."""
    if isinstance(cell, str):
        text = narrow(cell).replace("\u2212", "-")
        if len(text) > 60 or not _FORMS[mark].fullmatch(text):
            return None
        cell = Decimal(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
        if _is_noisy(cell):
            cell = float(cell)
    elif isinstance(cell, bool) or not isinstance(cell, Real | Decimal) or cell != cell:
        return None
    return exact(cell) if abs(cell) < _LARGEST else None


def to_last_digit(cell: Cell, value: Exact | None) -> Exact | None:
    """A cell's parsed `value`; or, where text spells a float in full, that very float.

    The QAP computes with floats, so it has no use for rounding them to what a person would type.
    """
    if value is not None and isinstance(cell, str) and len(cell) > 16 and "." in cell:
        with contextlib.suppress(ValueError):
            if math.isclose(float(cell), value, rel_tol=1e-14) and repr(float(cell)) == cell:
                return Fraction(float(cell))
    return value


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return parse_number(cell) is not None or parse_number(cell, ",") is not None


def require_computed(source: str, cells: Iterable[Cell]) -> None:
    """Refuse cells that are needed, and hold a formula with no value."""
    for cell in cells:
        if type(cell) is Uncomputed:
            raise InputError(
                f"{source}: formulas such as {cell[:60]!r} were never computed. "
                "Open the workbook in a spreadsheet, let it recalculate, and save it."
            )


def too_large(source: str) -> InputError:
    """The error for a table that passes a limit."""
    return InputError(
        f"{source}: the table is over the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns "
        f"or {MAX_CELLS:,} cells. Split it."
    )


def filled(rows: Iterable[Sequence[Cell]], source: str) -> Iterable[Row]:
    """Number the rows, strip their text, and pass over blank ones."""
    cells = 0
    for number, row in enumerate(rows, 1):
        cells += len(row)
        if cells > MAX_CELLS or number > 2**20:
            raise too_large(source)
        kept = [cell.strip() if type(cell) is str else cell for cell in row]
        kept = ["" if cell is None else cell for cell in kept]
        while kept and kept[-1] == "":
            kept.pop()
        if len(kept) > MAX_COLUMNS or (kept and number > MAX_ROWS + HEADER_WITHIN):
            raise too_large(source)
        if kept:
            yield number, kept
