"""Columns of times: each column's form is decided from all its rows."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from sbp.core.errors import InputError, listing, notice, option
from sbp.core.timeline import EPOCH, MICROSECOND, Timeline
from sbp.core.units import TIME_STAMP, exact, plain, simplest
from sbp.tables.cells import Cell, is_blank, is_number
from sbp.tables.dates import (
    SECONDS,
    impossibility,
    needs_order,
    parse_clock,
    parse_moment,
    parse_span,
)
from sbp.tables.moments import joined
from sbp.tables.numbers import complaint, parse_column
from sbp.tables.table import Table

LAST_MOMENT = (datetime(9000, 1, 1) - EPOCH) // MICROSECOND


class Intervals(NamedTuple):
    """When each row starts and ends, exactly; None in a bad row."""

    start: list[Any]
    end: list[Any]
    dated: bool = False
    offset: timedelta | None = None
    unit: Any = None  # the seconds that they count in, if that is known

    def timeline(self, rows: Sequence[int]) -> Timeline:
        """The timeline of these rows."""
        moments = {self.start[row] for row in rows} | {self.end[row] for row in rows}
        return Timeline(tuple(sorted(moments - {None})), self.dated, self.offset)


def time_unit(table: Table, name: str) -> int | None:
    """The seconds in the unit that a field's header names."""
    unit = table.heading(name).unit
    return SECONDS.get("min" if unit == "m" else unit or "")


