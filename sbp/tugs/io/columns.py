"""The columns that tables of visits, moves and calls have in common."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sbp.core.errors import InputError, listing, notice, option
from sbp.tables import numbers
from sbp.tables.cells import is_blank, is_number, parse_number
from sbp.tables.headers import Field, parse_heading
from sbp.tables.lengths import match_with_lengths
from sbp.tables.table import Table
from sbp.tables.times import read_minutes, read_spans
from sbp.tugs.io.options import TugKeywords
from sbp.tugs.io.port import MAX_CREW, Port

MAX_SHIPS = 3000
NEEDS = (Field("tugs"), Field("horsepower"))
WAITING = (Field("wait_cost"), Field("max_wait"))
_MINUTE = 60  # seconds
_LIKE_A_CLOCK = re.compile(r"(1?\d|2[0-3])[0-5]\d")

Cells = list[Any]  # a value for each row, or None where the cell is empty or has a fault


class Need(NamedTuple):
    """How many tugs a ship takes, and the least horsepower of each."""

    tugs: int
    horsepower: float


def present(table: Table, fields: Iterable[Field]) -> set[str]:
    """The fields for which a table has a column, before they are matched."""
    keys = {parse_heading(heading).key for heading in table.header}
    found = set()
    for field in fields:
        spelt = keys & {field.name.replace("_", ""), *field.aliases.split()}
        if table.options.columns.get(field.name, spelt):
            found.add(field.name)
    return found


def match(table: Table, fields: Sequence[Field], keywords: TugKeywords) -> None:
    """Find the columns. Ships that all say what they need may do without a length."""
    if len(present(table, NEEDS)) == len(NEEDS):
        fields = [f._replace(required=False) if f.name == "length" else f for f in fields]
    match_with_lengths(table, fields, keywords.lengths, keywords.default_length)
    if len(table) > MAX_SHIPS:
        raise InputError(
            f"{table.source}: it is over the limit of {MAX_SHIPS:,} ships or moves. "
            f"Choose some with {option('where')}."
        )


def _look_up(
    table: Table, name: str, known: Mapping[str, object], what: str, needed: bool
) -> Cells:
    """What `known` holds for each row's place, in any case."""
    in_any_case = {label.casefold(): place for label, place in known.items()}
    places = []
    for row, text in enumerate(table.texts(name)):
        places.append(known.get(text, in_any_case.get(text.casefold())))
        if places[-1] is None and (needed or not is_blank(text)):
            table.fault(row, name, f"unknown {what} {text!r}; the port has {listing(known)}")
    return places


def read_places(table: Table, port: Port, name: str) -> Cells:
    """Each row's index into the port's places."""
    known = {place: index for index, place in enumerate(port.places)}
    return _look_up(table, name, known, "place", needed=True)


def read_berths(table: Table, port: Port, name: str, needed: bool = True) -> Cells:
    """Each row's `Berth`."""
    known = {port.places[berth.place]: berth for berth in port.berths}
    return _look_up(table, name, known, "berth", needed)


def read_durations(table: Table, name: str, needed: bool = True) -> Cells:
    """A field of minutes, none of them negative."""
    minutes = read_spans(table, name, _MINUTE, _MINUTE, ... if needed else None)
    for row, value in enumerate(minutes):
        if value is not None and value < 0:
            table.fault(
                row, name, f"the {name} time is {table.column(name)[row]}; it cannot be negative"
            )
    return minutes


def read_times(table: Table, name: str, needed: bool = True) -> tuple[Cells, datetime | None]:
    """A field of moments in minutes, by default 0; and minute 0, if they are date-times."""
    (minutes,), midnight = read_minutes(table, [name], ... if needed else 0)
    # An ETA of 830 may be 8:30. A leading zero or a unit in the header would have settled it.
    texts = [text for text in table.texts(name) if text]
    clocks = texts and all(map(_LIKE_A_CLOCK.fullmatch, texts))
    if clocks and not table.heading(name).unit and table.inputs:
        notice(
            f"{table.source}: the {name} {texts[0]} is read as minutes. If it is a time of day, "
            f"write {texts[0][:-2]}:{texts[0][-2:]}; if not, add (min) to the header."
        )
    for row, minute in enumerate(minutes):
        if minute is not None and minute < 0:
            table.fault(row, name, f"the {name} is before minute 0")
    return minutes, midnight


def _is_count(cell: object) -> bool:
    return any(parse_number(cell, mark) in range(MAX_CREW + 1) for mark in ".,")


def _drop_odd_needs(table: Table) -> None:
    """A column `tugs` may hold the tugs' names, for instance. Such a column is left unread."""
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


def read_needs(table: Table, port: Port) -> tuple[Cells, list[Need]]:
    """Each row's length, and its tugs and horsepower: its own, or else its class's."""
    _drop_odd_needs(table)
    counts = numbers.read_numbers(table, "tugs", None)
    powers = numbers.read_numbers(table, "horsepower", None)
    metres = numbers.METRES.get(table.heading("length").unit or "m", 1)
    lengths = numbers.read_numbers(table, "length", None, positive=True)
    needs = []
    for row, (length, count, power) in enumerate(zip(lengths, counts, powers, strict=True)):
        usual = None if length is None else port.class_of(length * metres)
        if usual is not None:
            count = usual.tugs if count is None else count
            power = usual.horsepower if power is None else power
        elif count is None or (count and power is None):
            if length is not None:
                fault = "the port has no class for a ship this long; add one"
            elif table.has("length"):
                fault = (
                    "the cell is empty; give the length as a number, or both tugs and horsepower"
                )
            else:
                fault = "give both tugs and horsepower, or a length"
            table.fault(row, "length", fault)
        needs.append(Need(int(count or 0), float(power or 0)))
    return lengths, needs


def read_waiting(table: Table) -> tuple[Cells, Cells]:
    """Each row's own `wait_cost`, and its own `max_wait`."""
    prices = numbers.read_prices(table, "wait_cost", None, _MINUTE)
    return prices, read_durations(table, "max_wait", needed=False)


def towed(table: Table, rows: list[int], needs: list[Need], exclusive: bool = False) -> list[int]:
    """The rows that need a tug."""
    alone = listing(table.numbers[row] for row in rows if not needs[row].tugs)
    kept = [row for row in rows if needs[row].tugs]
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
        stem = given or f"ship {k + 1}"
        name = stem
        while seen[name] or (name != given and name in taken):
            seen[stem] += 1
            name = f"{stem} ({max(2, seen[stem])})"
        seen[name] += 1
        unique.append(name)
    return tuple(unique)
