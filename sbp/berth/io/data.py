"""A problem's validated data, in whole numbers, with the way back to the user's units.

Lengths are counted in *steps*, the largest length that divides all of them. Where ships cannot wait
only the order of moments matters, so times are *ranks*. Where they can, times are also counted in
*ticks*, the longest span that divides all arrivals, stays and limits.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, SupportsIndex

import numpy as np

from sbp.core.steps import NEVER
from sbp.core.timeline import Timeline, loads
from sbp.core.units import Exact, Scale, exact, frozen
from sbp.tables.table import Table
from sbp.tables.times import Intervals

NOT_FIXED = -1  # the fixed position of a ship that has none
ANY_TIME = 0  # the set of windows, with none in it, of a move that no tide limits


class Ships(NamedTuple):
    """The ships in the input's order. Times are ranks and lengths are steps."""

    name: tuple[str, ...]
    arrival: np.ndarray  # [ship]
    departure: np.ndarray  # [ship]: the first moment at which it is gone
    length: np.ndarray  # [ship]
    clearance: np.ndarray  # [ship]: the least distance from other ships
    end_clearance: np.ndarray  # [ship]: the least distance from the ends of the wharf
    fixed: np.ndarray  # [ship]: where it must lie, or NOT_FIXED
    alignment: np.ndarray  # [ship]: its position is a multiple of this; 0 if any will do
    forbidden: tuple[tuple[tuple[int, int], ...], ...]  # [ship]: stretches that it must keep out of

    def staying(self) -> np.ndarray:
        """Which ships can meet others: those that stay for some time, and have some length."""
        return (self.arrival < self.departure) & (self.length > 0)

    def is_fixed(self) -> np.ndarray:
        """Which ships have a fixed position."""
        return self.fixed != NOT_FIXED

    def take(self, rows: np.ndarray) -> "Ships":
        """These ships alone."""
        return Ships(
            name=tuple(self.name[row] for row in rows),
            arrival=frozen(self.arrival[rows]),
            departure=frozen(self.departure[rows]),
            length=frozen(self.length[rows]),
            clearance=frozen(self.clearance[rows]),
            end_clearance=frozen(self.end_clearance[rows]),
            fixed=frozen(self.fixed[rows]),
            alignment=frozen(self.alignment[rows]),
            forbidden=tuple(self.forbidden[row] for row in rows),
        )


class LeftOut(NamedTuple):
    """A call of the file that lies outside the span that was asked for."""

    ship: str
    arrival: Exact  # as the timeline counts
    is_earlier: bool  # than that span


class BerthData(NamedTuple):
    """What both berthing problems have."""

    ships: Ships
    timeline: Timeline  # the moment of each rank
    scale: Scale  # the length of a step
    wharf: Exact | None  # the length that the ships must fit, in the user's unit
    table: Table  # the input, with a row for each ship
    unit: str | None  # of lengths, if it is known
    minimalloc: bool  # whether the input is a table of buffers in MiniMalloc's format
    gapped: tuple[int, ...]  # the numbers of the rows whose `gaps`, in that format, are not used
    for_blanks: dict[str, float | None]  # the keywords that stood in for empty cells of the table
    left_out: tuple[LeftOut, ...] = ()  # by the keywords `start` and `end`

    def loads(self) -> np.ndarray:
        """The total length in port from each moment to the next."""
        ships = self.ships
        return loads(ships.arrival, ships.departure, ships.length, len(self.timeline.moments))

    def take(self, rows: np.ndarray) -> "BerthData":
        """These ships alone."""
        return self._replace(ships=self.ships.take(rows), table=self.table.take(rows.tolist()))

    def length_text(self, steps: Exact) -> str:
        """A length for a message."""
        return f"{self.scale.user(steps)} {self.unit or ''}".strip()

    def label(self, ship: SupportsIndex) -> str:
        """A ship for a message."""
        return f"{self.ships.name[ship]} (row {self.table.numbers[ship]})"


def times_of(data: BerthData, unit_seconds: Exact | None) -> Intervals:
    """The calls' stays as they were read. The timeline counts in `unit_seconds`."""
    timeline = data.timeline
    return Intervals(
        start=[timeline.moments[rank] for rank in data.ships.arrival],
        end=[timeline.moments[rank] for rank in data.ships.departure],
        dated=timeline.dated,
        offset=timeline.offset,
        unit=unit_seconds,
    )


class Quay(NamedTuple):
    """One quay, in the user's units. The one wharf of `wharf_length` has no name."""

    name: str
    length: Exact
    depth: Exact | None = None
    max_ships: int | None = None
    opens: Exact | None = None  # as the timeline counts
    closes: Exact | None = None

    def __repr__(self) -> str:
        """Without hours that it does not have, since stored runs know their problem by this text."""
        has_hours = self.opens is not None or self.closes is not None
        fields = self._fields if has_hours else self._fields[:-2]
        return f"Quay({', '.join(f'{name}={getattr(self, name)!r}' for name in fields)})"


