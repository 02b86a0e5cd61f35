"""A berth plan as moves: one in and one out for each call."""

from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sbp.core.errors import listing, notice, option
from sbp.core.timeline import Timeline
from sbp.core.units import Exact, exact
from sbp.tables import numbers
from sbp.tables.calls import ARRIVAL, CLEARANCE, DEPARTURE, DURATION, ID, LENGTH, SHIP, also_called
from sbp.tables.cells import is_number, parse_number
from sbp.tables.dates import SECONDS
from sbp.tables.headers import Field, parse_heading
from sbp.tables.table import Table
from sbp.tables.times import read_intervals, time_unit
from sbp.tugs.io import columns
from sbp.tugs.io.columns import Cells
from sbp.tugs.io.data import BERTHING, STAGES, UNBERTHING, Call, Tow, TugData
from sbp.tugs.io.encode import encode
from sbp.tugs.io.options import TugKeywords
from sbp.tugs.io.port import Berth, Port

TELLING = (Field("position", required=True),)  # the column by which a berth plan is known
FIELDS = (
    SHIP,
    ARRIVAL,
    DEPARTURE,
    DURATION,
    also_called(LENGTH, "size"),
    *TELLING,
    Field("quay", "berth"),
    CLEARANCE,
    Field("berthing"),
    Field("unberthing"),
    *columns.NEEDS,
)
_PLANNED_TIMES = (
    Field("berthing_time", required=True, moment=True),
    Field("leaving_time", required=True, moment=True),
)
_PLANNED_QUAY = Field("assigned_quay")
_SHIP_BY_ID = Field("ship", f"{ID.name} {ID.aliases}")
_FOR_BERTHING_ALONE = (  # `columns` that made the berth plan may be given again
    "end_clearance fixed_position forbidden alignment wait_cost max_wait draught quays "
    "depth max_ships"
).split()
_MOORING = 35  # minutes to berth or to unberth: the paper's mean
_TOUCHING = 1e-9  # the noise in a sum of lengths


class _Stretch(NamedTuple):
    """The part of a quay that a call holds, and when."""

    quay: int
    position: Exact
    length: Exact
    clearance: Exact
    begin: Exact
    end: Exact


def read(table: Table, port: Port, keywords: TugKeywords) -> TugData:
    """The move in may start when the call's stay does, and the move out when the stay ends."""
    start, end, quay = _match(table, keywords)
    pinned = _pinned(table)
    names = table.texts("ship")
    lengths, needs = columns.read_needs(table, port)
    begins, ends, midnight = _read_stays(table, start, end)
    berths = _read_quays(table, port, quay)
    work = {
        stage: columns.read_durations(table, STAGES[stage], needed=False)
        for stage in (BERTHING, UNBERTHING)
    }
    position = numbers.read_numbers(table, "position")
    clearance = numbers.read_numbers(table, "clearance", 0)
    sound = table.settle()
    rows = columns.towed(table, sound, needs)
    untowed = sorted({*sound} - {*rows})

    def label(row: int) -> str:
        return names[row] or f"row {table.numbers[row]}"

    def move(ship: int, row: int, stage: int) -> Tow:
        berth = berths[row]
        if stage == BERTHING:
            source, target = berth.meeting_point, berth.place
        else:
            source, target = berth.place, berth.meeting_point
        mooring = _MOORING if work[stage][row] is None else work[stage][row]
        return Tow(
            ship=ship,
            stage=stage,
            source=source,
            target=target,
            area=berth.base,
            duration=port.sailing[source][target] + mooring,
            ready=begins[row] if stage == BERTHING else ends[row],
            need=needs[row].tugs,
            horsepower=needs[row].horsepower,
        )

    assumed = [STAGES[stage] for stage in work if any(work[stage][row] is None for row in rows)]
    _explain(table, start, end, [label(row) for row in rows if row in pinned], assumed)
    tows = [move(ship, row, stage) for ship, row in enumerate(rows) for stage in work]
    ships = columns.unique_names([names[row] for row in rows])
    stretches = [
        _Stretch(
            quay=berths[row].place,
            position=position[row],
            length=lengths[row] or 0,
            clearance=clearance[row],
            begin=begins[row],
            end=ends[row],
        )
        for row in rows + untowed
    ]
    return encode("calls", ships, tows, port, midnight, table.take(rows))._replace(
        neighbours=_neighbours(stretches),
        untowed=tuple(Call(label(row), begins[row], ends[row]) for row in untowed),
    )


