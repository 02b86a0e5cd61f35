"""From a table of calls, or MiniMalloc's table of buffers, to validated data."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from sbp.berth.io import waiting
from sbp.berth.io.data import NOT_FIXED, BerthData, LeftOut, Ships, WaitingData
from sbp.berth.io.keywords import CallKeywords
from sbp.berth.io.minimalloc import gapped_rows, has_inclusive_end, is_minimalloc
from sbp.core.errors import InputError, listing, notice, option, require_flag
from sbp.core.timeline import Timeline
from sbp.core.units import Exact, Scale, exact_option, frozen
from sbp.tables import numbers
from sbp.tables.calls import ARRIVAL, CLEARANCE, DEPARTURE, DURATION, ID, LENGTH, SHIP, also_called
from sbp.tables.cells import cell_text, is_blank, narrow, parse_number
from sbp.tables.headers import Field, parse_heading
from sbp.tables.lengths import match_with_lengths
from sbp.tables.more_times import moment_like
from sbp.tables.reading import mention_unused
from sbp.tables.table import Table
from sbp.tables.times import Intervals, read_intervals

CALL_FIELDS = (  # MiniMalloc has its own names for some
    SHIP,
    also_called(ARRIVAL, "lower"),
    also_called(DEPARTURE, "upper"),
    DURATION,
    also_called(LENGTH, "size"),
)
_CONSTRAINT_FIELDS = (
    CLEARANCE,
    Field("end_clearance", "endberthclearance"),
    Field("fixed_position", "fixed offset"),
    Field("forbidden", "forbiddenintervals"),
    Field("alignment"),
)
FIELDS = (*CALL_FIELDS, *_CONSTRAINT_FIELDS)
_ID_HEADERS = (ID.name, *ID.aliases.split(), "buffer", "bufferid")


class _Lengths(NamedTuple):
    """The columns that are measured along the wharf, by field, with an exact value for each row."""

    length: list[Exact]
    clearance: list[Exact]
    end_clearance: list[Exact]
    fixed_position: list[Exact | None]
    alignment: list[Exact]
    forbidden: list[list[tuple[Exact, Exact]]]


def parse(
    table: Table, keywords: CallKeywords, by: str | None = None, by_pattern: str | None = None
) -> tuple[BerthData, WaitingData | None]:
    """Validate a table of calls. Rows with different values of `by` are never taken for repeats."""
    wharf = _exact_or_none("wharf_length", keywords.wharf_length)
    may_wait = _may_wait(keywords)
    sides = waiting.open_sides(table, keywords)
    _match(table, FIELDS + waiting.FIELDS if may_wait else FIELDS, keywords)
    if may_wait:
        waiting.match_sides(table, sides)

    minimalloc = is_minimalloc(table)
    stays = read_stays(table, minimalloc)
    if minimalloc and has_inclusive_end(table):
        table.forms["departure"] += ", inclusive as in MiniMalloc"
        notice(
            f"{table.source}: read as MiniMalloc's, so `end` is inclusive. If not, call it `upper`."
        )
    since, until = _span(table, stays, keywords)
    left_out: tuple[LeftOut, ...] = ()
    if (since, until) != (-math.inf, math.inf):
        table, stays, left_out = _in_span(table, stays, since, until)
    lengths = _read_lengths(table, keywords, minimalloc)
    unit = numbers.common_unit(table, list(_Lengths._fields))
    columns = None
    if may_wait:
        columns = waiting.WaitingColumns(table, stays, keywords, sides, unit)
        if any(lengths.alignment):
            raise InputError(f"{table.source}: ships that may wait cannot have an `alignment`.")

    rows = table.settle()
    groups = {} if by is None else table.groups(by, by_pattern)
    if not minimalloc:
        rows = _without_repeats(table, rows, stays, lengths.length, groups)
    if instant := [table.numbers[row] for row in rows if stays.start[row] == stays.end[row]]:
        notice(
            f"{table.source}: these rows stay for no time, so they meet no ship: {listing(instant)}."
        )
    scale = _scale_of(lengths, rows, [] if columns is None else columns.places(), table.source)
    timeline = stays.timeline(rows)
    ships = _ships_of(table.texts("ship"), stays, lengths, rows, timeline, scale)
    if len(rows) < len(table):
        table = table.take(rows)
    data = BerthData(
        ships=ships,
        timeline=timeline,
        scale=scale,
        wharf=wharf,
        table=table,
        unit=unit or ("m" if stays.dated else None),
        minimalloc=minimalloc,
        gapped=gapped_rows(table) if minimalloc else (),
        for_blanks={
            "clearance": keywords.clearance,
            "end_clearance": keywords.end_clearance,
            "max_wait": keywords.max_wait,
            "changeover": keywords.changeover,
        },
        left_out=left_out,
    )
    waiting_data = None if columns is None else columns.data_of(rows, data)
    mention_unused(table)
    return data, waiting_data


def read_stays(table: Table, minimalloc: bool) -> Intervals:
    """The half-open stays."""
    stays = read_intervals(table, "arrival", "departure", "duration")
    if minimalloc and has_inclusive_end(table):
        return stays._replace(end=[None if end is None else end + 1 for end in stays.end])
    return stays


def _span(table: Table, stays: Intervals, keywords: CallKeywords) -> tuple[Any, Any]:
    """The moments of `start` and `end`, which are infinite if not given."""
    start: Any = -math.inf
    end: Any = math.inf
    if keywords.start is not None:
        start = moment_like(option("start", flag="from"), keywords.start, stays, table.day_first)
    if keywords.end is not None:
        end = moment_like(option("end", flag="to"), keywords.end, stays, table.day_first)
    if end <= start:
        raise InputError(
            f"{option('end', flag='to')} must be after {option('start', flag='from')}."
        )
    return start, end


def _in_span(
    table: Table, stays: Intervals, start: Any, end: Any
) -> tuple[Table, Intervals, tuple[LeftOut, ...]]:
    """The rows in port in this span, with those whose times are too bad to tell; and the rest."""
    rows = [
        row
        for row, (first, last) in enumerate(zip(stays.start, stays.end, strict=True))
        if (first is None or first < end) and (last is None or start < last or first == start)
    ]
    if not rows:
        timeline = stays.timeline(range(len(table)))
        period = f"{timeline.text(0)} to {timeline.text(-1)}"
        raise InputError(f"{table.source}: no call is in port then. They run from {period}.")
    chosen = stays._replace(
        start=[stays.start[row] for row in rows], end=[stays.end[row] for row in rows]
    )
    names = table.texts("ship")
    left_out = tuple(
        LeftOut(names[row], stays.start[row], is_earlier=stays.start[row] < end)
        for row in sorted(set(range(len(table))) - set(rows))
        if stays.start[row] is not None
    )
    return table.take(rows, as_evidence=True), chosen, left_out


def _exact_or_none(name: str, value: float | None) -> Exact | None:
    return None if value is None else exact_option(name, value)


def _may_wait(keywords: CallKeywords) -> bool:
    """Which of the two problems the keywords ask for."""
    may_wait = require_flag("wait", keywords.wait) or keywords.quays is not None
    if may_wait and (keywords.wharf_length is None) == (keywords.quays is None):
        raise InputError(
            f"For ships to wait, give either {option('wharf_length')} or {option('quays')}."
        )
    for name in ("max_wait", "changeover", "tides", "stays"):
        if getattr(keywords, name) is not None and not may_wait:
            raise InputError(f"{option(name)} needs {option('wait', True)} or {option('quays')}.")
    return may_wait


def _match(table: Table, fields: Sequence[Field], keywords: CallKeywords) -> None:
    """Find each field's column."""
    match_with_lengths(table, fields, keywords.lengths, keywords.default_length)
    if not table.has("ship"):  # an id names the ships only where nothing better does
        keys = [parse_heading(heading).key for heading in table.header]
        if ids := [k for k, key in enumerate(keys) if key in _ID_HEADERS]:
            table.fields["ship"] = (ids[0],)
    if table.has("departure") and table.has("duration"):
        named = table.options.columns
        unused = "departure" if "duration" in named and "departure" not in named else "duration"
        heading = table.header[table.fields.pop(unused)[0]]
        notice(f"{table.source}: the stays are given twice, so column {heading!r} is not read.")


