"""What counts only when ships may wait: some columns of the calls, and the tables beside them."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from sbp.berth.io import stays, tides
from sbp.berth.io.data import BerthData, Quay, Tide, WaitingData, times_of
from sbp.berth.io.draughts import count_blanks, match_draughts, require_draughts
from sbp.berth.io.keywords import CallKeywords
from sbp.berth.io.quays import open_quays, read_allowed, read_quays
from sbp.core.errors import InputError, listing, notice, option
from sbp.core.steps import NEVER
from sbp.core.units import Exact, Scale, exact_option, frozen, simplest
from sbp.tables import numbers
from sbp.tables.cells import is_blank
from sbp.tables.headers import Field
from sbp.tables.more_times import read_optional_moments
from sbp.tables.side import open_side
from sbp.tables.table import Table
from sbp.tables.times import LAST_MOMENT, Intervals, past_midnight, read_spans

MAX_SHIPS = 50_000
FIELDS = (
    Field("wait_cost", "waitingcost costofwaiting"),
    Field("max_wait", "maxwaiting maximumwait maxwaitingtime maxdelay"),
    Field("draught", "draft"),
    Field("quays", "allowedquays"),
    Field("changeover", "changeovertime"),
    Field("leave_by"),
    Field("late_cost", "latenesscost"),
)
LARGEST_COST = 2**60  # in steps, so that the kernels' sums cannot overflow
_HOUR = 3600  # seconds
_DAY = 24 * _HOUR
_MICROSECONDS = 10**6  # in a second. Date-times count these.
_LONGEST_WAIT = 10**6  # in the user's unit. A limit beyond this, and beyond the plan, is none.


class Sides(NamedTuple):
    """The tables beside the calls, with their columns found."""

    quays: Table | None = None
    tides: Table | None = None
    stays: Table | None = None


def open_sides(calls: Table, keywords: CallKeywords) -> Sides:
    """Those that the keywords name."""
    tables = {} if keywords.quays is None else {"quays": open_quays(keywords.quays, calls)}
    for name, fields in (("tides", tides.FIELDS), ("stays", stays.FIELDS)):
        if (given := getattr(keywords, name)) is not None:
            tables[name] = open_side(name, given, fields, calls)
            tables[name].match(fields, plan=True)  # so that no row is taken for a total
            calls.sides += (tables[name],)
    return Sides(**tables)


def match_sides(calls: Table, sides: Sides) -> None:
    """Find the draughts that the side tables need, once the calls' other columns are found."""
    for_tides = False
    if sides.tides is not None and not all(map(is_blank, sides.tides.column("draught_over"))):
        for_tides = True
        require_draughts(calls, sides.tides)
    match_draughts(calls, sides.quays, for_tides)