class Tide(NamedTuple):
    """One row of the table of tides: a window, and the moves to which it applies."""

    opens: Exact  # as the timeline counts
    closes: Exact  # included
    move: str  # "in", "out", or empty for both
    draught_over: Exact | None
    ship: str  # empty for all


class Stay(NamedTuple):
    """A ship's stay in some places. Of two that cover a place, the earlier in its list counts."""

    quay: int | None  # None for any
    low: int  # the range of its position, in steps
    high: int  # included, or NEVER
    ticks: int


class Previous(NamedTuple):
    """The plan that is being revised, for the ships as they are now known."""

    is_known: np.ndarray  # [ship]: whether that plan has it. If not, the next three mean nothing.
    quay: np.ndarray  # [ship]: its number, or -1 if it is a quay no more
    position: np.ndarray  # [ship]: in steps
    start: np.ndarray  # [ship]: in ticks
    is_past: np.ndarray  # [ship]: whether it has berthed, and so keeps its place and time
    not_before: np.ndarray  # [ship]: if it has not, it berths no earlier. That is usually now.
    now: int  # in ticks
    move_cost: int  # of another quay or position, in the steps of `cost_scale`


class WaitingData(NamedTuple):
    """What a problem has besides, when its ships may wait. They are in the input's order."""

    arrival: np.ndarray  # [ship]: in ticks from the first arrival
    stay: np.ndarray  # [ship]: in ticks, wherever `stays` says nothing else
    stays: tuple[tuple[Stay, ...], ...]  # [ship]
    changeover: np.ndarray  # [ship]: in ticks
    wait_cost: np.ndarray  # [ship]: of each tick of delay, in the steps of `cost_scale`
    max_wait: np.ndarray  # [ship]: in ticks, or NEVER if it has no limit
    leave_by: np.ndarray  # [ship]: a tick, or NEVER
    late_cost: np.ndarray  # [ship]: of each tick after that
    draught: tuple[Exact | None, ...]  # [ship]
    allowed: tuple[tuple[int, ...], ...]  # [ship]: the quays that it names; all, if it names none
    tide_in: np.ndarray  # [ship]: which `windows` its move in keeps to, or ANY_TIME
    tide_out: np.ndarray  # [ship]: the same for its move out
    windows: tuple[np.ndarray, ...]  # [set][window, 2]: first and last tick; in order, and apart
    tides: tuple[Tide, ...]  # the rows that those come from
    quays: tuple[Quay, ...]
    origin: Exact  # the first arrival, as the timeline counts
    tick: Scale  # a tick, as the timeline counts
    wait_scale: Scale  # a tick, as the user counts waiting: in hours, for date-times
    cost_scale: Scale  # a step of cost, as the user counts cost
    unit_seconds: Exact | None  # the seconds in the timeline's unit, if they are known
    previous: Previous | None = None  # only in a replan

    def has_max_wait(self) -> np.ndarray:
        """Which ships may wait only so long."""
        return self.max_wait < NEVER

    def is_closure(self, ships: Ships) -> np.ndarray:
        """Which rows are fixed in both place and time: a closure, or a ship that is alongside."""
        return ships.is_fixed() & (self.max_wait == 0)

    def delay_can_differ(self) -> bool:
        """Whether a ship can be delayed by more than its wait for a berth."""
        return any(self.stays) or bool((self.tide_out != ANY_TIME).any())

    def wait_seconds(self) -> Exact | None:
        """The seconds in the user's unit of waiting, if they are known."""
        return self.unit_seconds and self.unit_seconds * self.tick.step / self.wait_scale.step

    def opening_hours(self) -> tuple[np.ndarray, np.ndarray]:
        """The ticks at which each quay opens and closes: -NEVER and NEVER if it does not."""
        opens = [-NEVER if q.opens is None else self.tick_at(q.opens) for q in self.quays]
        closes = [NEVER if q.closes is None else self.tick_at(q.closes) for q in self.quays]
        return np.array(opens), np.array(closes)

    def tick_at(self, moment: Exact) -> int:
        """A moment of the timeline in ticks."""
        return self.tick.within(moment - self.origin)

    def take(self, rows: np.ndarray) -> "WaitingData":
        """These ships alone."""
        return self._replace(
            **_rows_of(self, rows),
            stays=tuple(self.stays[row] for row in rows),
            draught=tuple(self.draught[row] for row in rows),
            allowed=tuple(self.allowed[row] for row in rows),
            previous=self.previous and self.previous._replace(**_rows_of(self.previous, rows)),
        )

    def moments(self, ticks: Iterable[float | Exact], like: Timeline) -> Timeline:
        """These ticks, in any order, as the moments of a timeline."""
        moments = tuple(exact(self.origin + exact(tick) * self.tick.step) for tick in ticks)
        return Timeline(moments, like.dated, like.offset)


def _rows_of(data: WaitingData | Previous, rows: np.ndarray) -> dict[str, Any]:
    """These rows of each field that is an array."""
    arrays = {name: own for name, own in data._asdict().items() if isinstance(own, np.ndarray)}
    return {name: frozen(own[rows], None) for name, own in arrays.items()}