def _read_lengths(table: Table, keywords: CallKeywords, minimalloc: bool) -> _Lengths:
    return _Lengths(
        length=numbers.read_numbers(table, "length", positive=not minimalloc),
        clearance=_read_clearance(table, "clearance", keywords.clearance),
        end_clearance=_read_clearance(table, "end_clearance", keywords.end_clearance),
        fixed_position=numbers.read_numbers(table, "fixed_position", None),
        alignment=numbers.read_numbers(table, "alignment", 0),
        forbidden=_read_forbidden(table),
    )


def _read_clearance(table: Table, name: str, given: float | None) -> list[Exact]:
    """Each row's own clearance, or else the one that is given for all."""
    usual = _exact_or_none(name, given)
    clearances = numbers.read_numbers(table, name, usual or 0)
    numbers.mention_override(table, name, clearances, usual)
    return clearances


def _read_forbidden(table: Table) -> list[list[tuple[Exact, Exact]]]:
    """Each row's intervals, written as 0-50;200-260."""
    intervals: list[list[tuple[Exact, Exact]]] = [[] for _ in range(len(table))]
    if not table.has("forbidden"):
        return intervals
    written = [
        (row, [end.strip() for end in re.split(r"[-\u2013\u2014]", part)])
        for row, cell in enumerate(table.column("forbidden"))
        if not is_blank(cell)
        for part in re.split(r"[;|\n]", narrow(cell_text(cell)))
        if part.strip()
    ]
    mark = numbers.decimal_mark(table, [end for _, ends in written for end in ends], "forbidden")
    for row, ends in written:
        values = [value for end in ends if (value := parse_number(end, mark)) is not None]
        if len(values) == len(ends) == 2 and 0 <= values[0] < values[1]:
            intervals[row].append((values[0], values[1]))
        else:
            wanted = "intervals from low to high, such as 0-50;200-260"
            table.fault(row, "forbidden", numbers.complaint(table.column("forbidden")[row], wanted))
    return intervals