def _match(table: Table, keywords: TugKeywords) -> tuple[str, str, str]:
    """The fields of a stay's start, end and quay. What the berth plan chose replaces the wishes."""
    chosen = {field.name: field for field in FIELDS}
    start = "arrival"
    end = "departure"
    quay = "quay"
    if not columns.present(table, [SHIP]):
        chosen["ship"] = _SHIP_BY_ID
    if len(columns.present(table, _PLANNED_TIMES)) == len(_PLANNED_TIMES):
        start, end = (field.name for field in _PLANNED_TIMES)
        chosen |= {field.name: field for field in _PLANNED_TIMES}
        chosen["arrival"] = ARRIVAL._replace(required=False)
    if columns.present(table, [_PLANNED_QUAY]):
        quay = _PLANNED_QUAY.name
        chosen[quay] = _PLANNED_QUAY
    unused = columns.present(table, columns.WAITING)
    table.options = table.options.without(_FOR_BERTHING_ALONE)
    columns.match(table, list(chosen.values()), keywords)
    if unused:
        notice(
            f"{table.source}: a berth plan's {' and '.join(sorted(unused))} are about waiting for "
            f"a berth, and are not used. {option('wait_cost')} and {option('max_wait')} set "
            "those for tugs."
        )
    return start, end, quay


def _pinned(table: Table) -> set[int]:
    """The rows that may stand for a closed stretch of quay, or for a ship that is alongside."""
    cells = {
        parse_heading(name).key: own for name, own in zip(table.header, table.cells, strict=True)
    }
    pairs = zip(cells.get("fixedposition", ()), cells.get("maxwait", ()), strict=False)
    return {
        row for row, (at, wait) in enumerate(pairs) if is_number(at) and parse_number(wait) == 0
    }


def _read_stays(table: Table, start: str, end: str) -> tuple[Cells, Cells, datetime | None]:
    """When each call berths and leaves, in minutes; and minute 0, if they are date-times."""
    stays = read_intervals(table, start, end, "duration")
    zero = 0
    midnight = None
    seconds = stays.unit or time_unit(table, "arrival") or 0  # in a unit of its times, if known
    if not seconds and table.has("arrival") and not all(map(is_number, table.column("arrival"))):
        seconds = 60  # times of day are read as minutes
    if stays.dated:
        first = min((t for t in stays.start if t is not None), default=0)
        moment = Timeline((first,), True, stays.offset).value(0)
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        zero = first - (moment - midnight) // moment.resolution
    elif not seconds:
        unit = table.options.duration_unit or table.heading("duration").unit or "min"
        seconds = SECONDS.get(unit, 60)
        notice(
            f"{table.source}: its times are bare numbers, and are taken in {unit}. "
            f"{option('duration_unit')} names another unit."
        )
    for row, time in enumerate(stays.start):
        if time is not None and time < zero:
            table.fault(row, start, f"the {start} is before minute 0")
    if start != "arrival":
        for name in ("arrival", "departure", "duration"):
            table.fields.pop(name, None)
    begins, ends = (
        [None if t is None else exact(Fraction((t - zero) * seconds, 60)) for t in column]
        for column in (stays.start, stays.end)
    )
    return begins, ends, midnight


def _read_quays(table: Table, port: Port, name: str) -> list[Berth]:
    if table.has(name):
        return columns.read_berths(table, port, name)
    notice(
        f"{table.source}: it has no quay column, so every call is taken to be at the port's "
        f"first berth, {port.places[port.berths[0].place]}. Add a column `quay` to say otherwise."
    )
    return [port.berths[0]] * len(table)


def _explain(table: Table, start: str, end: str, pinned: list[str], assumed: list[str]) -> None:
    """Say how calls became moves. `assumed` has the stages whose minutes some row lacks."""
    if pinned:
        notice(
            f"{table.source}: these have a fixed position and may not wait, and get two moves like "
            f"any call: {listing(pinned)}. For a closed stretch, put 0 in a column `tugs`."
        )
    message = (
        f"{table.source}: read as a berth plan. Each call has a move in from its {start} and a "
        f"move out from its {end}, between the quay and its meeting point."
    )
    if assumed:
        message += (
            f" A move takes the sailing time, and {_MOORING} minutes where no column gives those "
            f"of {' or '.join(assumed)}."
        )
    notice(message)


def _neighbours(stretches: list[_Stretch]) -> tuple[tuple[int, int], ...]:
    """The pairs of calls of which the first leaves a stretch of quay that the second needs."""
    calls = np.array(stretches, [(name, float) for name in _Stretch._fields]).view(np.recarray)
    room = calls.position[:, None] - (calls.position + calls.length)
    beyond = room >= np.maximum.outer(calls.clearance, calls.clearance) - _TOUCHING
    stays = calls.begin < calls.end
    meet = (calls.quay[:, None] == calls.quay) & ~beyond & ~beyond.T & np.outer(stays, stays)
    in_turn = calls.end[:, None] <= calls.begin
    return tuple((a, b) for a, b in np.argwhere(meet & in_turn).tolist())
