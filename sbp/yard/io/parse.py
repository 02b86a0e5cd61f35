"""From a table of stairs to validated data: its columns, its keywords and its rules."""

import itertools
from dataclasses import dataclass

from sbp.core.units import Exact, Scale, exact_option, frozen, plain
from sbp.tables import numbers
from sbp.tables.headers import Field
from sbp.tables.keywords import TableKeywords
from sbp.tables.reading import mention_unused
from sbp.tables.table import Table
from sbp.tables.times import Intervals, read_intervals
from sbp.yard.io.data import Stairs, YardData

# Each column's name, and the other headings by which it is found.
FIELDS = (
    Field("request", "requestid requestname id name booking", required=True),
    Field("start", "from begin arrival eta", required=True, moment=True),
    Field("end", "to until finish departure etd", moment=True),
    Field("duration", "dwell dwelltime stay"),
    Field("length", "size space", required=True),
)


@dataclass(frozen=True, kw_only=True)
class YardKeywords(TableKeywords):
    """The keywords of `read` and `from_frame`.

    yard_length
        Place as many requests as possible in this yard, instead of seeking the shortest.
    """

    yard_length: float | None = None


def read_times(table: Table) -> Intervals:
    """When each stair of a problem, or of a plan, starts and ends."""
    return read_intervals(table, start="start", end="end", duration="duration")


def parse(table: Table, keywords: YardKeywords) -> YardData:
    """Validate a table of stairs."""
    yard_length = None
    if keywords.yard_length is not None:
        yard_length = exact_option("yard_length", keywords.yard_length)
    table.match(FIELDS)
    names = table.texts("request")
    times = read_times(table)
    lengths = numbers.read_numbers(table, "length", positive=True)
    _mark_faults(table, names, times, lengths)
    rows = table.settle(can_skip=all(names))  # a stair with no name may belong to the one above

    names = [names[row] for row in rows]
    lengths = [lengths[row] for row in rows]
    requests = tuple(dict.fromkeys(names))
    number = {name: k for k, name in enumerate(requests)}
    scale = Scale.fitting(lengths, sum(lengths), table.source)
    timeline = times.timeline(rows)
    stairs = Stairs(
        request=frozen([number[name] for name in names]),
        start=timeline.ranks([times.start[row] for row in rows]),
        end=timeline.ranks([times.end[row] for row in rows]),
        length=scale.steps(lengths),
    )
    unit = numbers.common_unit(table, ["length"])
    mention_unused(table)
    return YardData(
        requests=requests,
        stairs=stairs,
        timeline=timeline,
        scale=scale,
        yard_length=yard_length,
        table=table.take(rows),
        unit=unit,
    )


def _mark_faults(table: Table, names: list[str], times: Intervals, lengths: list[Exact]) -> None:
    """Tell the table of each row that breaks a rule. `Table.settle` then refuses or skips them."""
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows_of.setdefault(name, []).append(row)
        if not name:
            table.fault(row, "request", "the cell is empty; name the request")
        elif times.start[row] is not None and times.start[row] == times.end[row]:
            table.fault(row, "end", f"a stair of request {name} takes no time; remove it")
    sound = set(table.sound_rows())
    for name, rows in rows_of.items():
        if sound.issuperset(rows):
            _mark_broken_sequence(table, name, rows, times, lengths)
    if table.options.skip_bad_rows:
        _mark_whole_requests(table, rows_of)


def _mark_broken_sequence(
    table: Table, name: str, rows: list[int], times: Intervals, lengths: list[Exact]
) -> None:
    """Each stair of a request starts where the one before it ends, and is no shorter."""
    for before, row in itertools.pairwise(sorted(rows, key=times.start.__getitem__)):
        advice = f"its stair in row {table.numbers[before]}; start where that one ends"
        if times.start[row] < times.end[before]:
            table.fault(row, "start", f"request {name} overlaps {advice}")
        elif times.start[row] > times.end[before]:
            table.fault(row, "start", f"request {name} leaves a hole in time after {advice}")
        elif lengths[row] < lengths[before]:
            change = f"from {plain(lengths[before])} to {plain(lengths[row])}"
            table.fault(row, "length", f"request {name} shrinks {change}; it may only grow")


def _mark_whole_requests(table: Table, rows_of: dict[str, list[int]]) -> None:
    """A request with a bad row is skipped whole, since half of it would be another request."""
    sound = set(table.sound_rows())
    for name, rows in rows_of.items():
        if not sound.issuperset(rows):
            for row in rows:
                table.fault(row, None, f"request {name} has a bad row")
