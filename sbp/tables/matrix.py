"""A matrix in a file: with or without labels, whole, as a triangle, or as a list of pairs."""

import difflib
import functools
import itertools
import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbp.core.errors import InputError, listing, notice
from sbp.core.files import FilePath
from sbp.core.units import plain
from sbp.tables import numbers, pairs
from sbp.tables.cells import (
    HEADER_WITHIN,
    Grid,
    Row,
    cell_text,
    filled,
    is_number,
    parse_number,
    require_computed,
)
from sbp.tables.headers import count_known
from sbp.tables.layout import TOTAL
from sbp.tables.options import Options
from sbp.tables.reading import unused_names
from sbp.tables.source import read_grid
from sbp.tables.table import Table
from sbp.tables.write import unescape

_DASHES = ("-", "--", "\u2013", "\u2014", "x", "X")
_DIAGONAL = (*_DASHES, "nan", "inf", "n/a")
_TOTAL = re.compile(rf"(?:row |column )?(?:{TOTAL.pattern}(?:in|out)?|all|Σ)", re.IGNORECASE)
Labels = list[str] | None


class Matrix(NamedTuple):
    """A matrix as it was read."""

    values: Any
    form: str  # how it was written, in words
    unused: str = ""  # the columns of a list of pairs that were not read


