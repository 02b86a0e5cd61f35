"""The columns that tables of visits, moves and calls have in common."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from sbp.core.errors import InputError, listing, notice, option
from sbp.tables import numbers
from sbp.tables.cells import is_blank, is_number, parse_number
from sbp.tables.headers import Field, parse_heading
from sbp.tables.lengths import match_with_lengths
from sbp.tables.table import Table
from sbp.tables.times import read_spans
from sbp.tugs.port import MAX_CREW, Port

MAX_SHIPS = 3000
SHIP = Field("ship", "vessel vesselname shipname name")
LENGTH = Field("length", "loa lengthoverall shiplength vessellength", True)
NEEDS = (Field("tugs"), Field("horsepower"))
TERMS = (Field("wait_cost"), Field("max_wait"))


def present(table: Table, fields: Iterable[Field]) -> set[str]:
    """The fields for which a table has a column, before they are matched."""
    keys = {parse_heading(heading).key for heading in table.header}
    found = set()
    for field in fields:
        spelt = keys & {field.name.replace("_", ""), *field.aliases.split()}
        if table.options.columns.get(field.name, spelt):
            found.add(field.name)
    return found


def match(table: Table, fields: Sequence[Field], lengths: Sequence[Any]) -> None:
    """Find the columns. Ships that all say what they need may do without a length."""
    if len(present(table, NEEDS)) == len(NEEDS):
        fields = [f._replace(required=False) if f.name == "length" else f for f in fields]
    match_with_lengths(table, fields, *lengths)
    if len(table) > MAX_SHIPS:
        raise InputError(
            f"{table.source}: it is over the limit of {MAX_SHIPS:,} ships or moves. "
            f"Choose some with {option('where')}."
        )


def read_places(table: Table, name: str, known: dict[str, Any], what: str, needed: bool) -> Any:
    """What `known` holds for each row's place, in any case."""
    in_any_case = {label.casefold(): place for label, place in known.items()}
    places = []
    for row, text in enumerate(table.texts(name)):
        places.append(known.get(text, in_any_case.get(text.casefold())))
        if places[-1] is None and (needed or not is_blank(text)):
            table.fault(row, name, f"unknown {what} {text!r}; the port has {listing(known)}")
    return places


def read_berths(table: Table, port: Port, name: str, needed: bool = True) -> list[Any]:
    """Each row's `Berth`."""
    known = {port.places[berth.place]: berth for berth in port.berths}
    return read_places(table, name, known, "berth", needed)


def read_durations(table: Table, name: str, default: Any = ...) -> list[Any]:
    """A field of minutes, none of them negative."""
    minutes = read_spans(table, name, 60, 60, default)
    for row, value in enumerate(minutes):
        if value is not None and value < 0:
            table.fault(
                row, name, f"the {name} time is {table.column(name)[row]}; it cannot be negative"
            )
    return minutes


def _is_count(cell: Any) -> bool:
    return any(parse_number(cell, mark) in range(MAX_CREW + 1) for mark in ".,")


def read_needs(table: Table, port: Port) -> tuple[list[Any], list[Any]]:
    """Each row's length, and its tugs and horsepower: its own, or else its class's."""
    kinds = {
        "tugs": (_is_count, f"count from 0 to {MAX_CREW}"),
        "horsepower": (is_number, "number"),
    }
    for name, (fits, kind) in kinds.items():
        if odd := [cell for cell in table.column(name) if not (is_blank(cell) or fits(cell))]:
            heading = table.header[table.fields.pop(name)[0]]
            notice(
                f"{table.source}: column {heading!r} is not used, as {str(odd[0])[:40]!r} is no "
                f"{kind}. Each ship gets the {name} of its class."
            )
    counts, powers = (numbers.read_numbers(table, name, None) for name in kinds)
    metres = numbers.METRES.get(table.heading("length").unit or "m", 1)
    lengths = numbers.read_numbers(table, "length", None, positive=True)
    needs = list[Any]()
    for row, (length, count, power) in enumerate(zip(lengths, counts, powers, strict=True)):
        usual = None if length is None else port.class_of(length * metres)
        if usual is not None:
            count = usual.tugs if count is None else count
            power = usual.horsepower if power is None else power
        elif count is None or (count and power is None):
            empty = "the cell is empty; give the length as a number, or both tugs and horsepower"
            empty = empty if table.has("length") else "give both tugs and horsepower, or a length"
            unknown = "the port has no class for a ship this long; add one"
            table.fault(row, "length", empty if length is None else unknown)
        needs.append((int(count or 0), float(power or 0)))
    return lengths, needs


def read_terms(table: Table) -> list[Any]:
    """Each row's own `wait_cost` and `max_wait`."""
    prices = numbers.read_prices(table, "wait_cost", None, 60)
    return list(zip(prices, read_durations(table, "max_wait", None), strict=True))


def towed(table: Table, rows: list[int], needs: list[Any], exclusive: Any = False) -> list[int]:
    """The rows that need a tug."""
    alone = listing(table.numbers[row] for row in rows if not needs[row][0])
    kept = [row for row in rows if needs[row][0]]
    if not kept:
        raise InputError(f"{table.source}: no row needs a tug, so there is nothing to plan.")
    if alone and exclusive:
        raise InputError(
            f"{table.source}: rows {alone} need no tug, and {option('exclusive_berths')} keeps "
            "berths only for ships that are towed. Delete those rows, or give them a tug."
        )
    if alone:
        notice(f"{table.source}: left out the rows that need no tug: {alone}.")
    return kept


def unique_names(names: list[str]) -> tuple[str, ...]:
    """A plan names its ships, so a second call by one ship becomes "NAME (2)"."""
    taken = set(names)
    seen = Counter[str]()
    unique = []
    for k, given in enumerate(names):
        name = stem = given or f"ship {k + 1}"
        while seen[name] or (name != given and name in taken):
            seen[stem] += 1
            name = f"{stem} ({max(2, seen[stem])})"
        seen[name] += 1
        unique.append(name)
    return tuple(unique)
