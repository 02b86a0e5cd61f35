"""A dispatcher's table of moves: a row for each tow, with its places, time and duration."""

from sbp.tables.calls import LENGTH, SHIP
from sbp.tables.headers import Field
from sbp.tables.table import Table
from sbp.tugs.io import columns
from sbp.tugs.io.data import BERTHING, SHIFTING, UNBERTHING, Tow, TugData
from sbp.tugs.io.encode import encode
from sbp.tugs.io.options import TugKeywords
from sbp.tugs.io.port import Port

TELLING = (  # the columns by which a table of moves is known
    Field("from", "origin source fromberth", required=True),
    Field("to", "destination target toberth", required=True),
    Field("time", "start ready datetime movetime ordertime", required=True, moment=True),
)
FIELDS = (
    SHIP,
    *TELLING,
    Field("duration", required=True),
    LENGTH,
    *columns.NEEDS,
    *columns.WAITING,
)
_NAMELESS = ("", "-", "tba", "tbn", "#n/a")  # each such row is a ship of its own


def read(table: Table, port: Port, keywords: TugKeywords) -> TugData:
    """One operation for each row. A ship's moves follow one another in the order of their times."""
    columns.match(table, FIELDS, keywords)
    names = table.texts("ship")
    _, needs = columns.read_needs(table, port)
    source = columns.read_places(table, port, "from")
    target = columns.read_places(table, port, "to")
    duration = columns.read_durations(table, "duration")
    wait_cost, max_wait = columns.read_waiting(table)
    time, midnight = columns.read_times(table, "time")
    for row, minutes in enumerate(duration):
        if minutes == 0:
            table.fault(row, "duration", "the duration is 0; give that of the whole move")
    keys = list(zip(names, source, target, time, duration, needs, strict=True))
    rows = table.without_repeats(table.settle(), keys)
    rows = columns.towed(table, rows, needs, keywords.exclusive_berths)

    rows_by_ship: dict[str | int, list[int]] = {}
    for row in rows:
        nameless = names[row].casefold() in _NAMELESS
        rows_by_ship.setdefault(row if nameless else names[row], []).append(row)
    bases = {berth.place: berth.base for berth in port.berths}
    tows = [
        Tow(
            ship=ship,
            stage=_stage(source[row] in bases, target[row] in bases),
            source=source[row],
            target=target[row],
            area=_area(port, bases, source[row], target[row]),
            duration=duration[row],
            ready=time[row],
            need=needs[row].tugs,
            horsepower=needs[row].horsepower,
            wait_cost=wait_cost[row],
            max_wait=max_wait[row],
        )
        for ship, own in enumerate(rows_by_ship.values())
        for row in sorted(own, key=time.__getitem__)
    ]
    ships = columns.unique_names([names[own[0]] for own in rows_by_ship.values()])
    return encode("moves", ships, tows, port, midnight, table.take(rows))


def _stage(from_a_berth: bool, to_a_berth: bool) -> int:
    if from_a_berth == to_a_berth:
        return SHIFTING
    return BERTHING if to_a_berth else UNBERTHING


def _area(port: Port, bases: dict[int, int], source: int, target: int) -> int:
    """The base of the berth that a move leaves, or else enters; or else the nearest base."""
    for place in (source, target):
        if place in bases:
            return bases[place]
    return min({tug.base for tug in port.tugs}, key=lambda base: (port.sailing[base][source], base))
