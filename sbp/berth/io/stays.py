"""The table of stays: how long a ship needs at one quay, or along one stretch."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from sbp.berth.io.data import BerthData, Quay, Stay, WaitingData
from sbp.berth.io.quays import require_same_unit
from sbp.core.errors import listing
from sbp.core.steps import NEVER
from sbp.core.units import Exact, Scale
from sbp.tables import numbers
from sbp.tables.calls import DURATION, SHIP, also_called
from sbp.tables.cells import is_blank
from sbp.tables.dates import SECONDS
from sbp.tables.headers import Field
from sbp.tables.table import Table
from sbp.tables.times import read_spans

FIELDS = (
    SHIP._replace(required=True),
    also_called(DURATION, "handlingtime")._replace(required=True),
    Field("quay", "berth wharf quayname"),
    Field("from", "fromposition positionfrom"),
    Field("to", "toposition positionto"),
)


class StayRow(NamedTuple):
    """One row, in the user's lengths and the timeline's unit."""

    row: int
    quay: int | None  # None for any
    low: Exact
    high: Any  # included; infinite if the row gives none
    duration: Exact

    def breadth(self) -> tuple[bool, bool]:
        """A row with a range counts before one without; and then a row with a quay."""
        return (self.low, self.high) == (0, math.inf), self.quay is None

    def contradicts(self, other: "StayRow") -> bool:
        """Whether the two give one place different stays, and neither counts first."""
        meet = self.quay == other.quay and self.low <= other.high and other.low <= self.high
        return meet and self.breadth() == other.breadth() and self.duration != other.duration


def read_stay_rows(
    table: Table, quays: Sequence[Quay], unit: str | None, seconds: Any, bare_seconds: Any
) -> dict[str, list[StayRow]]:
    """Each ship's rows, by its name in lower case, in the order in which they count.

    `unit` is that of the calls' lengths. Their timeline counts in `seconds`, and waits in
    `bare_seconds`.
    """
    for name in ("from", "to"):
        require_same_unit(table, table.heading(name).unit or unit, unit)
    durations = read_spans(table, "duration", seconds, bare_seconds)
    lows = numbers.read_numbers(table, "from", 0)
    highs = numbers.read_numbers(table, "to", math.inf)
    index = {quay.name.casefold(): k for k, quay in enumerate(quays)}
    known = f"the quays are {listing(q.name for q in quays)}"
    by_ship: dict[str, list[StayRow]] = {}
    for row, (ship, quay) in enumerate(zip(table.texts("ship"), table.texts("quay"), strict=True)):
        if not ship:
            table.fault(row, "ship", "name the ship")
        elif not is_blank(quay) and quay.casefold() not in index:
            cure = known if quays[0].name else "there is one wharf, so leave it empty"
            table.fault(row, "quay", f"unknown quay {quay!r}; {cure}")
        elif None in (durations[row], lows[row], highs[row]):
            continue  # its fault is noted
        elif durations[row] <= 0:
            table.fault(row, "duration", "the stay must be above zero")
        elif highs[row] < lows[row]:
            table.fault(row, "to", "the range of positions ends before it begins")
        else:
            number = None if is_blank(quay) else index[quay.casefold()]
            stay = StayRow(row, number, lows[row], highs[row], durations[row])
            by_ship.setdefault(ship.casefold(), []).append(stay)
    for own in by_ship.values():
        for one, other in itertools.combinations(own, 2):
            if one.contradicts(other):
                why = f"row {table.numbers[one.row]} gives it another stay in the same place"
                table.fault(other.row, None, f"{why}. A range includes both its ends")
        own.sort(key=StayRow.breadth)
    table.settle(can_skip=False)
    return by_ship


def as_stay(row: StayRow, scale: Scale, tick: Scale) -> Stay:
    """A row in steps and ticks."""
    high = NEVER if row.high == math.inf else scale.within(row.high)
    return Stay(row.quay, scale.within(row.low), high, tick.within(row.duration))


def frame_of_stays(waiting: WaitingData, data: BerthData) -> pd.DataFrame:
    """The reverse of `read_stay_rows`."""
    heading = "duration"
    if seconds := waiting.wait_seconds():
        heading += next(f" ({word})" for word, own in SECONDS.items() if own == seconds)
    rows = [
        {
            "ship": ship,
            heading: waiting.wait_scale.user(stay.ticks),
            "quay": None if stay.quay is None else waiting.quays[stay.quay].name,
            "from": data.scale.user(stay.low) or None,
            "to": None if stay.high == NEVER else data.scale.user(stay.high),
        }
        for ship, stays in dict(zip(data.ships.name, waiting.stays, strict=True)).items()
        for stay in stays
    ]
    return pd.DataFrame(rows).dropna(axis=1, how="all")
