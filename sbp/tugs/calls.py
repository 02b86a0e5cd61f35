"""A berth plan as moves: one in and one out for each call."""

from datetime import datetime
from fractions import Fraction
from typing import Any

import numpy as np

from sbp.core.errors import listing, notice, option
from sbp.core.timeline import Timeline
from sbp.core.units import exact
from sbp.tables import numbers
from sbp.tables.cells import is_number, parse_number
from sbp.tables.dates import SECONDS
from sbp.tables.headers import Field, parse_heading
from sbp.tables.table import Table
from sbp.tables.times import read_intervals, time_unit
from sbp.tugs import fields
from sbp.tugs.data import Tow, TugData, encode
from sbp.tugs.port import Port

_MOORING = 35  # minutes to berth or to unberth: the paper's mean
POSITION = Field("position", "", True)
_WANTED = Field("arrival", "eta ata etb atb arrive arrives arrived start begin", True, moment=True)
_GIVEN = Field("berthing_time", "", True, moment=True), Field("leaving_time", "", True, moment=True)
_ASSIGNED = Field("assigned_quay")
_ID = Field("ship", "id shipid vesselid callid")
_FOR_BERTHING_ALONE = (  # `columns` that made the berth plan may be given again
    "end_clearance fixed_position forbidden alignment wait_cost max_wait draught quays "
    "depth max_ships"
).split()
FIELDS = (
    fields.SHIP,
    _WANTED,
    Field("departure", "etd atd depart departs departed leave end", moment=True),
    Field("duration", "dwell dwelltime stay staytime"),
    Field("length", f"{fields.LENGTH.aliases} size", True),
    POSITION,
    Field("quay", "berth"),
    Field("clearance", "shipclearance intershipclearance"),
    Field("berthing"),
    Field("unberthing"),
    *fields.NEEDS,
)


def _match(table: Table, lengths: Any) -> tuple[str, str, str]:
    """The fields of the stay and the quay. Those that the berth plan chose replace the wishes."""
    chosen = {field.name: field for field in FIELDS}
    start = "arrival"
    end = "departure"
    quay = "quay"
    if not fields.present(table, [fields.SHIP]):
        chosen["ship"] = _ID
    if len(fields.present(table, _GIVEN)) == len(_GIVEN):
        start, end = (field.name for field in _GIVEN)
        chosen |= {field.name: field for field in _GIVEN}
        chosen["arrival"] = _WANTED._replace(required=False)
    if fields.present(table, [_ASSIGNED]):
        quay = _ASSIGNED.name
        chosen[_ASSIGNED.name] = _ASSIGNED
    unused = fields.present(table, fields.TERMS)
    table.options = table.options.without(_FOR_BERTHING_ALONE)
    fields.match(table, list(chosen.values()), lengths)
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


def _read_stays(table: Table, start: str, end: str) -> tuple[Any, Any, datetime | None]:
    """When each call berths and leaves, in minutes; and minute 0, if they are date-times."""
    stays = read_intervals(table, start, end, "duration")
    zero = 0
    midnight = None
    clocks = not all(map(is_number, table.column("arrival"))) and table.has("arrival")
    seconds = stays.unit or time_unit(table, "arrival") or 60 * clocks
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
    for row in (row for row, t in enumerate(stays.start) if t is not None and t < zero):
        table.fault(row, start, f"the {start} is before minute 0")
    if start != "arrival":
        for name in ("arrival", "departure", "duration"):
            table.fields.pop(name, None)
    begins, ends = (
        [None if t is None else exact(Fraction((t - zero) * seconds, 60)) for t in column]
        for column in stays[:2]
    )
    return begins, ends, midnight


def _neighbours(*columns: list[Any]) -> tuple[tuple[int, int], ...]:
    """The pairs of calls of which the first leaves a stretch of quay that the second needs."""
    quay, low, length, clearance, begin, end = (np.array(c, dtype=float) for c in columns)
    beyond = low[:, None] - (low + length) >= np.maximum.outer(clearance, clearance) - 1e-9
    meet = (quay[:, None] == quay) & ~beyond & ~beyond.T & np.outer(begin < end, begin < end)
    return tuple((a, b) for a, b in np.argwhere(meet & (end[:, None] <= begin)).tolist())


def read(table: Table, port: Port, lengths: Any, _: Any) -> TugData:
    """The move in may start when the call's stay does, and the move out when the stay ends."""
    start, end, quay = _match(table, lengths)
    pinned = _pinned(table)
    names, (sizes, needs) = table.texts("ship"), fields.read_needs(table, port)
    begins, ends, midnight = _read_stays(table, start, end)
    berths = [port.berths[0]] * len(table)
    if table.has(quay):
        berths = fields.read_berths(table, port, quay)
    else:
        notice(
            f"{table.source}: it has no quay column, so every call is taken to be at the port's "
            f"first berth, {port.places[berths[0].place]}. Add a column `quay` to say otherwise."
        )
    work = {name: fields.read_durations(table, name, None) for name in ("berthing", "unberthing")}
    position = numbers.read_numbers(table, "position")
    clearance = numbers.read_numbers(table, "clearance", 0)
    sound = table.settle()
    rows = fields.towed(table, sound, needs)
    if held := [names[row] or f"row {table.numbers[row]}" for row in rows if row in pinned]:
        notice(
            f"{table.source}: these have a fixed position and may not wait, and get two moves like "
            f"any call: {listing(held)}. For a closed stretch, put 0 in a column `tugs`."
        )
    assumed = [name for name, minutes in work.items() if any(minutes[row] is None for row in rows)]
    notice(
        f"{table.source}: read as a berth plan. Each call has a move in from its {start} and a "
        f"move out from its {end}, between the quay and its meeting point."
        + f" A move takes the sailing time, and {_MOORING} minutes where no column gives those "
        f"of {listing(assumed).replace(',', ' or')}." * bool(assumed)
    )
    tows = []
    for ship, row in enumerate(rows):
        place, gate, area = berths[row]
        legs = (0, gate, place, "berthing", begins[row]), (2, place, gate, "unberthing", ends[row])
        for stage, a, b, name, time in legs:
            duration = port.sailing[a][b] + (
                _MOORING if work[name][row] is None else work[name][row]
            )
            tows.append(
                Tow._make([ship, stage, a, b, area, duration, time, *needs[row], None, None])
            )
    ships = fields.unique_names([names[row] for row in rows])
    columns = [b and b.place for b in berths], position, sizes, clearance, begins, ends
    others = sorted({*sound} - {*rows})
    pairs = _neighbours(*([column[row] or 0 for row in rows + others] for column in columns))
    untowed = tuple(
        (names[row] or f"row {table.numbers[row]}", begins[row], ends[row]) for row in others
    )
    data = encode("calls", ships, tows, port, midnight, table.take(rows))
    return data._replace(neighbours=pairs, untowed=untowed)
