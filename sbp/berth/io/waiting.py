"""The columns of the calls that count only when ships may wait."""

import dataclasses
import math
from fractions import Fraction

from sbp.berth.io.data import BerthData, Quay, WaitingData
from sbp.berth.io.draughts import count_blanks
from sbp.berth.io.quays import read_allowed
from sbp.core.errors import InputError, option
from sbp.core.steps import NEVER
from sbp.core.units import Exact, Scale, exact_option, frozen, simplest
from sbp.tables import numbers
from sbp.tables.headers import Field
from sbp.tables.table import Table
from sbp.tables.times import Intervals, read_spans

MAX_SHIPS = 50_000
FIELDS = (
    Field("wait_cost", "waitingcost costofwaiting"),
    Field("max_wait", "maxwaiting maximumwait maxwaitingtime maxdelay"),
    Field("draught", "draft"),
    Field("quays", "allowedquays"),
)
_HOUR = 3600  # seconds
_MICROSECONDS = 10**6  # in a second. Date-times count these.
_LARGEST_COST = 2**60  # in steps, so that the kernels' sums cannot overflow


class WaitingColumns:
    """Reads the columns while faults are collected, and makes the data once they are settled."""

    def __init__(
        self, table: Table, stays: Intervals, quays: tuple[Quay, ...], max_wait: float | None
    ) -> None:
        if len(table) > MAX_SHIPS:
            raise InputError(
                f"{table.source}: it is over the limit of {MAX_SHIPS:,} ships that may wait. "
                f"Choose some with {option('where')}."
            )
        self._source = table.source
        self._stays = stays
        self._quays = quays
        # The user's unit of waiting: as the timeline counts, and in seconds.
        self._wait_unit = _HOUR * _MICROSECONDS if stays.dated else 1
        self._wait_seconds = _HOUR if stays.dated else stays.unit
        # These have an entry for each row of the table.
        self._max_wait = self._read_max_wait(table, max_wait)
        self._wait_cost = numbers.read_prices(table, "wait_cost", 1, self._wait_seconds)
        self._draught = numbers.read_numbers(table, "draught", None)
        count_blanks(table, "draught")
        self._allowed = read_allowed(table, quays)

    def _read_max_wait(self, table: Table, given: float | None) -> list[Exact | None]:
        """Each row's own limit, or else the one that is given for all, as the timeline counts."""
        usual = None
        if given not in (None, math.inf):
            usual = simplest(exact_option("max_wait", given)) * self._wait_unit
        limits = read_spans(
            table, "max_wait", self._stays.unit, self._wait_seconds, usual, duration=False
        )
        numbers.mention_override(table, "max_wait", limits, usual)
        for row, limit in enumerate(limits):
            if limit is not None and limit < 0:
                table.fault(row, "max_wait", "the longest wait cannot be negative")
        return limits

    def data_of(self, rows: list[int]) -> WaitingData:
        """The data of these rows, in whole ticks and whole steps of cost."""
        start = self._stays.start
        origin = min(start[row] for row in rows)
        arrival = [start[row] - origin for row in rows]
        stay = [self._stays.end[row] - start[row] for row in rows]
        wait_cost = [self._wait_cost[row] for row in rows]
        horizon = max(arrival) + sum(stay)  # by which all have left, even one at a time
        given = (self._max_wait[row] for row in rows)
        limits = [None if limit is None else min(limit, horizon) for limit in given]
        tick = Scale.dividing(arrival + stay + [limit for limit in limits if limit is not None])
        rate = Scale.dividing(wait_cost)
        if horizon / tick.step * max(1, sum(wait_cost) / rate.step) >= _LARGEST_COST:
            raise InputError(
                f"{self._source}: the times and prices are too large or too fine to be added up "
                "exactly. Round the times to minutes, and the prices to two decimals."
            )
        wait_scale = Scale(Fraction(tick.step) / self._wait_unit)
        return WaitingData(
            arrival=tick.steps(arrival),
            stay=tick.steps(stay),
            wait_cost=rate.steps(wait_cost),
            max_wait=frozen([NEVER if limit is None else tick.within(limit) for limit in limits]),
            draught=tuple(self._draught[row] for row in rows),
            allowed=tuple(self._allowed[row] for row in rows),
            quays=self._quays,
            origin=origin,
            tick=tick,
            wait_scale=wait_scale,
            cost_scale=Scale(wait_scale.step * rate.step),
            unit_seconds=self._stays.unit,
        )


def read_afterwards(data: BerthData) -> WaitingData:
    """These columns, of a table that was read without `wait`. Its one wharf has no length yet."""
    timeline = data.timeline
    table = data.table.take(range(len(data.table)))
    table.options = dataclasses.replace(table.options, columns={}, skip_bad_rows=False)
    table.forms = dict(table.forms)
    table.match(FIELDS, plan=True)
    stays = Intervals(
        start=[timeline.moments[rank] for rank in data.ships.arrival],
        end=[timeline.moments[rank] for rank in data.ships.departure],
        dated=timeline.dated,
        unit=Fraction(1, _MICROSECONDS) if timeline.dated else None,
    )
    columns = WaitingColumns(table, stays, (Quay(name="", length=0),), max_wait=None)
    return columns.data_of(table.settle(can_skip=False))
