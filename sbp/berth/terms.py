"""The terms on which ships may wait: their prices and limits, and the quays."""

import dataclasses
import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sbp.berth.draughts import count_gaps
from sbp.core.errors import InputError, listing, notice, option
from sbp.core.timeline import Timeline
from sbp.core.units import Exact, Scale, exact, exact_option, frozen, simplest
from sbp.tables import numbers
from sbp.tables.cells import is_blank, is_number
from sbp.tables.headers import Field, parse_heading
from sbp.tables.side import open_side
from sbp.tables.table import Table
from sbp.tables.times import Intervals, read_spans

MAX_SHIPS = 50_000
MAX_QUAYS = 100
FIELDS = (
    Field("wait_cost", "waitingcost costofwaiting"),
    Field("max_wait", "maxwaiting maximumwait maxwaitingtime maxdelay"),
    Field("draught", "draft"),
    Field("quays", "allowedquays"),
)
_QUAY = (
    Field("quay", "name berth wharf quayname", True),
    Field("length", "quaylength berthlength", True),
    Field("depth", "waterdepth maxdraught maxdraft"),
    Field("max_ships", "maximumships maxvessels"),
)
_HOUR = 3600 * 10**6  # date-times count microseconds


class Quay(NamedTuple):
    """One quay. The one wharf of `wharf_length` has no name."""

    name: str
    length: Exact
    depth: Exact | None = None
    max_ships: int | None = None


class Terms(NamedTuple):
    """Times are whole ticks from the first arrival, and prices are whole too."""

    arrival: np.ndarray
    stay: np.ndarray
    price: np.ndarray
    patience: np.ndarray  # the longest wait, or -1 for no limit
    draught: tuple[Exact | None, ...]
    allowed: tuple[tuple[int, ...], ...]  # the quays that each ship names; all, if it names none
    quays: tuple[Quay, ...]
    origin: Exact  # the first arrival, and a tick, as the timeline counts
    tick: Scale
    span: Scale  # a tick as the user counts waiting: in hours, for date-times
    money: Scale  # a whole price for one tick, as the user counts cost
    unit: Any  # the seconds in the timeline's unit, if they are known

    def take(self, rows: np.ndarray) -> "Terms":
        """These ships alone."""
        arrays: list[Any] = [frozen(column[rows]) for column in self[:4]]
        lists = [tuple(column[k] for k in rows) for column in (self.draught, self.allowed)]
        return Terms._make([*arrays, *lists, *self[6:]])

    def moments(self, ticks: Any, like: Timeline) -> Timeline:
        """These ticks, in any order, as the moments of a timeline."""
        moments = tuple(exact(self.origin + exact(tick) * self.tick.step) for tick in ticks)
        return Timeline(moments, like.dated, like.offset)


def _column_of_quays(table: Table) -> dict[str, str]:
    """As a hint, the first column of words that all differ."""
    for heading, cells in zip(table.header, table.cells, strict=True):
        if len(set(map(str, cells))) == len(cells) and not any(map(is_number, cells)):
            return {"quay": heading}
    return {}


def open_quays(quays: Any, calls: Table) -> Table:
    """The table of quays in a file or a data frame, with its columns found."""
    own = {"quay", "depth", "max_ships"}  # no call has these, so `columns` needs no prefix for them
    columns = {f"quays.{k}" if k in own else k: v for k, v in calls.options.columns.items()}
    calls.options = dataclasses.replace(calls.options, columns=columns)
    table = open_side("quays", quays, _QUAY, calls)
    table.match(_QUAY, hints=lambda: _column_of_quays(table))
    calls.sides += (table,)
    return table


def read_quays(table: Table, calls: Table, unit: str | None) -> tuple[Quay, ...]:
    """The quays of that table. `unit` is that of the calls' lengths."""
    units = [(table.heading("length").unit, unit)]
    if table.has("depth") and calls.has("draught"):
        units.append((table.heading("depth").unit, calls.heading("draught").unit))
    for ours, theirs in units:
        if (ours or "m") != (theirs or "m"):
            raise InputError(
                f"{table.source}: it is in {ours or 'm'}, and the calls in {theirs or 'm'}. Use one unit."
            )
    names = table.texts("quay")
    lengths = numbers.read_numbers(table, "length", positive=True)
    depths, limits = (
        numbers.read_numbers(table, name, None, positive=True) for name in ("depth", "max_ships")
    )
    if len(table) > MAX_QUAYS:
        raise InputError(f"{table.source}: it is over the limit of {MAX_QUAYS} quays.")
    for row, name in enumerate(names):
        if not name or name.casefold() in map(str.casefold, names[:row]):
            table.fault(row, "quay", "give each quay a name of its own")
        if limits[row] is not None and limits[row] != int(limits[row]):
            table.fault(row, "max_ships", "give a whole number")
    table.settle(can_skip=False)
    count_gaps(table, "depth")
    return tuple(map(Quay, names, lengths, depths, limits))


