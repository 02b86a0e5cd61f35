"""Which cells of a file are a matrix's numbers, and which are its title, labels and totals."""

import math
import re
from typing import NamedTuple

import numpy as np

from sbp.tables.cells import (
    HEADER_WITHIN,
    Cell,
    Grid,
    Row,
    cell_text,
    filled,
    is_number,
    parse_number,
)
from sbp.tables.layout import TOTAL
from sbp.tables.write import unescape

DASHES = ("-", "--", "\u2013", "\u2014", "x", "X")
_DIAGONAL = (*DASHES, "nan", "inf", "n/a")
TOTAL_LABEL = re.compile(rf"(?:row |column )?(?:{TOTAL.pattern}(?:in|out)?|all|Σ)", re.IGNORECASE)


class Labelled(NamedTuple):
    """The rows of a matrix, without their labels."""

    beside: list[str] | None  # a label for each row, if the file has them
    above: list[str] | None  # and for each column
    rows: list[Row]


def is_dash(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _DIAGONAL


def _is_label(cell: Cell) -> bool:
    return cell != "" and not is_dash(cell) and not is_number(cell)


def _label(cell: Cell) -> str:
    return unescape(cell_text(cell))


def plain_rows(grid: Grid) -> list[Row]:
    """Without any title. NumPy writes spaces between numbers, and a # before a header."""
    rows = grid.rows
    if grid.delimiter:
        while len(rows) > 1 and len(rows[-1][1]) == 1 and rows[-1][1][0].startswith("# "):
            rows = rows[:-1]
        rows = [(k, [cells[0].removeprefix("# "), *cells[1:]]) for k, cells in rows]
        last = [cells[0].split() for _, cells in rows[-3:] if len(cells) == 1]
        alone = len(last) == len(rows[-3:])  # then labels may stand before the numbers
        if any(
            len(words) > 1 and all(map(is_number, words[-1 if alone else 0 :])) for words in last
        ):
            words = filled((" ".join(cells).split() for _, cells in rows), grid.source)
            rows = [(rows[k - 1][0], cells) for k, cells in words]
    while all(cells[0] == "" for _, cells in rows) and any(_is_label(c[1]) for _, c in rows[1:]):
        rows = [(k, cells[1:]) for k, cells in rows]  # an empty column at the left
    body = [c for _, c in rows[: 2 * HEADER_WITHIN] if any(map(is_number, c))] or [rows[0][1]]
    widest = max(map(len, body))
    for at, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        # A title is narrower than the matrix, and is not a row of numbers that has lost some.
        beside = len(cells) == widest - 1 > 1 and any(_is_label(own[0]) for own in body[-2:])
        past_a_label = cells[1:] or cells
        if len(cells) >= widest or beside or not any(map(_is_label, past_a_label)):
            return rows[at:]
    return rows


def _are_ids(labels: list[Cell], body: list[list[Cell]]) -> bool:
    """Whether whole numbers are labels: all different, and outside a square with no diagonal."""
    texts = set(map(cell_text, labels))
    hollow = all(k < len(cells) and not parse_number(cells[k]) for k, cells in enumerate(body))
    return hollow and len(texts) == len(labels) > 1 and all(map(str.isdecimal, texts))


def _has_labels(rows: list[Row], square: bool, named: bool) -> tuple[bool, bool]:
    """Whether there are labels beside the numbers, and above them.

    `named` says that most rows begin with a word.
    """
    top = rows[0][1]
    width = max(len(cells) for _, cells in rows)
    firsts = [cells[0] for _, cells in rows]
    headed = 2 * sum(map(_is_label, top[1:])) >= max(1, len(top) - 1)
    corner = not is_number(top[0])
    rows_with_header = width if TOTAL_LABEL.fullmatch(str(top[-1])) else width + 1
    if square and headed and not named and len(rows) >= rows_with_header:
        return top[0] == "", True  # pandas with index=False
    if headed or not square:
        return corner, corner
    too_few_for_a_header = len(rows) < width or len(top) < width == len(rows)
    if named and corner and too_few_for_a_header:
        return True, False
    if len(rows) == width + 1 and not named:
        counted = [list(map(str, range(base, base + width))) for base in (0, 1)]
        numbered = list(map(cell_text, top)) in counted or _are_ids(top, [c for _, c in rows[1:]])
        return corner, numbered or corner
    if len(rows) == width - 1 and _are_ids(firsts, [cells[1:] for _, cells in rows]):
        return True, False  # pandas with header=False
    dashes = all(k >= len(cells) or is_dash(cells[k]) for k, (_, cells) in enumerate(rows))
    both = corner and (named or (any(firsts) and not dashes))
    return both, both


def split_labels(rows: list[Row], square: bool) -> Labelled:
    """Take the labels off the numbers."""
    top = rows[0][1]
    width = max(len(cells) for _, cells in rows)
    names = [cells[0] for _, cells in rows[1:]]
    named = 2 * sum(map(_is_label, names)) >= max(1, len(names))
    beside, above = _has_labels(rows, square, named)
    if len(top) == width - 1 > 1 and top == names and {len(c) for _, c in rows[1:]} == {width}:
        above = beside = named = True
    if above and named and len(top) == width - 1 and top[0] and top[0] in names:
        top = ["", *top]  # R writes no corner
    body = rows[1:] if above else rows
    first = 1 if beside else 0  # the column of the first number
    return Labelled(
        beside=[_label(cells[0]) for _, cells in body] if beside else None,
        above=list(map(_label, top[first:])) if above else None,
        rows=[(number, cells[first:]) for number, cells in body],
    )


def totals_and_remarks(labels: list[str], others: list[str], lines: np.ndarray) -> list[int]:
    """The rows or columns that are totals, or remarks that the other labels do not name."""
    known = {label.casefold() for label in others}
    found = []
    for k, (label, cells) in enumerate(zip(labels, lines, strict=True)):
        stranger = bool(others) and label.casefold() not in known
        if k >= 2 and TOTAL_LABEL.fullmatch(label):
            total = label.lower() not in ("sum", "all", "count") or _is_sum(lines, k)
        else:  # under any other name, it is last, and has no partner or holds the grand total
            last = bool(others) and k == len(labels) - 1 >= 2
            grand = (
                last
                and len(cells) > k
                and parse_number(cells[k])
                and not any(parse_number(lines[j][j]) for j in range(k))
            )
            total = bool(last and (stranger or grand)) and _is_sum(lines, k)
        if total or (stranger and not any(map(is_number, cells))):
            found.append(k)
    return found


def _is_sum(lines: np.ndarray, k: int) -> bool:
    sums = ([float(parse_number(cell) or 0) for cell in own] for own in lines[: k + 1, :k].T)
    return all(math.isclose(sum(own[:-1]), own[-1], rel_tol=1e-5) for own in sums)


def whole_triangle(matrix: Labelled, role: str) -> Labelled:
    """Give back what a triangle leaves out: the empty cells at its left, or its empty row."""
    beside, above, rows = matrix
    lines = [cells for _, cells in rows]
    count = len(rows)
    widths = list(map(len, lines))
    rising = list(range(1, count + 1))
    empty: Row = (0, [])
    if count < 2 or not all(widths):
        return matrix
    if widths == rising[::-1] and all(is_dash(c[0]) or parse_number(c[0]) == 0 for c in lines):
        return matrix._replace(rows=[(k, [""] * (count - len(cells)) + cells) for k, cells in rows])
    if beside and above:
        if beside[:-1] == above[1:] and above[0] not in beside and widths == rising:
            return Labelled([above[0], *beside], [*above, beside[-1]], [empty, *rows])
        if beside[1:] == above[:-1] and beside[0] not in above and lines[-1][0] == "":
            shifted = [(k, ["", *cells]) for k, cells in rows]
            return Labelled([*beside, above[-1]], [beside[0], *above], [*shifted, empty])
    elif role == "distance" and not beside and not above:
        if widths == rising and all(parse_number(cells[-1]) for cells in lines):
            return Labelled(None, None, [empty, *rows[:-1], (rows[-1][0], [*lines[-1], ""])])
        if all(cells[: k + 1] == [""] * (k + 1) for k, cells in enumerate(lines)):
            return Labelled(None, None, [*rows, empty])
    return matrix