def _is_dash(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _DIAGONAL


def _is_label(cell: Any) -> bool:
    return cell != "" and not _is_dash(cell) and not is_number(cell)


def _label(cell: Any) -> str:
    return unescape(cell_text(cell))


def _plain_rows(grid: Grid) -> list[Row]:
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
        if len(cells) >= widest or beside or not any(map(_is_label, cells[len(cells) > 1 :])):
            return rows[at:]
    return rows


def _are_ids(labels: list[Any], body: list[list[Any]]) -> bool:
    """Whether whole numbers are labels: all different, and outside a square with no diagonal."""
    texts = set(map(cell_text, labels))
    hollow = all(k < len(cells) and not parse_number(cells[k]) for k, cells in enumerate(body))
    return hollow and len(texts) == len(labels) > 1 and all(map(str.isdecimal, texts))


def _split_labels(rows: list[Row], square: bool) -> tuple[Labels, Labels, list[Row]]:
    """The labels beside and above the numbers, and the rows without them."""
    top = rows[0][1]
    width = max(len(cells) for _, cells in rows)
    firsts = [cells[0] for _, cells in rows]
    named = 2 * sum(map(_is_label, firsts[1:])) >= max(1, len(rows) - 1)
    words = 2 * sum(map(_is_label, top[1:])) >= max(1, len(top) - 1)
    if words and not named and len(rows) >= width + (not _TOTAL.fullmatch(str(top[-1]))) and square:
        above, beside = True, top[0] == ""  # pandas with index=False
    elif words or not square:
        above = beside = not is_number(top[0])
    elif named and not is_number(top[0]) and len(rows) < width + (len(top) < width):
        above = False
        beside = True
    elif len(rows) == width + 1 and not named:
        counted = [list(map(str, range(base, base + width))) for base in (0, 1)]
        numbered = list(map(cell_text, top)) in counted or _are_ids(top, [c for _, c in rows[1:]])
        above = numbered or not is_number(top[0])
        beside = not is_number(top[0])
    elif len(rows) == width - 1 and _are_ids(firsts, [cells[1:] for _, cells in rows]):
        above, beside = False, True  # pandas with header=False
    else:
        dashes = all(k >= len(cells) or _is_dash(cells[k]) for k, (_, cells) in enumerate(rows))
        above = beside = not is_number(top[0]) and (named or not (dashes or not any(firsts)))
    if len(top) == width - 1 > 1 and top == firsts[1:] and {len(c) for _, c in rows[1:]} == {width}:
        above = beside = named = True
    if above and named and len(top) == width - 1 and top[0] and top[0] in firsts[1:]:
        top = ["", *top]  # R writes no corner
    body = rows[above:]
    return (
        [_label(cells[0]) for _, cells in body] if beside else None,
        list(map(_label, top[beside:])) if above else None,
        [(number, cells[beside:]) for number, cells in body],
    )


def _no_data(labels: list[str], others: list[str], lines: Any) -> list[int]:
    """The rows or columns that are totals, or remarks that the other labels do not name."""
    known = {label.casefold() for label in others}
    found = []
    for k, (label, cells) in enumerate(zip(labels, lines, strict=True)):
        stranger = bool(others) and label.casefold() not in known
        if k >= 2 and _TOTAL.fullmatch(label):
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


def _is_sum(lines: Any, k: int) -> bool:
    sums = ([float(parse_number(cell) or 0) for cell in own] for own in lines[: k + 1, :k].T)
    return all(math.isclose(sum(own[:-1]), own[-1], rel_tol=1e-5) for own in sums)


def _whole_triangle(
    beside: Labels, above: Labels, rows: list[Row], role: str
) -> tuple[Labels, Labels, list[Row]]:
    """Give back what a triangle leaves out: the empty cells at its left, or its empty row."""
    lines = [cells for _, cells in rows]
    count = len(rows)
    widths = list(map(len, lines))
    rising = list(range(1, count + 1))
    empty = (0, list[Any]())
    if count < 2 or not all(widths):
        return beside, above, rows
    if widths == rising[::-1] and all(_is_dash(c[0]) or parse_number(c[0]) == 0 for c in lines):
        return beside, above, [(k, [""] * (count - len(cells)) + cells) for k, cells in rows]
    if beside and above:
        if beside[:-1] == above[1:] and above[0] not in beside and widths == rising:
            return [above[0], *beside], [*above, beside[-1]], [empty, *rows]
        if beside[1:] == above[:-1] and beside[0] not in above and lines[-1][0] == "":
            shifted = [(k, ["", *cells]) for k, cells in rows]
            return [*beside, above[-1]], [beside[0], *above], [*shifted, empty]
    elif role == "distance" and not beside and not above:
        if widths == rising and all(parse_number(cells[-1]) for cells in lines):
            return None, None, [empty, *rows[:-1], (rows[-1][0], [*lines[-1], ""])]
        if all(cells[: k + 1] == [""] * (k + 1) for k, cells in enumerate(lines)):
            return None, None, [*rows, empty]
    return beside, above, rows


def _fill_triangle(cells: np.ndarray, empty: np.ndarray, source: str) -> None:
    """Mirror distances of which one triangle is empty or zero, and the other is full."""
    upper = np.triu(np.ones(cells.shape, dtype=bool), 1)
    nothing = empty | (cells == 0)
    for half in (upper, upper.T) if len(cells) > 1 and nothing.diagonal().all() else ():
        zeros = len(cells) > 2 and nothing[half].all() and not nothing.T[half].any()
        if zeros or (empty[half].all() and not empty.T[half].any()):
            cells[half] = cells.T[half]
            empty[half] = False
            notice(f"{source}: only a triangle is filled in, so each distance holds both ways.")
            return


def _without_money(rows: list[Row], source: str) -> list[Row]:
    """Costs may be written as money. A glance at the first rows spares most matrices the search."""
    sample = [cell for _, cells in rows[: 2 * HEADER_WITHIN] for cell in cells]
    if numbers.without_money(source, sample) == sample:
        return rows
    amounts = iter(numbers.without_money(source, [cell for _, cells in rows for cell in cells]))
    return [(number, [next(amounts) for _ in cells]) for number, cells in rows]


def _with_sources_and_sinks(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """A from-to chart may leave out the column of what only sends, and the row of what only receives.

    Labels that could be one name spelt twice are refused.
    """
    rows = list(frame.index)
    columns = list(frame.columns)
    senders = [label for label in rows if label not in columns]
    receivers = [label for label in columns if label not in rows]
    if not (senders or receivers) or len(senders) == len(rows):
        return frame
    if not (frame.index.is_unique and frame.columns.is_unique):
        return frame
    for sender, receiver in itertools.product(senders, receivers):
        on_diagonal = (
            rows.index(sender) == columns.index(receiver) and not frame.at[sender, receiver]
        )
        alike = difflib.SequenceMatcher(None, sender.casefold(), receiver.casefold()).ratio() > 0.85
        if on_diagonal or alike:
            raise InputError(
                f"{source}: the labels of its rows and columns do not match: {receiver}, {sender}. "
                "Spell them alike; or if they are two facilities, give each a row and a column."
            )
    for labels, lack, verb in ((senders, "column", "receives"), (receivers, "row", "sends")):
        if labels:
            notice(f"{source}: what has no {lack} {verb} no flow: {listing(labels)}.")
    return frame.reindex(index=rows + receivers, columns=rows + receivers, fill_value=0)


def read_matrix(path: FilePath, options: Options, role: str) -> Matrix:
    """Read the "flow", the "distance" or the "linear" costs."""
    score = functools.partial(count_known, pairs.FIELDS, {})
    grid = read_grid(path, lambda cells: score(cells) // 2, options)
    square = role != "linear"
    rows = _plain_rows(grid)
    require_computed(grid.source, [*rows[0][1][:-1], *(cells[0] for _, cells in rows)])
    if square and (listed := pairs.table_of(grid._replace(rows=rows), options)):
        frame = pairs.matrix_of(listed, role)
        column = listed.header[listed.fields["value"][0]]
        form = f"a list of {len(listed):,} pairs, with the {role} in column {column!r}"
        return Matrix(frame, form, unused_names(listed))
    rows = _without_money(rows, grid.source)
    beside, above, rows = _split_labels(rows, square)
    if square:
        beside, above, rows = _whole_triangle(beside, above, rows, role)
    widest = max((len(cells) for _, cells in rows), default=0)
    if above and beside and square and len(above) == widest - 1 == len(rows) - (beside[-1] == ""):
        above = [*above, ""]  # totals or remarks under no heading
    width = len(above) if above else widest
    header = above or [str(k + 1) for k in range(width)]
    table = Table(grid._replace(rows=rows), header, options)
    if not len(table) or not width:
        raise InputError(f"{grid.source}: there are labels but no numbers.")
    cells = np.empty((width, len(table)), dtype=object)
    cells[:] = table.cells
    down = list(range(len(table)))
    across = list(range(width))
    cells = cells.T
    if square and len(down) == len(across) and _TOTAL.fullmatch((beside or above or [""])[-1]):
        beside, above = beside or above, above or beside  # labels on one side name both totals
    if beside and above:
        if len(spelling := {name.casefold(): name for name in beside}) == len(beside):
            above = [spelling.get(heading.casefold(), heading) for heading in above]
        extra = (
            _no_data(beside, above * square, cells),
            _no_data(above, beside * square, cells.T),
        )
        if names := [beside[k] for k in extra[0]] + [above[k] for k in extra[1]]:
            notice(f"{grid.source}: left out totals or remarks: {listing(dict.fromkeys(names))}.")
        down, across = (
            [k for k in ks if k not in out] for ks, out in zip((down, across), extra, strict=True)
        )
        if square and sorted(beside[k] for k in down) == sorted(above[k] for k in across):
            places = {above[k]: k for k in across}
            across = [places[beside[k]] for k in down] if len(places) == len(across) else across
        cells = cells[np.ix_(down, across)]
    elif above and square and len(above) == len(down) + 1 and _TOTAL.fullmatch(above[-1]):
        notice(f"{grid.source}: left out totals or remarks: {above[-1]}.")
        across = across[:-1]
        cells = cells[:, :-1]
    require_computed(grid.source, () if grid.delimiter else cells.flat)
    values = np.array(
        numbers.parse_column(table, cells.ravel().tolist(), "the matrix"), dtype=object
    )
    values = values.reshape(cells.shape)
    empty = np.zeros(cells.shape, dtype=bool)
    for i, j in np.argwhere(values == None):  # noqa: E711
        empty[i, j] = cells[i, j] in ("", *_DASHES) or (i == j and _is_dash(cells[i, j]))
    if role == "distance" and len(down) == len(across):
        _fill_triangle(values, empty, grid.source)
    # Without labels, a short row of flows may have lost a number anywhere. A triangle has not.
    halves = 2 < len(down) == len(across) and any(
        not h(~empty, k).any() for h, k in ((np.tril, -1), (np.triu, 1))
    )
    sparse = role != "distance" and bool(beside or above or halves)
    for i, j in np.argwhere(values == None):  # noqa: E711
        short = not (beside or above or halves) and j >= len(rows[down[i]][1])
        dash = role == "flow" and cells[i, j] not in ("", "x", "X")
        if empty[i, j] and (
            sparse or dash or (square and i == j and not (short and role == "flow"))
        ):
            values[i, j] = 0
        else:
            wanted = numbers.complaint(cells[i, j], "a number")
            table.fault(down[i], None, f"in column {header[across[j]]!r}, {wanted}")
    table.settle(can_skip=False)
    chart = role == "flow" and bool(beside and above) and not set(beside or ()).isdisjoint(header)
    as_list = f"If this is a list of pairs, give its columns the headers from, to and {role}."
    if square and 3 <= len(across) < len(down) and not chart:
        shape = f"{len(down)} by {len(across)}"
        raise InputError(f"{grid.source}: the {role} must be square, not {shape}. {as_list}")
    unlabelled = square and not beside and len(across) == len(down) and (above or len(down) == 3)
    if unlabelled and pairs.could_be_listed(values):
        notice(f"{grid.source}: read as a matrix of {len(down)} by {len(down)}. {as_list}")
    frame = pd.DataFrame([[plain(value) for value in row] for row in values], dtype=object)
    if beside:
        frame.index = [beside[k] for k in down]
    if above and (beside or above != [str(k) for k in range(width)]):
        frame.columns = [above[k] for k in across]
    if chart:
        frame = _with_sources_and_sinks(frame, grid.source)
    return Matrix(frame, "a matrix with labels" if beside or above else "a matrix")