def _read_allowed(table: Table, quays: tuple[Quay, ...]) -> list[tuple[int, ...]]:
    index, every = {quay.name.casefold(): k for k, quay in enumerate(quays)}, (*range(len(quays)),)
    if "" in index and table.has("quays"):
        notice(
            f"{table.source}: there is one wharf, so the column of quays is not used. "
            f"See {option('quays')}."
        )
        del table.fields["quays"]
    rivals = [h for h in table.header if parse_heading(h).key in ("quay", "berth", "wharf")]
    if rivals and "" not in index and not table.has("quays"):
        cure = table.options.naming({"quays": rivals[0]})
        notice(f"{table.source}: any ship may use any quay. To keep to {rivals[0]!r}, give {cure}")
    allowed = []
    for row, text in enumerate(table.texts("quays")):
        parts = [text] if text.casefold() in index or is_blank(text) else re.split(r"[;,|\n]", text)
        names = [part.strip() for part in parts if not is_blank(part.strip())]
        if unknown := [name for name in names if name.casefold() not in index]:
            known = listing(quay.name for quay in quays)
            table.fault(row, "quays", f"unknown quay {unknown[0]!r}; the quays are {known}")
        allowed.append(tuple(sorted({index.get(name.casefold(), 0) for name in names})) or every)
    return allowed


class Reader:
    """Reads the columns while faults are collected, and makes the terms once they are settled."""

    def __init__(
        self, table: Table, stays: Intervals, quays: tuple[Quay, ...], max_wait: Any
    ) -> None:
        if len(table) > MAX_SHIPS:
            raise InputError(
                f"{table.source}: it is over the limit of {MAX_SHIPS:,} ships that may wait. "
                f"Choose some with {option('where')}."
            )
        self._source = table.source
        self._stays = stays
        self._quays = quays
        self._per = _HOUR if stays.dated else 1
        limit = None
        if max_wait not in (None, np.inf):
            limit = simplest(exact_option("max_wait", max_wait)) * self._per
        bare = 3600 if stays.dated else stays.unit
        self._patience = read_spans(table, "max_wait", stays.unit, bare, limit, duration=False)
        numbers.mention_override(table, "max_wait", self._patience, limit)
        for row in (row for row, most in enumerate(self._patience) if most and most < 0):
            table.fault(row, "max_wait", "the longest wait cannot be negative")
        self._price = numbers.read_prices(table, "wait_cost", 1, bare)
        self._draught = numbers.read_numbers(table, "draught", None)
        count_gaps(table, "draught")
        self._allowed = _read_allowed(table, quays)

    def terms(self, rows: list[int]) -> Terms:
        """The terms of these rows."""
        times = *self._stays[:2], self._patience
        columns: list[Any] = [*times, self._price, self._draught, self._allowed]
        start, end, patience, price, draught, allowed = ([c[row] for row in rows] for c in columns)
        origin = min(start)
        arrival = [a - origin for a in start]
        stay = [b - a for a, b in zip(start, end, strict=True)]
        reach = max(arrival) + sum(stay)
        limits = [min(most, reach) for most in patience if most is not None]
        tick = Scale.dividing(arrival + stay + limits)
        coin = Scale.dividing(price)
        if reach / tick.step * max(1, sum(price) / coin.step) >= 2**60:
            raise InputError(
                f"{self._source}: the times and prices are too large or too fine to be added up "
                "exactly. Round the times to minutes, and the prices to two decimals."
            )
        span = Scale(Fraction(tick.step) / self._per)
        ticks = tick.steps(-tick.step if most is None else min(most, reach) for most in patience)
        return Terms(
            tick.steps(arrival), tick.steps(stay), coin.steps(price), ticks, tuple(draught),
            tuple(allowed), self._quays, origin, tick, span, Scale(span.step * coin.step),
            self._stays.unit,
        )  # fmt: skip