def _without_repeats(
    table: Table,
    rows: list[int],
    stays: Intervals,
    length: list[Exact],
    groups: dict[str, list[int]],
) -> list[int]:
    """The rows, less those that repeat an earlier call of their group."""
    names = table.texts("ship")
    if len(set(names)) == len(names):
        return rows
    group_of = {row: value for value, found in groups.items() for row in found}
    calls = zip(names, stays.start, stays.end, length, strict=True)
    return table.without_repeats(rows, [(*call, group_of.get(k)) for k, call in enumerate(calls)])


def _scale_of(lengths: _Lengths, rows: list[int], others: list[Exact], source: str) -> Scale:
    """The largest step that divides every length and place in these rows, and the `others`."""
    places = others + [
        edge for row in rows for interval in lengths.forbidden[row] for edge in interval
    ]
    places += [place for row in rows if (place := lengths.fixed_position[row]) is not None]
    columns = (lengths.length, lengths.clearance, lengths.end_clearance, lengths.alignment)
    amounts = [column[row] for column in columns for row in rows]
    return Scale.fitting(amounts + places, sum(amounts) + max(places, default=0), source)


def _ships_of(
    names: Sequence[str],
    stays: Intervals,
    lengths: _Lengths,
    rows: list[int],
    timeline: Timeline,
    scale: Scale,
) -> Ships:
    fixed = (lengths.fixed_position[row] for row in rows)
    return Ships(
        name=tuple(names[row] or f"ship {k + 1}" for k, row in enumerate(rows)),
        arrival=timeline.ranks([stays.start[row] for row in rows]),
        departure=timeline.ranks([stays.end[row] for row in rows]),
        length=scale.steps(lengths.length[row] for row in rows),
        clearance=scale.steps(lengths.clearance[row] for row in rows),
        end_clearance=scale.steps(lengths.end_clearance[row] for row in rows),
        fixed=frozen([NOT_FIXED if place is None else scale.within(place) for place in fixed]),
        alignment=scale.steps(lengths.alignment[row] for row in rows),
        forbidden=tuple(
            tuple((scale.within(low), scale.within(high)) for low, high in lengths.forbidden[row])
            for row in rows
        ),
    )
