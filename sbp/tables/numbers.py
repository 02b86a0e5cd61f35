"""Numbers in a table, read exactly: decimal commas, thousands separators and units."""

import re
import string
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from sbp.core.errors import InputError, listing, notice, option
from sbp.core.units import plain, simplest
from sbp.tables.cells import Cell, is_blank, is_number, narrow, parse_number
from sbp.tables.dates import SECONDS
from sbp.tables.headers import parse_heading
from sbp.tables.table import Table

METRES = {"m": 1, "cm": Fraction(1, 100), "km": 1000, "ft": Fraction(3048, 10000)}
_CURRENCY = (
    r"[A-Z]{0,2}[$¢£¤¥฿₠-₿￠￡￥￦]|[円元]|kr\.?|zł"
    r"|EUR|USD|GBP|JPY|CNY|RMB|CHF|AUD|CAD|NZD|SGD|HKD|INR|KRW|BRL|ZAR|AED|NOK|SEK|DKK|PLN"
)
_MONEY = re.compile(rf"(-?)({_CURRENCY})\s*(-?\d.*|[.,]\d+)|(-?\d.*?)\s*({_CURRENCY})")


def _marks_shown(cells: Iterable[Cell]) -> tuple[dict[str, int], str | None]:
    """How many cells only one decimal mark can explain, and a cell that both read differently."""
    votes = {".": 0, ",": 0}
    doubtful = None
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fitting = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
            elif fitting:
                doubtful = doubtful or cell
    return votes, doubtful


def decimal_mark(table: Table, cells: Sequence[Cell], what: str) -> str:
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
            cure = (
                f"Name the decimal mark with {option('decimal', '.')} or {option('decimal', ',')}"
            )
            if table.options.side:  # the option would hold for the main table too
                cure = "Write it with no thousands separator, and not with three decimals."
            raise InputError(
                f"{table.source}, {what}: {doubtful!r} could hold a decimal mark or a thousands "
                f"separator. {cure}"
            )
    return max(votes, key=votes.__getitem__)


def parse_column(table: Table, cells: Sequence[Cell], what: str) -> list[Any]:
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


def _split_money(cell: Cell) -> tuple[Any, str]:
    """The amount and the currency of `$3` or `3 EUR`. Any other cell comes back with no currency."""
    match = _MONEY.fullmatch(narrow(cell)) if type(cell) is str and len(cell) < 60 else None
    if match is None:
        return cell, ""
    amount = match[4] or match[1] + match[3]
    return (amount, match[2] or match[5]) if is_number(amount) else (cell, "")


def without_money(source: str, cells: Sequence[Cell]) -> list[Any]:
    """The cells with their signs of money taken off. All must be of one currency."""
    split = {cell: _split_money(cell) for cell in {c for c in cells if type(c) is str}}
    currencies = sorted({currency for _, currency in split.values()} - {""})
    if len(currencies) > 1:
        raise InputError(f"{source}: the prices mix {listing(currencies)}. Use one currency.")
    return [split[cell][0] if type(cell) is str else cell for cell in cells]


def read_prices(table: Table, name: str, default: Any, seconds: Any) -> list[Any]:
    """A field of prices for so many seconds, unless the header says `per day` or the like.

    They may carry a sign of money.
    """
    amounts = without_money(table.source, table.column(name))
    prices = _read(table, name, amounts, None, positive=False)
    heading = table.header[table.fields[name][0]] if table.has(name) else ""
    per = re.search(r"(?:\bper |/) ?(\w+)", heading.casefold())
    unit = per and parse_heading(f"({per[1]})").unit
    factor: Any = 1
    if seconds and unit in SECONDS:
        factor = Fraction(seconds) / SECONDS[unit]
        table.forms[name] = f"a price per {unit}"
    return [default if price is None else simplest(price) * factor for price in prices]


def read_numbers(table: Table, name: str, default: Any = ..., positive: bool = False) -> list[Any]:
    """A field of numbers that are not negative. An empty cell is a fault, or takes `default`."""
    unit = table.heading(name).unit or "m"
    bare = [
        _without(narrow(c), unit) if type(c) is str and c and not c[-1].isdigit() else c
        for c in table.column(name)
    ]
    return _read(table, name, bare, default, positive)


def _read(table: Table, name: str, bare: list[Cell], default: Any, positive: bool) -> list[Any]:
    """`bare` holds the field's cells without their units."""
    if not table.has(name):
        return [default] * len(table)
    cells = table.column(name)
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


def mention_override(table: Table, name: str, values: Iterable[Any], given: Any) -> None:
    """Say so if a field's own `values` differ from the option of that name, which fills the gaps."""
    if given is not None and any(value not in (None, given) for value in values):
        notice(
            f"{table.source}: column {table.header[table.fields[name][0]]!r} overrides "
            f"{option(name)}, which counts only for its empty cells. To leave the column out, "
            f"read the file with {table.options.naming({name: ''})}"
        )


def complaint(cell: Cell, wanted: str) -> str:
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
