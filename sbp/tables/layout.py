"""Where a table's header is, and which of its rows and cells are no data."""

import itertools
import re
from collections.abc import Sequence
from fractions import Fraction

from sbp.core.errors import listing, notice
from sbp.tables.cells import (
    HEADER_WITHIN,
    Cell,
    Grid,
    Row,
    Score,
    cell_text,
    is_number,
    parse_number,
)
from sbp.tables.headers import is_unit
from sbp.tables.moments import PART_WORD
from sbp.tables.write import unescape

_SUMS = r"(?:grand |sub[- ]?)?(?:totals?|totaal|totale|sum|summe|gesamt|average|count)"
TOTAL = re.compile(rf"{_SUMS}\W*", re.IGNORECASE)
_LABELLED_TOTAL = re.compile(rf"{_SUMS}\b.*|.*\b{_SUMS}\W*", re.IGNORECASE)
_LONGEST_RUN = 20_000  # of rows that a labelled total is held against
_FORMAT = re.compile(
    r"[(\[]?(?:(?:[dmyhsjt]+[-/.: ]+)+[dmyhsjt]+|hhmm|utc|lt|local)[)\]]?", re.IGNORECASE
)


def _joined(top: list[Cell], below: list[Cell], score: Score) -> list[str] | None:
    """One header of two rows, if the lower holds units, or `Date` and `Time` under one name."""
    if not all(isinstance(cell, str) and not re.search(r"\d", cell) for cell in below):
        return None
    if not any(PART_WORD.fullmatch(c) or is_unit(c) or _FORMAT.fullmatch(c) for c in below):
        return None
    names = []
    over = ""
    for upper, lower in itertools.zip_longest(map(cell_text, top), below, fillvalue=""):
        part = PART_WORD.fullmatch(lower) and (
            not is_unit(lower) or lower.lower() in ("day", "hour")
        )
        over = upper or (over if part or _FORMAT.fullmatch(lower) else "")
        known = score([f"{over} {lower}"])
        if lower in ("", "-", upper) or (score([lower]) and not known):
            names.append(lower.strip("-") or upper)
        elif part or (known > 1 if is_unit(lower) else known or not score([over])):
            names.append(f"{over} {lower}".strip())
        else:
            names.append(f"{over} ({lower.strip('()[]')})")
    return names if score(top) and score(names) >= max(score(top), score(below) + 1) else None


def split_header(grid: Grid, score: Score) -> tuple[list[str], list[Row]]:
    """The header, below any title, and the rows under it."""
    if grid.headed:
        return grid.rows[0][1], grid.rows[1:]
    top = [cells for _, cells in grid.rows[:HEADER_WITHIN]]
    known = [score(cells) for cells in top]
    at = max(range(len(top)), key=known.__getitem__ if max(known) else lambda k: len(top[k]))
    names = top[at]
    last = at
    for k in (at, at - 1):
        if 0 <= k < len(top) - 1 and (both := _joined(top[k], top[k + 1], score)):
            names = both
            last = k + 1
            if last + 1 < len(top) and (three := _joined(both, top[last + 1], score)):
                names = three
                last = last + 1
            numbers = " and ".join(str(number) for number, _ in grid.rows[k : last + 1])
            shown = listing(filter(None, names))
            notice(f"{grid.source}: rows {numbers} are read as one header: {shown}.")
            break
    rows = grid.rows[last + 1 :]
    width = max([len(names), *(len(cells) for _, cells in rows)])
    if grid.widths:  # cells beyond the header's last delimiter are a fault, or remarks
        stated = max(len(names), grid.widths.get(grid.rows[at][0], 0))
        if width > stated and _are_remarks(rows, stated):
            notice(f"{grid.source}: the text after the last header is kept as remarks.")
        else:
            width = min(width, stated)
    names = [unescape(cell_text(cell)) for cell in names] + [""] * (width - len(names))
    if again := [number for number, cells in rows if cells in (top[at], top[last])]:
        notice(f"{grid.source}: left out rows that repeat the header: {listing(again)}.")
        rows = [row for row in rows if row[1] not in (top[at], top[last])]
    return [name or f"column {k + 1}" for k, name in enumerate(names)], rows


