"""Numbers in a table, read exactly: decimal commas, thousands separators and units."""

import string
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from sbp.core.errors import InputError, listing, notice
from sbp.core.units import plain
from sbp.tables.cells import is_blank, parse_number
from sbp.tables.headers import parse_heading
from sbp.tables.table import Table

METRES = {"m": 1, "cm": Fraction(1, 100), "km": 1000, "ft": Fraction(3048, 10000)}


def _marks_shown(cells: Iterable[Any]) -> tuple[dict[str, int], str | None]:
    """How many cells only one decimal mark can explain, and a cell that both read differently."""
    votes, doubtful = {".": 0, ",": 0}, None
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fitting = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
            elif fitting:
                doubtful = doubtful or cell
    return votes, doubtful


def decimal_mark(table: Table, cells: Sequence[Any], what: str) -> str:
    """Decide from the whole column, then from the other columns that are read."""
    if table.options.decimal:
        return table.options.decimal
    votes, doubtful = _marks_shown(cells)
    if doubtful and not any(votes.values()):
        read = [table.evidence(k) for found in table.fields.values() for k in found]
        votes, _ = _marks_shown(cell for column in read for cell in column)
        if all(votes.values()) or not any(votes.values()):
            points_only = not any(isinstance(cell, str) and "," in cell for cell in cells)
            if points_only and table.delimiter != ";":
                return "."
            raise InputError(
                f"{table.source}, {what}: {doubtful!r} could hold a decimal mark or a thousands "
                "separator. Name the decimal mark with --decimal . or --decimal ,"
            )
    return max(votes, key=votes.__getitem__)


def parse_column(table: Table, cells: Sequence[Any], what: str) -> list[Any]:
    """Each cell's exact value, or None."""
    if all(type(c) is str and c.isascii() and c.isdigit() and len(c) < 19 for c in cells):
        return [int(cell) for cell in cells]
    mark = decimal_mark(table, cells, what)
    texts = {cell: parse_number(cell, mark) for cell in {c for c in cells if isinstance(c, str)}}
    return [texts[cell] if isinstance(cell, str) else parse_number(cell) for cell in cells]


def _without(text: str, unit: str) -> str:
    """The 140 of `140 m` or `140 Mtrs`, if that is the unit."""
    number = text.rstrip(string.ascii_letters + ".")
    return number.rstrip() if parse_heading(f"({text[len(number) :]})").unit == unit else text


def read_numbers(table: Table, name: str, default: Any = ..., positive: bool = False) -> list[Any]:
    """A field of numbers that are not negative. An empty cell is a fault, or takes `default`."""
    if not table.has(name):
        return [default] * len(table)
    cells = table.column(name)
    unit = table.heading(name).unit or "m"
    bare = [_without(c, unit) if type(c) is str and not c[-1:].isdigit() else c for c in cells]
    values = parse_column(table, bare, f"column {table.header[table.fields[name][0]]!r}")
    table.parsed[table.fields[name][0]] = [None if v is None else plain(v) for v in values]
    table.forms[name] = " in ".join(filter(None, ["a number", table.heading(name).unit]))
    noisy = False
    for row, (cell, value) in enumerate(zip(cells, values, strict=True)):
        if value is None and is_blank(cell) and default is not ...:
            values[row] = default
        elif value is None:
            table.fault(row, name, complaint(cell, f"the {name} as a number"), cell)
        elif value < 0 or (positive and value == 0):
            least = "above zero" if positive else "zero or more"
            table.fault(row, name, f"the {name} is {cell}; it must be {least}")
        elif type(value) is not int or type(cell) is float:
            noisy |= float(value) != cell if isinstance(cell, float) else len(str(cell)) > 17
    if noisy and name != "position":
        notice(f"{table.source}: read the {name} to 15 digits, which is all that a float holds.")
    return values


def complaint(cell: Any, wanted: str) -> str:
    """What to say of a cell that could not be read."""
    found = "the cell is empty" if str(cell) == "" else f"{str(cell)[:60]!r} cannot be read"
    return f"{found}; give {wanted}"


def common_unit(table: Table, names: Sequence[str]) -> str | None:
    """The one unit that the headers of these fields name, if any."""
    units = {table.heading(name).unit for name in names} - {None}
    if len(units) > 1:
        raise InputError(
            f"{table.source}: the lengths mix {listing(sorted(map(str, units)))}. Use one unit."
        )
    return units.pop() if units else None
