"""A berth plan as moves: one in and one out for each call."""

import re
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

from sbp.core.errors import listing, notice, option
from sbp.core.timeline import Timeline
from sbp.core.units import Exact, exact
from sbp.tables import numbers
from sbp.tables.calls import (
    ARRIVAL,
    CLEARANCE,
    DEPARTURE,
    DURATION,
    ID,
    LENGTH,
    PLAN_COLUMNS,
    SHIP,
    also_called,
)
from sbp.tables.cells import is_number, parse_number
from sbp.tables.dates import SECONDS
from sbp.tables.headers import Field, parse_heading
from sbp.tables.more_times import read_optional_moments
from sbp.tables.plans import cells_under
from sbp.tables.table import Table
from sbp.tables.times import Intervals, read_intervals, time_unit
from sbp.tugs.io import columns
from sbp.tugs.io.columns import Cells
from sbp.tugs.io.data import BERTHING, STAGES, UNBERTHING, Call, Tow, TugData
from sbp.tugs.io.encode import encode
from sbp.tugs.io.options import TugKeywords
from sbp.tugs.io.order import berth_plan_of, clear_of_the_untowed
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
_LIMITS = {BERTHING: "latest_berthing_time", UNBERTHING: "latest_leaving_time"}
_PLANNED_RULES = (  # what the berth plan adds to say how far its times may move
    *map(Field, _LIMITS.values()),
    Field("kept_clearance"),
    Field("max_ships"),
)
_PLANNED_QUAY = Field("assigned_quay")
_SHIP_BY_ID = Field("ship", f"{ID.name} {ID.aliases}")
_FOR_BERTHING_ALONE = (  # `columns` that made the berth plan may be given again
    "end_clearance fixed_position forbidden alignment wait_cost max_wait draught quays "
    "depth max_ships"
).split()
_MOORING = 35  # minutes to berth or to unberth: the paper's mean
_HOUR = 60  # minutes
_FIRST_DAY_COUNT = 20_000  # that a workbook may mean as a date
_PADDED = re.compile(r"0\d\d\d")


class _Times(NamedTuple):
    """A berth plan's times in minutes, with None for an empty or a faulty cell."""

    ready: dict[int, Cells]  # by stage: when each call berths, or leaves
    latest: dict[int, Cells]  # by stage: its limit
    midnight: datetime | None  # minute 0, if they are date-times
    unit: Exact  # as in `BerthPlan`


def read(table: Table, port: Port, keywords: TugKeywords) -> TugData:
    """The move in may start when the call's stay does, and the move out when the stay ends."""
    start, end, quay = _match(table, keywords)
    pinned = _pinned(table)
    names = table.texts("ship")
    lengths, needs = columns.read_needs(table, port)
    times = _read_times(table, start, end)
    berths = _read_quays(table, port, quay)
    work = {
        stage: columns.read_durations(table, STAGES[stage], needed=False)
        for stage in (BERTHING, UNBERTHING)
    }
    position = numbers.read_numbers(table, "position")
    clearance = numbers.read_numbers(
        table, "kept_clearance" if table.has("kept_clearance") else "clearance", 0
    )
    max_ships = numbers.read_numbers(table, "max_ships", 0)
    sound = table.settle()
    towed = columns.towed(table, sound, needs)
    rows = towed + sorted({*sound} - {*towed})
    ships = columns.unique_names([names[row] for row in towed])
    labels = [names[row] or f"row {table.numbers[row]}" for row in rows]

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
            ready=times.ready[stage][row],
            need=needs[row].tugs,
            horsepower=needs[row].horsepower,
            latest=times.latest[stage][row],
            latest_name=f"its {_LIMITS[stage]}",
        )

    assumed = [STAGES[stage] for stage in work if any(work[stage][row] is None for row in towed)]
    fixed = [label for label, row in zip(labels, towed, strict=False) if row in pinned]
    _explain(table, start, end, fixed, assumed)
    calls = tuple(
        Call(
            ship=name,
            row=sound.index(row),
            place=berths[row].place,
            position=position[row],
            length=lengths[row] or 0,
            begin=times.ready[BERTHING][row],
            end=times.ready[UNBERTHING][row],
        )
        for name, row in zip([*ships, *labels[len(ships) :]], rows, strict=True)
    )
    rules = [clearance[row] for row in rows], [max_ships[row] for row in rows]
    plan = berth_plan_of(table, calls, *rules)._replace(unit=times.unit)
    tows = [move(ship, row, stage) for ship, row in enumerate(towed) for stage in work]
    tows = clear_of_the_untowed(tows, plan)
    data = encode("calls", ships, tows, port, times.midnight, table.take(sound))
    return data._replace(berth_plan=plan)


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
        # Beside times of day, `sbp berth` writes minutes. Its 600 must not be taken for 6:00.
        is_moment = not all(map(_is_plain_number, cells_under(table, start)))
        chosen |= {field.name: field._replace(moment=is_moment) for field in _PLANNED_TIMES}
        chosen["arrival"] = ARRIVAL._replace(required=False)
    if columns.present(table, [_PLANNED_QUAY]):
        quay = _PLANNED_QUAY.name
        chosen[quay] = _PLANNED_QUAY
    planned = columns.present(table, _PLANNED_RULES)
    chosen |= {field.name: field for field in _PLANNED_RULES if field.name in planned}
    unused = columns.present(table, columns.WAITING)
    table.options = table.options.without(_FOR_BERTHING_ALONE)
    columns.match(table, list(chosen.values()), keywords)
    keys = [name.replace("_", "") for name in PLAN_COLUMNS]  # these need no notice
    table.consulted |= {k for k, own in enumerate(table.header) if parse_heading(own).key in keys}
    if unused:
        notice(
            f"{table.source}: a berth plan's {' and '.join(sorted(unused))} are about waiting for "
            f"a berth, and are not used. {option('wait_cost')} and {option('max_wait')} set "
            "those for tugs."
        )
    return start, end, quay


def _is_plain_number(cell: object) -> bool:
    """One that is neither a workbook's count of days, nor a time of day such as 0830."""
    number = parse_number(cell)
    return number is not None and number < _FIRST_DAY_COUNT and not _PADDED.fullmatch(str(cell))


def _pinned(table: Table) -> set[int]:
    """The rows that may stand for a closed stretch of quay, or for a ship that is alongside."""
    pairs = zip(cells_under(table, "fixed_position"), cells_under(table, "max_wait"), strict=True)
    return {
        row for row, (at, wait) in enumerate(pairs) if is_number(at) and parse_number(wait) == 0
    }


def _read_times(table: Table, start: str, end: str) -> _Times:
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

    def minutes(column: Cells) -> Cells:
        return [None if t is None else exact(Fraction((t - zero) * seconds, 60)) for t in column]

    ready = {BERTHING: stays.start, UNBERTHING: stays.end}
    latest = {stage: _read_limit(table, _LIMITS[stage], stays, ready[stage]) for stage in ready}
    return _Times(
        ready={stage: minutes(column) for stage, column in ready.items()},
        latest={stage: minutes(column) for stage, column in latest.items()},
        midnight=midnight,
        unit=_HOUR if stays.dated else exact(Fraction(seconds, 60)),
    )


def _read_limit(table: Table, name: str, stays: Intervals, planned: Cells) -> Cells:
    """A column of latest times, counted as the stays are."""
    limits = read_optional_moments(table, name, stays)
    for row, (limit, time) in enumerate(zip(limits, planned, strict=True)):
        if limit is not None and time is not None and limit < time:
            table.fault(row, name, "this limit is before the planned time; correct it, or empty it")
    return limits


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