class WaitingColumns:
    """Reads the columns while faults are collected, and makes the data once they are settled.

    `times` are the calls' stays, and `unit` is that of their lengths.
    """

    def __init__(
        self, table: Table, times: Intervals, keywords: CallKeywords, sides: Sides, unit: str | None
    ) -> None:
        if len(table) > MAX_SHIPS:
            raise InputError(
                f"{table.source}: it is over the limit of {MAX_SHIPS:,} ships that may wait. "
                f"Choose some with {option('where')}."
            )
        self._table = table
        self._times = times
        self._sides = sides
        # The user's unit of waiting: as the timeline counts, and in seconds.
        self._wait_unit = _HOUR * _MICROSECONDS if times.dated else 1
        self._wait_seconds = _HOUR if times.dated else times.unit
        self._quays: tuple[Quay, ...] = (
            Quay(name="", length=exact_option("wharf_length", keywords.wharf_length or 0)),
        )
        self._tides: tuple[Tide, ...] = ()
        self._stays: dict[str, list[stays.StayRow]] = {}
        self._read_sides(unit)
        # These have an entry for each row of the table.
        max_wait = None if keywords.max_wait == math.inf else keywords.max_wait
        self._max_wait = self._read_span("max_wait", max_wait, "the longest wait")
        self._changeover = self._read_span("changeover", keywords.changeover, "the changeover")
        self._wait_cost = numbers.read_prices(table, "wait_cost", 1, self._wait_seconds)
        self._leave_by = self._read_leave_by()
        self._late_cost = numbers.read_prices(table, "late_cost", None, self._wait_seconds)
        self._draught = numbers.read_numbers(table, "draught", None)
        count_blanks(table, "draught")
        self._allowed = read_allowed(table, self._quays)

    def _read_sides(self, unit: str | None) -> None:
        calls = self._table
        if self._sides.quays is not None:
            self._quays = read_quays(self._sides.quays, calls, unit, self._times)
        if (side := self._sides.tides) is not None:
            side.options = dataclasses.replace(side.options, day_first=calls.day_first)
            self._tides = tides.read_tides(side, calls, self._times)
        if (side := self._sides.stays) is not None:
            given = calls.options.duration_unit
            side.options = dataclasses.replace(side.options, duration_unit=given)
            seconds = self._times.unit, self._wait_seconds
            self._stays = stays.read_stay_rows(side, self._quays, unit, *seconds)

    def _read_span(self, name: str, given: float | None, what: str) -> list[Exact | None]:
        """Each row's own span, or else the one that is given for all, as the timeline counts."""
        table = self._table
        usual = None if given is None else simplest(exact_option(name, given)) * self._wait_unit
        spans = read_spans(table, name, self._times.unit, self._wait_seconds, usual, duration=False)
        numbers.mention_override(table, name, spans, usual)
        for row, span in enumerate(spans):
            if span is not None and span < 0:
                table.fault(row, name, f"{what} cannot be negative")
        return spans

    def _read_leave_by(self) -> list[Exact | None]:
        table = self._table
        times = self._times
        moments = read_optional_moments(table, "leave_by", times)
        if table.has("leave_by") and times.unit and not times.dated:
            past_midnight(table, "leave_by", times.start, moments, Fraction(_DAY, times.unit))
        if table.has("late_cost") and not table.has("leave_by"):
            notice(f"{table.source}: there is no column leave_by, so no ship has a late_cost.")
        return moments

    def places(self) -> list[Exact]:
        """What the step of length must divide: the ends of the stays' ranges, and so a whole unit."""
        rows = (row for own in self._stays.values() for row in own)
        ends = {end for row in rows for end in (row.low, row.high)} - {0, math.inf}
        has_ranges = any(not own[0].breadth()[0] for own in self._stays.values())
        return [1, *ends] if has_ranges else []

    def _stays_of(self, names: Sequence[str], own: list[Exact]) -> list[list[stays.StayRow]]:
        """Each call's rows in the table of stays. `own` is its stay elsewhere."""
        self._mention_strangers(self._sides.stays, names)
        found = [self._stays.get(name.casefold(), []) for name in names]
        for name, rows, stay in zip(names, found, own, strict=True):
            if rows and not stay:
                raise InputError(
                    f"{self._table.source}: {name} has stays by place, so it needs one above zero "
                    "for the other places."
                )
        return found

    def _mention_strangers(self, side: Table | None, names: Iterable[str]) -> None:
        """A row for a ship that has no call may have its name misspelt."""
        if side is None or not side.has("ship"):
            return
        known = {"", *map(str.casefold, names)}
        if self._table.has("ship"):  # with the calls that were left out
            column = self._table.evidence(self._table.fields["ship"][0])
            known |= {str(cell).casefold() for cell in column}
        named = dict.fromkeys(side.texts("ship"))
        if strangers := [name for name in named if name.casefold() not in known]:
            notice(f"{side.source}: these ships have no call: {listing(strangers)}.")

    def data_of(self, rows: list[int], data: BerthData) -> WaitingData:
        """The data of these rows, in whole ticks and whole steps of cost."""
        start = self._times.start
        origin = min(start[row] for row in rows)
        arrival = [start[row] - origin for row in rows]
        stay = [self._times.end[row] - start[row] for row in rows]
        by_place = self._stays_of(data.ships.name, stay)
        changeover = [self._changeover[row] or 0 for row in rows]
        leave_by = [self._leave_by[row] for row in rows]
        wait_cost = [self._wait_cost[row] for row in rows]
        late_cost = [self._late_cost_of(row) for row in rows]
        draught = tuple(self._draught[row] for row in rows)

        moments = [*leave_by, *(end for tide in self._tides for end in (tide.opens, tide.closes))]
        moments += [end for quay in self._quays for end in (quay.opens, quay.closes)]
        since = [moment - origin for moment in moments if moment is not None]
        spans = [*stay, *changeover, *(one.duration for own in by_place for one in own)]
        horizon = max(map(abs, arrival + since)) + sum(spans)  # all have left, even one at a time
        longest = max(horizon, _LONGEST_WAIT * self._wait_unit)
        given = (self._max_wait[row] for row in rows)
        limits = [None if limit is None or limit > longest else limit for limit in given]
        tick = Scale.dividing([*arrival, *since, *spans, *filter(None, limits)])
        rate = Scale.dividing(wait_cost + late_cost)
        if horizon / tick.step * max(1, sum(wait_cost + late_cost) / rate.step) >= LARGEST_COST:
            raise InputError(
                f"{self._table.source}: the times and prices are too large or too fine to be added "
                "up exactly. Round the times to minutes, and the prices to two decimals."
            )

        if self._times.dated and origin + max(arrival) + max(spans) > LAST_MOMENT:
            raise InputError(
                f"{self._table.source}: a stay or changeover lasts for thousands of years."
            )

        self._mention_strangers(self._sides.tides, data.ships.name)
        windows, tide_in, tide_out = tides.windows_of(
            self._tides, data.ships.name, draught, origin, tick
        )
        wait_scale = Scale(Fraction(tick.step) / self._wait_unit)
        return WaitingData(
            arrival=tick.steps(arrival),
            stay=tick.steps(stay),
            stays=tuple(
                tuple(stays.as_stay(one, data.scale, tick) for one in own) for own in by_place
            ),
            changeover=tick.steps(changeover),
            wait_cost=rate.steps(wait_cost),
            max_wait=frozen([NEVER if limit is None else tick.within(limit) for limit in limits]),
            leave_by=frozen([NEVER if t is None else tick.within(t - origin) for t in leave_by]),
            late_cost=rate.steps(late_cost),
            draught=draught,
            allowed=tuple(self._allowed[row] for row in rows),
            tide_in=tide_in,
            tide_out=tide_out,
            windows=windows,
            tides=self._tides,
            quays=self._quays,
            origin=origin,
            tick=tick,
            wait_scale=wait_scale,
            cost_scale=Scale(wait_scale.step * rate.step),
            unit_seconds=self._times.unit,
        )

    def _late_cost_of(self, row: int) -> Exact:
        if self._leave_by[row] is None:
            return 0
        return self._wait_cost[row] if self._late_cost[row] is None else self._late_cost[row]


def read_afterwards(data: BerthData) -> WaitingData:
    """These columns, of a table that was read without `wait`. Its one wharf has no length yet."""
    table = data.table.take(range(len(data.table)))
    table.options = dataclasses.replace(table.options, columns={}, skip_bad_rows=False)
    table.forms = dict(table.forms)
    table.match(FIELDS, plan=True)
    times = times_of(data, Fraction(1, _MICROSECONDS) if data.timeline.dated else None)
    columns = WaitingColumns(table, times, CallKeywords(), Sides(), data.unit)
    return columns.data_of(table.settle(can_skip=False), data)
