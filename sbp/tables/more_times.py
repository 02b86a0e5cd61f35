"""Times beside a table's own, which must count as those do: in columns, side tables and options."""

from datetime import date, datetime, timedelta, timezone
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from sbp.core.errors import InputError, notice
from sbp.core.timeline import MICROSECOND
from sbp.core.units import exact, simplest
from sbp.tables.cells import is_blank, is_number, parse_number
from sbp.tables.dates import parse_clock, parse_moment, parse_span
from sbp.tables.table import Table
from sbp.tables.times import (
    Intervals,
    is_dated,
    microseconds,
    moment_cells,
    past_midnight,
    read_dates,
    read_intervals,
    read_moments,
    read_spans,
)

Moment = float | str | date | np.datetime64  # as an option gives it


def read_optional_moments(table: Table, name: str, like: Intervals) -> list[Any]:
    """A field of moments, counted as those in `like`; None for an empty cell."""
    cells = table.column(name)
    if all(map(is_blank, cells)):
        return [None] * len(table)
    if is_dated(cells) and not like.dated:
        _require_same_kind(table, name, like, dated=True)
    if not like.dated:
        return read_spans(table, name, like.unit, like.unit, default=None, moment=True)
    (moments,), offset = read_dates(table, {name: cells}, optional=True)
    shift = _shift_to(table, like, offset)
    return [None if moment is None else moment + shift for moment in moments]


def read_intervals_like(table: Table, start: str, end: str, like: Intervals) -> Intervals:
    """A side table's intervals, counted as those in `like`."""
    bare = not is_dated(moment_cells(table, start))
    _require_same_kind(table, start, like, dated=not bare)
    if bare:
        first, last = read_moments(table, [start, end], dated=False, unit=like.unit)
        if like.unit:
            past_midnight(table, end, first, last, exact(86400 / Fraction(like.unit)))
        return like._replace(start=first, end=last)
    own = read_intervals(table, start, end)
    shift = _shift_to(table, like, own.offset)
    first, last = ([None if t is None else t + shift for t in column] for column in own[:2])
    return like._replace(start=first, end=last)


def _require_same_kind(table: Table, name: str, like: Intervals, dated: bool) -> None:
    """Refuse dates beside calls that have none, and the reverse."""
    if dated != like.dated:
        heading = table.header[table.fields[name][0]]
        wanted = "with their dates, such as 2021-03-31 14:00" if like.dated else "without dates"
        raise InputError(
            f"{table.source}, column {heading!r}: give these times as the calls do, {wanted}."
        )


def _shift_to(table: Table, like: Intervals, offset: timedelta | None) -> int:
    """The microseconds to add to date-times that were read with this offset from UTC, or none."""
    if like.offset is None and offset is not None:
        raise InputError(
            f"{table.source}: some times have a UTC offset, and the calls' have none. "
            "Give every time one, or none."
        )
    if like.offset is None or offset is not None:
        return 0
    notice(f"{table.source}: times with no UTC offset are taken to have that of the calls.")
    return -(like.offset // MICROSECOND)


def only_reading(given: Any, day_first: bool | None) -> datetime | None:
    """An option as a date-time; None if it is none, or if the order of day and month leaves it open."""
    if isinstance(given, np.datetime64):
        given = pd.Timestamp(given)
    orders = (True, False) if day_first is None else (day_first,)
    readings = {parse_moment(given, order) for order in orders} - {None}
    return readings.pop() if len(readings) == 1 else None


def moment_like(name: str, given: Any, like: Intervals, day_first: bool | None) -> Any:
    """The value of an option as a moment, counted as those in `like`."""
    if not like.dated:
        if (number := parse_number(given)) is not None:
            return simplest(number)
        clock = parse_clock(given)
        seconds = parse_span(given) if clock is None else Fraction(clock // MICROSECOND, 10**6)
        if like.unit and seconds is not None:
            return exact(Fraction(seconds) / like.unit)
        raise InputError(f"{name} is {given!r}. The calls have no dates, so give a number.")
    moment = only_reading(given, day_first)
    if moment is None or is_number(given):
        raise InputError(f"{name} is {given!r}. Give a date and time, such as 2021-03-31 14:00.")
    if moment.tzinfo is not None and like.offset is None:
        raise InputError(f"{name} has a UTC offset, and the calls have none. Leave it out.")
    if moment.tzinfo is None and like.offset is not None:
        moment = moment.replace(tzinfo=timezone(like.offset))
    return microseconds(moment)
