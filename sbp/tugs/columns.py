"""From a table of visits or of moves, and a port, to operations."""

import re
from typing import Any

from sbp.core.errors import notice, require_choice
from sbp.tables.headers import Field
from sbp.tables.reading import mention_unused
from sbp.tables.table import Table
from sbp.tables.times import read_minutes
from sbp.tugs import calls, fields
from sbp.tugs.data import Tow, TugData, encode
from sbp.tugs.fields import LENGTH, NEEDS, SHIP, TERMS
from sbp.tugs.port import Port, as_port

_VISIT = (
    Field("berth", "firstberth berth1 quay", True),
    Field("berthing", "berthingtime", True),
    Field("handling", "handlingtime firsthandling handling1 dwell dwelltime", True),
    Field("unberthing", "unberthingtime", True),
)
_VISITS = (
    SHIP,
    LENGTH,
    *_VISIT,
    Field("second_berth", "berth2"),
    Field("second_handling", "secondhandlingtime handling2"),
    Field("arrival", "eta ata", moment=True),
    *NEEDS,
    *TERMS,
)
_ENDS = (
    Field("from", "origin source fromberth", True),
    Field("to", "destination target toberth", True),
)
_TIME = Field("time", "start ready datetime movetime ordertime", True, moment=True)
_MOVES = (SHIP, *_ENDS, _TIME, Field("duration", "", True), LENGTH, *NEEDS, *TERMS)
FIELDS = (*_VISITS, *_MOVES, *calls.FIELDS)  # any of these may show which row is the header


def _read_moments(table: Table, name: str, default: Any) -> tuple[list[Any], Any]:
    """An ETA of 830 may be 8:30. A leading zero or a unit in the header would have settled it."""
    (minutes,), midnight = read_minutes(table, [name], default)
    texts = [text for text in table.texts(name) if text]
    clocks = texts and all(re.fullmatch(r"(1?\d|2[0-3])[0-5]\d", text) for text in texts)
    if clocks and not table.heading(name).unit and table.inputs:
        notice(
            f"{table.source}: the {name} {texts[0]} is read as minutes. If it is a time of day, "
            f"write {texts[0][:-2]}:{texts[0][-2:]}; if not, add (min) to the header."
        )
    for row in (row for row, minute in enumerate(minutes) if minute is not None and minute < 0):
        table.fault(row, name, f"the {name} is before minute 0")
    return minutes, midnight


def _read_visits(table: Table, port: Port, lengths: Any, exclusive: Any) -> TugData:
    """Two or three operations for each row, by equation 2.14."""
    fields.match(table, _VISITS, lengths)
    names, (sizes, needs) = table.texts("ship"), fields.read_needs(table, port)
    first = fields.read_berths(table, port, "berth")
    second = fields.read_berths(table, port, "second_berth", needed=False)
    moor, handling, unmoor = (
        fields.read_durations(table, name) for name in ("berthing", "handling", "unberthing")
    )
    more = fields.read_durations(table, "second_handling", None)
    terms = fields.read_terms(table)
    arrival, midnight = _read_moments(table, "arrival", 0)
    for row in range(len(table)):
        if (second[row] is None and more[row]) or (second[row] is not None and more[row] is None):
            table.fault(
                row, "second_berth", "give both second_berth and second_handling, or neither"
            )
    keys = zip(names, sizes, first, second, moor, handling, unmoor, more, arrival, strict=True)
    rows = fields.towed(table, table.without_repeats(table.settle(), list(keys)), needs, exclusive)

    tows = []
    for ship, row in enumerate(rows):
        a = first[row]
        b = second[row] or first[row]
        ready = arrival[row]
        legs = [
            (0, a.meeting_point, a.place, a.base, moor[row], handling[row]),
            (1, a.place, b.place, a.base, unmoor[row] + moor[row], more[row]),
            (2, b.place, b.meeting_point, b.base, unmoor[row], 0),
        ]
        for stage, source, target, area, work, stay in legs[:: 1 if second[row] else 2]:
            duration = port.sailing[source][target] + work
            leg = ship, stage, source, target, area, duration, ready
            tows.append(Tow._make([*leg, *needs[row], *terms[row]]))
            ready += duration + stay
    ships = fields.unique_names([names[row] for row in rows])
    return encode("visits", ships, tows, port, midnight, table.take(rows))


def _read_moves(table: Table, port: Port, lengths: Any, exclusive: Any) -> TugData:
    """One operation for each row. A ship's moves follow one another in the order of their times."""
    fields.match(table, _MOVES, lengths)
    names, (_, needs) = table.texts("ship"), fields.read_needs(table, port)
    places = {name: k for k, name in enumerate(port.places)}
    source, target = (fields.read_places(table, end.name, places, "place", True) for end in _ENDS)
    duration = fields.read_durations(table, "duration")
    terms = fields.read_terms(table)
    time, midnight = _read_moments(table, "time", ...)
    for row in (row for row, minutes in enumerate(duration) if minutes == 0):
        table.fault(row, "duration", "the duration is 0; give that of the whole move")
    keys = list(zip(names, source, target, time, duration, needs, strict=True))
    rows = fields.towed(table, table.without_repeats(table.settle(), keys), needs, exclusive)

    fleet: dict[Any, list[int]] = {}
    for row in rows:
        nameless = names[row].casefold() in ("", "-", "tba", "tbn", "#n/a")
        fleet.setdefault(row if nameless else names[row], []).append(row)
    areas = {berth.place: berth.base for berth in port.berths}
    tows = []
    for ship, own in enumerate(fleet.values()):
        for row in sorted(own, key=time.__getitem__):
            a, b = source[row], target[row]
            nearest = min((port.sailing[tug.base][a], tug.base) for tug in port.tugs)[1]
            stage = 1 + (a in areas) - (b in areas)
            area = areas.get(a, areas.get(b, nearest))
            leg = ship, stage, a, b, area, duration[row], time[row]
            tows.append(Tow._make([*leg, *needs[row], *terms[row]]))
    ships = fields.unique_names([names[own[0]] for own in fleet.values()])
    return encode("moves", ships, tows, port, midnight, table.take(rows))


def _reader(table: Table) -> Any:
    """The kind of table. One that is none of the three is held to that which it is most like."""
    visit, move = fields.present(table, _VISIT), fields.present(table, [*_ENDS, _TIME])
    if len(visit) == len(_VISIT):
        return _read_visits
    if len(move) < 3 and fields.present(table, [calls.POSITION]):
        return calls.read
    return _read_moves if move - {"time"} and len(move) >= len(visit) else _read_visits


def parse(
    table: Table, port: Any, mode: Any, no_return: Any, lengths: Any, **options: Any
) -> tuple[TugData, Port, str, bool]:
    """Validate a table, and return the fields of its `Problem`."""
    port = as_port(port)
    mode = mode.lower() if isinstance(mode, str) else mode
    require_choice("mode", mode, ("ucom", "rcom"))
    data = _reader(table)(table, port, lengths, options["exclusive_berths"])
    if options["horizon"] == "auto":
        options["horizon"] = 1440 if data.kind == "visits" else None
    mention_unused(data.table)
    return data.under(**options), port, mode, bool(no_return)