def read_spans(
    table: Table,
    name: str,
    unit: Any,
    bare: Any,
    default: Any = ...,
    moment: bool = False,
    duration: bool = True,
) -> list[Any]:
    """A field of durations, or of moments with no date, in `unit` seconds.

    A bare number counts `bare` seconds, unless the header or the options name its unit.
    With no `unit` the numbers are taken as they stand, and forms such as 1:30 are faults.
    """
    if not table.has(name):
        return [default] * len(table)
    cells = table.column(name)
    heading = table.header[table.fields[name][0]]
    values = parse_column(table, cells, f"column {heading!r}")
    if len(table.fields[name]) > 1:
        raise InputError(
            f"{table.source}, column {heading!r}: a time of day needs a date with its year, "
            f"such as 2021-03-31, and not {str(cells[0])[:40]!r}."
        )
    given = SECONDS.get(table.options.duration_unit or "") if duration and not moment else None
    bare = time_unit(table, name) or given or bare
    if given and bare != given:
        notice(
            f"{table.source}: the unit in the header {heading!r} overrides "
            f"{option('duration_unit')}."
        )
    if unit and not bare and any(value is not None for value in values):
        raise InputError(
            f"{table.source}, column {heading!r}: the {name} needs a unit. "
            f"Say which with {option('duration_unit')} (s, min, h or d), or in the header: "
            f"'{heading} (h)'."
        )
    all_read = all(value is not None or is_blank(c) for value, c in zip(values, cells, strict=True))
    fit_floats = all(exact(plain(v)) == v for v in values if v and abs(v) >= TIME_STAMP)
    if all_read and fit_floats:  # otherwise the plan keeps the cells as they were written
        table.parsed[table.fields[name][0]] = [None if v is None else plain(v) for v in values]
    factor = exact(Fraction(bare) / unit) if unit and bare else 1
    named = next((f" in {word}" for word, seconds in SECONDS.items() if seconds == bare), "")
    numbers = any(value is not None for value in values)
    written = "a time of day" if moment else "h:mm"
    table.forms[name] = f"a number{named}" if numbers else written
    for row, cell in enumerate(cells):
        if values[row] is not None:
            values[row] = simplest(values[row]) * factor
        elif unit and moment and (clock := parse_clock(cell)) is not None:
            values[row] = exact(Fraction(clock // MICROSECOND, 10**6) / unit)
        elif unit and (seconds := parse_span(cell)) is not None:
            values[row] = exact(seconds / unit)
        elif is_blank(cell) and default is not ...:
            values[row] = default
        else:
            form = " or as h:mm" if unit else ", or name the unit of time in the headers"
            form = ", as h:mm, or as a date such as 2021-03-31 14:00" if moment else form
            table.fault(row, name, complaint(cell, f"the {name} as a number{form}"), cell)
    if unit and not numbers:
        shown = [v and timedelta(seconds=float(min(v * unit, 1e12))) for v in values[:100]]
        table.values[name] = shown + [None] * (len(values) - len(shown))
    return values


def moment_cells(table: Table, name: str) -> list[Any]:
    """A field's cells, with a separate time of day joined to its date."""
    date, *clock = (table.cells[k] for k in table.fields[name])
    return joined(date, clock[0]) if clock else date


def is_dated(cells: Sequence[Cell]) -> bool:
    """Whether a column holds dates, and not numbers or times of day."""
    sample = [cell for cell in cells[:: max(1, len(cells) // 200)] if not is_blank(cell)]
    words = [c for c in sample if not is_number(c)]
    dates = sum(
        bool(parse_moment(c, True) or parse_moment(c, False) or impossibility(c, True))
        for c in words
    )
    return dates > len(sample) - len(words) or (dates > 0 and dates * 2 >= len(sample))


def read_intervals(table: Table, start: str, end: str, duration: str | None = None) -> Intervals:
    """Read a start, with an end or else a duration, as numbers or as date-times."""
    names = [start, end] if table.has(end) else [start]
    if len(names) == 1 and not (duration and table.has(duration)):
        raise InputError(
            f"{table.source}: no column for {end} or {duration}. Its columns: "
            f"{', '.join(table.header[:40])}. Say which with "
            + table.options.naming({end: "COLUMN"})
        )
    cells = {name: moment_cells(table, name) for name in names}
    dated = is_dated(cells[start])
    offset = None
    clocks = False
    if dated:
        unit: Any = Fraction(1, 10**6)
        columns, offset = read_dates(table, cells)
    else:
        clocks = any(_is_span(cell) for cell in cells[start][:50])
        unit = time_unit(table, start) or (60 if clocks else None)
        columns = [read_spans(table, name, unit, unit, moment=True) for name in names]
    if len(names) == 1 and duration:
        spans = read_spans(table, duration, unit, None if dated or clocks else unit)
        if not unit and (named := table.heading(duration).unit or table.options.duration_unit):
            notice(f"{table.source}: the {start} is a bare number, so it is taken in {named} too.")
        ends = [None if None in pair else sum(pair) for pair in zip(columns[0], spans, strict=True)]
        columns.append(ends)
    elif clocks or (dated and table.fields[end][:-1] == table.fields[start][:1]):
        past_midnight(table, end, columns[0], columns[1], exact(86400 / Fraction(unit)))
    for row, (first, last) in enumerate(zip(*columns, strict=True)):
        if first is None or last is None:
            continue
        if last < first and len(names) == 2:
            what = f"the {end} {cells[end][row]} is before the {start} {cells[start][row]}"
            table.fault(row, end, f"{what}; correct one of them")
        elif last < first or (dated and last > LAST_MOMENT):
            table.fault(row, duration, "the duration must be from zero to some thousand years")
    return Intervals(columns[0], columns[1], dated, offset, unit)


def _is_span(cell: Cell) -> bool:
    return parse_clock(cell) is not None or parse_span(cell) is not None


def past_midnight(table: Table, end: str, starts: list[Any], ends: list[Any], day: Any) -> None:
    """An end that has only a time of day, and an earlier one than its start, is on the next day."""
    clocks = table.cells[table.fields[end][-1]]
    rows = [
        row
        for row, (first, last) in enumerate(zip(starts, ends, strict=True))
        if None not in (first, last) and 0 < first - last < day and _is_span(clocks[row])
    ]
    for row in rows:
        ends[row] += day
        if end in table.values and (moment := table.values[end][row]):
            table.values[end][row] = moment + timedelta(1)
    if rows:
        numbers = listing(table.numbers[row] for row in rows)
        notice(f"{table.source}: the {end} is taken to be on the next day in rows {numbers}.")


def read_moments(table: Table, names: Sequence[str], dated: bool, unit: Any) -> list[list[Any]]:
    """Fields of a plan's moments, counted as its problem's `Intervals` were; None if unreadable."""
    if dated:
        return read_dates(table, {name: moment_cells(table, name) for name in names})[0]
    return [read_spans(table, name, unit, unit, moment=True) for name in names]


def read_minutes(
    table: Table, names: Sequence[str], default: Any, midnight: datetime | None = None
) -> tuple[list[list[Any]], datetime | None]:
    """Fields of moments as minutes: numbers, h:mm, or date-times counted from a midnight.

    That is the one given, or else the one before the earliest date-time, and it is returned too.
    """
    cells = {name: moment_cells(table, name) for name in names if table.has(name)}
    if not any(map(is_dated, cells.values())):
        return [read_spans(table, name, 60, 60, default, moment=True) for name in names], None
    columns, offset = read_dates(table, cells)
    if midnight is None:
        earliest = min((t for column in columns for t in column if t is not None), default=0)
        midnight = Timeline((earliest,), True, offset).value(0)
        midnight = midnight.replace(hour=0, minute=0, second=0, microsecond=0)
    zero = microseconds(midnight)
    minutes = {
        name: [None if t is None else exact(Fraction(t - zero, 60_000_000)) for t in column]
        for name, column in zip(cells, columns, strict=True)
    }
    return [minutes.get(name, [default] * len(table)) for name in names], midnight


def microseconds(moment: datetime | None) -> int | None:
    """A date-time as a timeline counts it."""
    if moment is None:
        return None
    return (
        moment.replace(tzinfo=None) - EPOCH - (moment.utcoffset() or timedelta())
    ) // MICROSECOND


def read_dates(
    table: Table, cells: dict[str, list[Cell]], optional: bool = False
) -> tuple[list[list[Any]], timedelta | None]:
    """Each field's date-times in microseconds, and their offset from UTC, if they have one."""
    day_first, certain = _day_comes_first(table, cells, further=optional)
    by_order = [name for name, column in cells.items() if any(map(needs_order, column[:50]))]
    if by_order:
        table.day_first = day_first
    moments = {name: [parse_moment(cell, day_first) for cell in cells[name]] for name in cells}
    offsets = [moment.utcoffset() for column in moments.values() for moment in column if moment]
    aware = [offset for offset in offsets if offset is not None]
    offset = aware[0] if 2 * len(aware) > len(offsets) else None
    for name, column in moments.items():
        for row, moment in enumerate(column):
            if optional and is_blank(cells[name][row]):
                continue
            if moment is None and (why := impossibility(cells[name][row], day_first)):
                if needs_order(cells[name][row]):
                    why += f" with the {'day' if day_first else 'month'} first"
                table.fault(row, name, f"{cells[name][row]!r}: {why}; correct it")
            elif moment is None:
                wanted = f"the {name} as a date, such as 2021-03-31 14:00"
                table.fault(row, name, complaint(cells[name][row], wanted), cells[name][row])
            elif (moment.utcoffset() is None) != (offset is None):
                table.fault(row, name, "give every time a UTC offset, or none")
        order = f", {'day' if day_first else 'month'} first" if name in by_order else ""
        table.forms[name] = f"a date and time{order}"
        table.values[name] = list(column)
        k, *clock = table.fields[name]
        if certain and not clock:  # otherwise the plan keeps the dates as they were written
            table.parsed[k] = column
        elif certain and k not in table.parsed:
            days = {cell: parse_moment(cell, day_first) for cell in set(table.cells[k])}
            table.parsed[k] = [(day := days[cell]) and day.date() for cell in table.cells[k]]
        if certain and clock:  # whole moments among the times of day
            own = zip(table.cells[clock[0]], cells[name], column, strict=True)
            table.parsed[clock[0]] = [
                moment if cell is whole else cell for cell, whole, moment in own
            ]
    return [[microseconds(moment) for moment in column] for column in moments.values()], offset


def _day_comes_first(
    table: Table, cells: dict[str, list[Cell]], further: bool
) -> tuple[bool, bool]:
    """Settle 03/04/2021 by the other dates, or show that it makes no difference; and say which.

    `further` columns follow the order that the table's main ones had.
    """
    if table.options.day_first is not None:
        return table.options.day_first, True
    if table.day_first is not None and further:
        return table.day_first, False
    columns = list(cells.values())
    whole = {k for name in cells for k in table.fields[name]}
    texts = dict.fromkeys(cell for k in sorted(whole) for cell in table.evidence(k))
    doubtful = [match for cell in texts if (match := needs_order(cell))]
    days_first = sum(int(match["a"]) > 12 for match in doubtful)
    months_first = sum(int(match["b"]) > 12 for match in doubtful)
    if not doubtful:
        return True, True
    example = doubtful[0].string
    if days_first or months_first:
        day_first = days_first >= months_first
        if len(doubtful[0]["c"]) == 2:
            notice(f"{table.source}: read {example!r} as {parse_moment(example, day_first)}.")
        return day_first, True
    if all(match["gap"][0] == "." or int(match["a"]) == int(match["b"]) for match in doubtful):
        return True, True  # nobody writes the month first with dots
    readings = {
        order: [
            [microseconds(parse_moment(cell, order)) or 0 for cell in column] for column in columns
        ]
        for order in (True, False)
    }
    if len(columns) == 2:
        backwards = {k: any(map(int.__gt__, *reading)) for k, reading in readings.items()}
        if backwards[True] != backwards[False]:
            return _assume(table, example, backwards[False], "the other way ends before it starts")
    flat = [[tick for column in reading for tick in column] for reading in readings.values()]
    # With durations the distances between moments matter; with ends, only their order.
    shapes = [[t - f[0] for t in f] if len(columns) == 1 else _ranks(f) for f in flat]
    if shapes[0] == shapes[1]:
        closer = max(flat[0]) - min(flat[0]) <= max(flat[1]) - min(flat[1])  # a week, not 7 months
        return _assume(table, example, closer, "the plan is the same either way")
    raise InputError(
        f"{table.source}: dates such as {example!r} can be read day first or month first, and "
        f"the plan depends on it. Say which with {option('day_first', True)} or "
        f"{option('month_first', True)}."
    )


def _ranks(values: list[int]) -> list[int]:
    rank = {value: k for k, value in enumerate(sorted(set(values)))}
    return [rank[value] for value in values]


def _assume(table: Table, example: str, day_first: bool, why: str) -> tuple[bool, bool]:
    chosen, other = ("day", "month") if day_first else ("month", "day")
    cure = option(f"{other}_first", True)
    notice(f"{table.source}: read {example!r} {chosen} first, as {why}. See {cure}.")
    return day_first, False