def _are_remarks(rows: Sequence[Row], width: int) -> bool:
    """Whether the cells beyond the header are words, and not pushed there by a stray delimiter."""

    def shape(cells: list[Cell]) -> tuple[bool, ...]:
        return tuple(cell[:1].isdigit() for cell in cells[:width]) + (False,) * (width - len(cells))

    long = [cells for _, cells in rows if len(cells) > width]
    shapes = {shape(cells) for _, cells in rows if len(cells) <= width} or {shape(long[0])}
    return all(shape(c) in shapes and not any(x[:1].isdigit() for x in c[width:]) for c in long)


def lone_rows(columns: Sequence[list[Cell]]) -> list[int]:
    """The rows of one cell, such as a heading or a footnote, in a table of three columns or more."""
    if len(columns) < 3:
        return []
    rows = enumerate(zip(*columns, strict=True))
    return [row for row, cells in rows if cells.count("") == len(cells) - 1]


def summary_rows(
    columns: Sequence[list[Cell]], needed: Sequence[list[Cell]], names: Sequence[Cell]
) -> list[int]:
    """Totals, and the notes below the last row of data.

    `needed` are the columns that every row of data fills, and `names` that of the ships' names.
    """
    count = len(columns[0])
    found = set[int]()
    lone = set(lone_rows(columns)) if any("" in column for column in needed) else set()
    while count - 1 in lone:
        count -= 1
        found.add(count)
    for row in sorted({row for column in needed for row, cell in enumerate(column) if cell == ""}):
        if _is_total(columns, needed, names[row], row):
            found.add(row)
    if count > 2 and _adds_up(columns, needed, count - 1):
        found.add(count - 1)
    return sorted(found) if len(found) < len(columns[0]) else []


def _is_total(
    columns: Sequence[list[Cell]], needed: Sequence[list[Cell]], name: Cell, row: int
) -> bool:
    """Whether a row with empty cells is labelled as a total. A ship or an agent may be called so too."""
    texts = [column[row] for column in columns if _is_words(column[row])]
    labels = [text for text in texts if len(text) < 80 and _LABELLED_TOTAL.fullmatch(text)]
    misplaced = any(column[row] in labels for column in needed)  # where a time or a length belongs
    has_name = _is_words(name) and name not in labels and not name[0].isdigit()
    if not labels or (has_name and not misplaced):
        return False
    if any(map(TOTAL.fullmatch, labels)):
        return True
    figures = [column for column in needed if is_number(column[row])]
    if sum(column[row] == "" for column in needed) < 2:
        return False
    return any(_sums_up(column, row) for column in figures) if figures else len(texts) == 1


def _is_words(cell: Cell) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell))


def _sums_up(column: list[Cell], row: int) -> bool:
    """Whether a cell is the sum of a run of cells just above it, or their count or mean."""

    def value_of(cell: Cell) -> Fraction:
        return Fraction(parse_number(cell) or parse_number(cell, ",") or 0)

    stated = value_of(column[row])
    total = Fraction()
    count = 0
    above = reversed(column[max(0, row - _LONGEST_RUN) : row])
    for value in map(value_of, filter(is_number, above)):
        if value == total and count > 1:
            continue  # a subtotal
        total += value
        count += 1
        if abs(total - stated) <= 0.5:
            return True
    return count > 0 and (stated == count or abs(total / count - stated) <= 0.5)


def _adds_up(columns: Sequence[list[Cell]], needed: Sequence[list[Cell]], row: int) -> bool:
    """Whether a row holds the sum of those above, and is called Total or lacks all else."""
    called = any(re.fullmatch(r"(Grand )?(Total|TOTAL)\W*", str(c[row])) for c in columns[:2])
    if not called and sum(column[row] == "" for column in needed) < 2:
        return False  # a buffer may be called `total` or `Sum`
    values = ([parse_number(cell) or 0 for cell in column[: row + 1]] for column in needed)
    return any(own[-1] and own[-1] == sum(own[:-1]) for own in values)
