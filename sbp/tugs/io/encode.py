"""From tows in minutes to `TugData` in whole steps."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from fractions import Fraction

import numpy as np

from sbp.core.errors import InputError
from sbp.core.timeline import MICROSECOND
from sbp.core.units import Exact, Scale, exact, exact_option, frozen, simplest
from sbp.tables.more_times import only_reading
from sbp.tables.table import Table
from sbp.tugs.io.data import (
    BERTHING,
    MOST_STEPS,
    NONE,
    STAGES,
    UNBERTHING,
    UNLIMITED,
    Kind,
    Operations,
    Shifts,
    Stay,
    Tow,
    TugData,
    offsets,
)
from sbp.tugs.io.port import Moment, Port, Tug

_MOST_SHIFTS = 30_000  # of all tugs together
_LAST_DATED_MINUTE = 10**7
_Spans = list[tuple[Exact, Exact | float]]  # from and to, in minutes; the last end may be infinite


def encode(
    kind: Kind,
    ships: Sequence[str],
    tows: Sequence[Tow],
    port: Port,
    midnight: datetime | None,
    table: Table,
) -> TugData:
    """Scale the times of these operations to whole steps. The rules are left to `with_rules`."""
    if sum(len(tug.available or ()) for tug in port.tugs) > _MOST_SHIFTS:
        raise InputError(
            f"The port is over the limit of {_MOST_SHIFTS:,} shifts for all its tugs together. "
            "List only those of the days that you plan."
        )
    shifts = [_shifts_in_minutes(tug, midnight, table.source) for tug in port.tugs]
    durations = [tow.duration for tow in tows]
    readies = [tow.ready for tow in tows]
    times = [*durations, *readies, *(minutes for row in port.sailing for minutes in row)]
    edges = [exact(t) for spans in shifts for span in spans or () for t in span if t < math.inf]
    last = max(readies + edges)
    most_tug_time = (last + sum(durations) + len(durations) * max(times)) * len(port.tugs)
    seconds = (60 * t for t in times + edges)  # since a second is no decimal of a minute
    scale = Scale(Scale.fitting(seconds, 60 * most_tug_time, table.source, "times").step / 60)
    too_far = midnight is not None and last > _LAST_DATED_MINUTE
    if most_tug_time / scale.step > MOST_STEPS or too_far:
        raise InputError(
            f"{table.source}: the times are too large or too fine. Round them to minutes."
        )
    return TugData(
        kind=kind,
        ships=tuple(ships),
        tows=tuple(tows),
        stages=_stage_names(tows),
        operations=_operations(kind, tows, scale),
        stays=_stays(kind, tows, port),
        sailing=frozen([scale.steps(row) for row in port.sailing]),
        shifts=tuple(None if spans is None else _in_steps(spans, scale) for spans in shifts),
        scale=scale,
        most_tug_time=scale.within(most_tug_time),
        midnight=midnight,
        table=table,
    )


def minutes_since(midnight: datetime, moment: datetime) -> Fraction:
    """A date-time in the minutes of a day, exactly."""
    return Fraction((moment - midnight) // MICROSECOND, 60_000_000)


def minute_of(data: TugData, name: str, given: object) -> Exact:
    """An option's moment in the minutes of the day. A date-time is read as the table's own were."""
    midnight = data.midnight
    if midnight is None or not isinstance(given, str | date | np.datetime64):
        return simplest(exact_option(name, given))
    moment = only_reading(given, data.table.day_first)
    if moment is None or bool(moment.tzinfo) != bool(midnight.tzinfo):
        example = midnight.replace(hour=14).isoformat(" ", "minutes")
        raise InputError(f"{name} must be a date-time such as {example!r}, not {given!r}.")
    minutes = minutes_since(midnight, moment)
    return minutes if minutes > 0 else 0


def _operations(kind: Kind, tows: Sequence[Tow], scale: Scale) -> Operations:
    ready = scale.steps(tow.ready for tow in tows)
    ops = Operations(
        ship=frozen([tow.ship for tow in tows]),
        stage=frozen([tow.stage for tow in tows]),
        source=frozen([tow.source for tow in tows]),
        target=frozen([tow.target for tow in tows]),
        area=frozen([tow.area for tow in tows]),
        duration=scale.steps(tow.duration for tow in tows),
        ready=ready,
        offset=ready,  # a visit passes a delay on in full, since the handling follows the tow
        need=frozen([tow.need for tow in tows]),
        horsepower=frozen([tow.horsepower for tow in tows], float),
        counted=frozen([kind != "visits" or tow.stage == UNBERTHING for tow in tows], bool),
    )
    return ops if kind == "visits" else ops._replace(offset=offsets(ops, keep_stays=False))


def _stage_names(tows: Sequence[Tow]) -> tuple[str, ...]:
    """A ship's second shifting is "shifting (2)"."""
    seen = Counter[tuple[int, int]]()
    names = []
    for tow in tows:
        seen[tow.ship, tow.stage] += 1
        count = seen[tow.ship, tow.stage]
        names.append(STAGES[tow.stage] if count == 1 else f"{STAGES[tow.stage]} ({count})")
    return tuple(names)


def _stays(kind: Kind, tows: Sequence[Tow], port: Port) -> tuple[Stay, ...]:
    """Each time that a ship lies at a berth. A move along one berth does not end a stay there."""
    berths = {berth.place for berth in port.berths}
    stays = list[Stay]()
    for o, tow in enumerate(tows):
        # A visit comes and goes by a meeting point, even if that place is also a berth.
        comes = kind == "visits" and tow.stage == BERTHING
        goes = kind == "visits" and tow.stage == UNBERTHING
        along = tow.source == tow.target and not (comes or goes)
        if tow.source in berths and not comes:
            stay = Stay(tow.source, tow.ship, first=NONE, last=NONE)
            if stays and stays[-1]._replace(first=NONE) == stay:  # it has begun, and is still open
                stay = stays.pop()
            stays.append(stay if along else stay._replace(last=o))
        if tow.target in berths and not (goes or along):
            stays.append(Stay(tow.target, tow.ship, first=o, last=NONE))
    return tuple(stays)


def _shifts_in_minutes(tug: Tug, midnight: datetime | None, source: str) -> _Spans | None:
    """A tug's shifts in order, with those that touch joined. None if it is always available."""
    if tug.available is None:
        return None

    def minute(moment: Moment) -> Exact | float:
        if not isinstance(moment, datetime):
            return moment
        if midnight is None or (moment.tzinfo and not midnight.tzinfo):
            form = "are no date-times" if midnight is None else "have no UTC offset"
            raise InputError(
                f"{source}: its times {form}, unlike those when tug {tug.name} is available. "
                "Write both in one form."
            )
        zoned = moment.replace(tzinfo=moment.tzinfo or midnight.tzinfo)
        return exact(minutes_since(midnight, zoned))

    spans: _Spans = []
    for begin, end in sorted((minute(begin), minute(end)) for begin, end in tug.available):
        if spans and begin <= spans[-1][1]:
            earlier_begin, earlier_end = spans.pop()
            spans.append((earlier_begin, max(end, earlier_end)))
        elif end > 0:
            spans.append((exact(max(0, begin)), end))
    return None if spans == [(0, math.inf)] else spans


def _in_steps(spans: _Spans, scale: Scale) -> Shifts:
    return tuple(
        (scale.within(begin), UNLIMITED if end == math.inf else scale.within(end))
        for begin, end in spans
    )
