"""A problem's validated data, in whole numbers, with the way back to the user's units.

Lengths are counted in *steps*, the largest length that divides all of them. Where ships cannot wait
only the order of moments matters, so times are *ranks*. Where they can, times are also counted in
*ticks*, the longest span that divides all arrivals, stays and limits.
"""

from collections.abc import Iterable
from typing import NamedTuple, SupportsIndex

import numpy as np

from sbp.core.steps import NEVER
from sbp.core.timeline import Timeline, loads
from sbp.core.units import Exact, Scale, exact, frozen
from sbp.tables.table import Table

NOT_FIXED = -1  # the fixed position of a ship that has none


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


class Quay(NamedTuple):
    """One quay, in the user's units. The one wharf of `wharf_length` has no name."""

    name: str
    length: Exact
    depth: Exact | None = None
    max_ships: int | None = None


class WaitingData(NamedTuple):
    """What a problem has besides, when its ships may wait. They are in the input's order."""

    arrival: np.ndarray  # [ship]: in ticks from the first arrival
    stay: np.ndarray  # [ship]: in ticks
    wait_cost: np.ndarray  # [ship]: of each tick that it waits, in the steps of `cost_scale`
    max_wait: np.ndarray  # [ship]: in ticks, or NEVER if it has no limit
    draught: tuple[Exact | None, ...]  # [ship]
    allowed: tuple[tuple[int, ...], ...]  # [ship]: the quays that it names; all, if it names none
    quays: tuple[Quay, ...]
    origin: Exact  # the first arrival, as the timeline counts
    tick: Scale  # a tick, as the timeline counts
    wait_scale: Scale  # a tick, as the user counts waiting: in hours, for date-times
    cost_scale: Scale  # a step of cost, as the user counts cost
    unit_seconds: Exact | None  # the seconds in the timeline's unit, if they are known

    def has_max_wait(self) -> np.ndarray:
        """Which ships may wait only so long."""
        return self.max_wait < NEVER

    def take(self, rows: np.ndarray) -> "WaitingData":
        """These ships alone."""
        return self._replace(
            arrival=frozen(self.arrival[rows]),
            stay=frozen(self.stay[rows]),
            wait_cost=frozen(self.wait_cost[rows]),
            max_wait=frozen(self.max_wait[rows]),
            draught=tuple(self.draught[row] for row in rows),
            allowed=tuple(self.allowed[row] for row in rows),
        )

    def moments(self, ticks: Iterable[float | Exact], like: Timeline) -> Timeline:
        """These ticks, in any order, as the moments of a timeline."""
        moments = tuple(exact(self.origin + exact(tick) * self.tick.step) for tick in ticks)
        return Timeline(moments, like.dated, like.offset)
