"""A table of visits, as in the paper: a row for each ship, which berths, may shift, and leaves."""

from sbp.core.units import Exact
from sbp.tables.calls import LENGTH, SHIP
from sbp.tables.headers import Field
from sbp.tables.table import Table
from sbp.tugs.io import columns
from sbp.tugs.io.data import BERTHING, SHIFTING, UNBERTHING, Tow, TugData
from sbp.tugs.io.encode import encode
from sbp.tugs.io.options import TugKeywords
from sbp.tugs.io.port import Port

TELLING = (  # the columns by which a table of visits is known
    Field("berth", "firstberth berth1 quay", required=True),
    Field("berthing", "berthingtime", required=True),
    Field("handling", "handlingtime firsthandling handling1 dwell dwelltime", required=True),
    Field("unberthing", "unberthingtime", required=True),
)
FIELDS = (
    SHIP,
    LENGTH,
    *TELLING,
    Field("second_berth", "berth2"),
    Field("second_handling", "secondhandlingtime handling2"),
    Field("arrival", "eta ata", moment=True),
    *columns.NEEDS,
    *columns.WAITING,
)


def read(table: Table, port: Port, keywords: TugKeywords) -> TugData:
    """Two or three operations for each row, with the durations of equation 2.14."""
    columns.match(table, FIELDS, keywords)
    names = table.texts("ship")
    lengths, needs = columns.read_needs(table, port)
    first = columns.read_berths(table, port, "berth")
    second = columns.read_berths(table, port, "second_berth", needed=False)
    berthing = columns.read_durations(table, "berthing")
    handling = columns.read_durations(table, "handling")
    unberthing = columns.read_durations(table, "unberthing")
    second_handling = columns.read_durations(table, "second_handling", needed=False)
    wait_cost, max_wait = columns.read_waiting(table)
    arrival, midnight = columns.read_times(table, "arrival", needed=False)
    for row, (berth, minutes) in enumerate(zip(second, second_handling, strict=True)):
        if (berth is None and minutes) or (berth is not None and minutes is None):
            table.fault(
                row, "second_berth", "give both second_berth and second_handling, or neither"
            )
    given = names, lengths, first, second, berthing, handling, unberthing, second_handling, arrival
    rows = table.without_repeats(table.settle(), list(zip(*given, strict=True)))
    rows = columns.towed(table, rows, needs, keywords.exclusive_berths)

    def tows_of(ship: int, row: int) -> list[Tow]:
        def tow(stage: int, source: int, target: int, area: int, ready: Exact, work: Exact) -> Tow:
            return Tow(
                ship=ship,
                stage=stage,
                source=source,
                target=target,
                area=area,
                duration=port.sailing[source][target] + work,
                ready=ready,
                need=needs[row].tugs,
                horsepower=needs[row].horsepower,
                wait_cost=wait_cost[row],
                max_wait=max_wait[row],
            )

        at = first[row]
        tows = [tow(BERTHING, at.meeting_point, at.place, at.base, arrival[row], berthing[row])]
        ready = arrival[row] + tows[-1].duration + handling[row]
        if second[row] is not None:
            work = unberthing[row] + berthing[row]
            tows.append(tow(SHIFTING, at.place, second[row].place, at.base, ready, work))
            ready += tows[-1].duration + second_handling[row]
            at = second[row]
        return [*tows, tow(UNBERTHING, at.place, at.meeting_point, at.base, ready, unberthing[row])]

    tows = [tow for ship, row in enumerate(rows) for tow in tows_of(ship, row)]
    ships = columns.unique_names([names[row] for row in rows])
    return encode("visits", ships, tows, port, midnight, table.take(rows))
