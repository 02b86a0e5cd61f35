"""From a table of stairs to arrays."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from sbp.core.timeline import Timeline, loads
from sbp.core.units import Exact, Scale, exact_option, frozen, plain
from sbp.tables import numbers
from sbp.tables.headers import Field
from sbp.tables.reading import mention_unused
from sbp.tables.table import Table
from sbp.tables.times import Intervals, read_intervals

FIELDS = (
    Field("request", "requestid requestname id name booking", True),
    Field("start", "from begin arrival eta", True, moment=True),
    Field("end", "to until finish departure etd", moment=True),
    Field("duration", "dwell dwelltime stay"),
    Field("length", "size space", True),
)


class Stairs(NamedTuple):
    """One entry for each row of the input. Times are ranks and lengths are steps."""

    request: np.ndarray  # numbered in order of first appearance
    start: np.ndarray
    end: np.ndarray
    length: np.ndarray

    def in_sequence(self) -> np.ndarray:
        """The rows, by request and then by time."""
        return np.lexsort((self.start, self.request))


class YardData(NamedTuple):
    """A problem in ranks and whole steps, with the way back to the user's terms."""

    requests: tuple[str, ...]
    stairs: Stairs
    timeline: Timeline
    scale: Scale
    yard: Exact | None
    table: Table
    unit: str | None

    def loads(self) -> np.ndarray:
        """The total length asked for from each moment to the next."""
        stairs = self.stairs
        return loads(stairs.start, stairs.end, stairs.length, len(self.timeline.moments))

    def label(self, row: Any) -> str:
        """A stair for a message."""
        return f"{self.requests[self.stairs.request[row]]} (row {self.table.numbers[row]})"


def parse(table: Table, yard_length: Any) -> YardData:
    """Validate a table of stairs."""
    yard = None if yard_length is None else exact_option("yard_length", yard_length)
    table.match(FIELDS)
    names = table.texts("request")
    times = read_intervals(table, "start", "end", "duration")
    lengths = numbers.read_numbers(table, "length", positive=True)
    _check_requests(table, names, times, lengths)
    rows = table.settle(can_skip=all(names))  # a stair with no name may belong to the one above
    lengths = [lengths[row] for row in rows]
    scale = Scale.fitting(lengths, sum(lengths), table.source)
    timeline = times.timeline(rows)
    number = {name: k for k, name in enumerate(dict.fromkeys(names[row] for row in rows))}
    stairs = Stairs(
        frozen([number[names[row]] for row in rows]),
        timeline.ranks([times.start[row] for row in rows]),
        timeline.ranks([times.end[row] for row in rows]),
        scale.steps(lengths),
    )
    unit = numbers.common_unit(table, ["length"])
    mention_unused(table)
    return YardData(tuple(number), stairs, timeline, scale, yard, table.take(rows), unit)


def _check_requests(table: Table, names: list[str], times: Intervals, lengths: list[Any]) -> None:
    requests: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        requests.setdefault(name, []).append(row)
        if not name:
            table.fault(row, "request", "the cell is empty; name the request")
        elif times.start[row] is not None and times.start[row] == times.end[row]:
            table.fault(row, "end", f"a stair of request {name} takes no time; remove it")
    sound = set(table.sound_rows())
    for name, rows in requests.items():
        in_time = sorted(rows, key=times.start.__getitem__) if sound.issuperset(rows) else []
        for before, row in itertools.pairwise(in_time):
            other = f"its stair in row {table.numbers[before]}"
            if times.start[row] != times.end[before]:
                what = (
                    "overlaps"
                    if times.start[row] < times.end[before]
                    else "leaves a hole in time after"
                )
                table.fault(
                    row, "start", f"request {name} {what} {other}; start where that one ends"
                )
            elif lengths[row] < lengths[before]:
                change = f"from {plain(lengths[before])} to {plain(lengths[row])}"
                table.fault(row, "length", f"request {name} shrinks {change}; it may only grow")
    if table.options.skip_bad_rows:  # half a request would be another request
        sound = set(table.sound_rows())
        for name, rows in requests.items():
            for row in () if sound.issuperset(rows) else rows:
                table.fault(row, None, f"request {name} has a bad row")
