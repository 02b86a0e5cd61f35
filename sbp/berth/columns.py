"""From a table of calls, or MiniMalloc's table of buffers, to arrays."""

import re
from typing import Any, NamedTuple

import numpy as np

from sbp.berth import terms
from sbp.berth.draughts import match_draughts
from sbp.core.errors import InputError, listing, notice, option, require_flag
from sbp.core.timeline import Timeline, loads
from sbp.core.units import Exact, Scale, exact_option, frozen
from sbp.tables import numbers
from sbp.tables.cells import cell_text, is_blank, is_number, narrow, parse_number
from sbp.tables.headers import Field, parse_heading
from sbp.tables.lengths import match_with_lengths
from sbp.tables.reading import mention_unused
from sbp.tables.table import Table
from sbp.tables.times import Intervals, read_intervals

SHIP = Field("ship", "vessel vesselname shipname name")
CALL = (
    Field("arrival", "eta ata etb atb arrive arrives arrived start begin lower", True, moment=True),
    Field("departure", "etd atd depart departs departed leave end upper", moment=True),
    Field("duration", "dwell dwelltime stay staytime"),
    Field("length", "loa lengthoverall shiplength vessellength size", True),
)
_CONSTRAINTS = (
    Field("clearance", "shipclearance intershipclearance"),
    Field("end_clearance", "endberthclearance"),
    Field("fixed_position", "fixed offset"),
    Field("forbidden", "forbiddenintervals"),
    Field("alignment"),
)
ID = Field("id", "buffer bufferid shipid vesselid callid")
_MINIMALLOC = "id begin start upper end size alignment hint gaps offset position"
FIELDS = (SHIP, *CALL, *_CONSTRAINTS)


class Ships(NamedTuple):
    """One entry for each ship, in the input's order. Times are ranks and lengths are steps."""

    name: tuple[str, ...]
    arrival: np.ndarray
    departure: np.ndarray
    length: np.ndarray
    clearance: np.ndarray
    end_clearance: np.ndarray
    fixed: np.ndarray  # -1 where the position is free
    alignment: np.ndarray  # 0 where any position will do
    forbidden: tuple[tuple[tuple[int, int], ...], ...]

    def staying(self) -> np.ndarray:
        """Which ships can meet others: those that stay for some time, and have some length."""
        return (self.arrival < self.departure) & (self.length > 0)

    def take(self, rows: np.ndarray) -> "Ships":
        """These ships alone."""
        columns: list[Any] = [
            frozen(column[rows])
            if isinstance(column, np.ndarray)
            else tuple(column[k] for k in rows)
            for column in self
        ]
        return Ships(*columns)


class BerthData(NamedTuple):
    """A problem in ranks and whole steps, with the way back to the user's terms."""

    ships: Ships
    timeline: Timeline
    scale: Scale
    wharf: Exact | None
    table: Table
    unit: str | None
    minimalloc: bool
    gapped: tuple[int, ...] = ()  # the numbers of the rows whose `gaps` are not used
    waiting: terms.Terms | None = None

    def loads(self) -> np.ndarray:
        """The total length in port from each moment to the next."""
        ships = self.ships
        return loads(ships.arrival, ships.departure, ships.length, len(self.timeline.moments))

    def take(self, rows: np.ndarray) -> "BerthData":
        """These ships alone."""
        waiting = self.waiting and self.waiting.take(rows)
        table = self.table.take(rows.tolist())
        return self._replace(ships=self.ships.take(rows), table=table, waiting=waiting)

    def length_text(self, steps: Any) -> str:
        """A length for a message."""
        return f"{self.scale.user(steps)} {self.unit or ''}".strip()

    def label(self, ship: Any) -> str:
        """A ship for a message."""
        return f"{self.ships.name[ship]} (row {self.table.numbers[ship]})"


def read_stays(table: Table, minimalloc: bool) -> Intervals:
    """The half-open stays. In MiniMalloc's format `end`, unlike `upper`, is inclusive."""
    stays = read_intervals(table, "arrival", "departure", "duration")
    if minimalloc and table.heading("departure").key == "end":
        return stays._replace(end=[None if end is None else end + 1 for end in stays.end])
    return stays


def _is_minimalloc(table: Table) -> bool:
    """Its headers, over plain numbers. A port's `id,start,end,size` has more columns or other times."""
    ship, start, size = (table.heading(name) for name in ("ship", "arrival", "length"))
    names = [name for name in ("arrival", "departure") if table.has(name)]
    times = [cell for name in names for cell in table.column(name)[:200] if not is_blank(cell)]
    if (
        size.key != "size"
        or len(table.fields["arrival"]) > 1
        or 2 * sum(map(is_number, times)) <= len(times)
    ):
        return False
    if start.key == "lower" or ship.key in ("buffer", "bufferid"):
        return True
    own = {*_MINIMALLOC.split()} >= {parse_heading(heading).key for heading in table.header}
    whole = all(cell_text(cell).lstrip("-").isdigit() for cell in times if is_number(cell))
    return ship.key == "id" and own and whole and not start.unit and size.unit in (None, "bytes")


def _match(table: Table, fields: tuple[Field, ...], lengths: Any, default_length: Any) -> None:
    match_with_lengths(table, fields, lengths, default_length)
    if not table.has("ship"):  # an id names the ships only where nothing better does
        keys = [parse_heading(heading).key for heading in table.header]
        ids = [k for k, key in enumerate(keys) if key in (ID.name, *ID.aliases.split())]
        if ids:
            table.fields["ship"] = (ids[0],)
    if table.has("departure") and table.has("duration"):
        named = table.options.columns
        unused = "departure" if "duration" in named and "departure" not in named else "duration"
        heading = table.header[table.fields.pop(unused)[0]]
        notice(f"{table.source}: the stays are given twice, so column {heading!r} is not read.")


def _gapped(table: Table) -> tuple[int, ...]:
    gaps = [k for k, heading in enumerate(table.header) if parse_heading(heading).key == "gaps"]
    rows = tuple(
        n for k in gaps for n, cell in zip(table.numbers, table.cells[k], strict=True) if cell
    )
    if rows:
        notice(
            f"{table.source}: column 'gaps' is not used: a buffer keeps its place through "
            "its gaps. The plan is valid, but a shorter one may exist that uses them."
        )
    return rows


def parse(
    table: Table,
    wharf_length: Any,
    clearance: Any,
    end_clearance: Any,
    lengths: Any,
    default_length: Any,
    wait: Any,
    quays: Any,
    max_wait: Any,
    by: tuple[str, str | None] | None = None,
) -> BerthData:
    """Validate a table of calls. `by` is the column of the quays, and the pattern for its cells."""
    wharf = None if wharf_length is None else exact_option("wharf_length", wharf_length)
    wait = require_flag("wait", wait) or quays is not None
    if wait and (wharf is None) == (quays is None):
        raise InputError(
            f"For ships to wait, give either {option('wharf_length')} or {option('quays')}."
        )
    if max_wait is not None and not wait:
        raise InputError(f"{option('max_wait')} needs {option('wait', True)} or {option('quays')}.")
    quay_table = None if quays is None else terms.open_quays(quays, table)
    _match(table, FIELDS + terms.FIELDS * wait, lengths, default_length)
    if wait:
        match_draughts(table, quay_table)
    minimalloc = _is_minimalloc(table)
    stays = read_stays(table, minimalloc)
    if minimalloc and table.heading("departure").key == "end":
        table.forms["departure"] += ", inclusive as in MiniMalloc"
        notice(
            f"{table.source}: read as MiniMalloc's, so `end` is inclusive. If not, call it `upper`."
        )
    sizes = {
        "length": numbers.read_numbers(table, "length", positive=not minimalloc),
        "clearance": _read_clearance(table, "clearance", clearance),
        "end_clearance": _read_clearance(table, "end_clearance", end_clearance),
        "fixed_position": numbers.read_numbers(table, "fixed_position", None),
        "alignment": numbers.read_numbers(table, "alignment", 0),
    }
    forbidden = _read_forbidden(table)
    unit = numbers.common_unit(table, [*sizes, "forbidden"])
    names = table.texts("ship")
    reader = None
    if wait:
        given: tuple[terms.Quay, ...] = (terms.Quay("", wharf or 0),)
        if quay_table is not None:
            given = terms.read_quays(quay_table, table, unit)
        reader = terms.Reader(table, stays, given, max_wait)
        if any(sizes["alignment"]):
            raise InputError(f"{table.source}: ships that may wait cannot have an `alignment`.")
    rows = table.settle()
    quay = {row: value for value, found in table.groups(*by).items() for row in found} if by else {}
    if len(set(names)) < len(names) and not minimalloc:
        calls = zip(names, stays.start, stays.end, sizes["length"], strict=True)
        keys = [(*call, quay.get(row)) for row, call in enumerate(calls)]
        rows = table.without_repeats(rows, keys)
    if instant := [table.numbers[row] for row in rows if stays.start[row] == stays.end[row]]:
        notice(
            f"{table.source}: these rows stay for no time, so they meet no ship: {listing(instant)}."
        )
    kept = {name: [column[row] for row in rows] for name, column in sizes.items()}
    edges = [edge for row in rows for interval in forbidden[row] for edge in interval]
    places = [*edges, *(place for place in kept["fixed_position"] if place is not None)]
    amounts = [amount for name in kept if name != "fixed_position" for amount in kept[name]]
    scale = Scale.fitting(amounts + places, sum(amounts) + max(places, default=0), table.source)
    timeline: Timeline = stays.timeline(rows)
    ships = Ships(
        tuple(names[row] or f"ship {k + 1}" for k, row in enumerate(rows)),
        timeline.ranks([stays.start[row] for row in rows]),
        timeline.ranks([stays.end[row] for row in rows]),
        scale.steps(kept["length"]),
        scale.steps(kept["clearance"]),
        scale.steps(kept["end_clearance"]),
        scale.steps(-scale.step if place is None else place for place in kept["fixed_position"])
        if table.has("fixed_position")
        else np.full(len(rows), -1),
        scale.steps(kept["alignment"]),
        tuple(tuple((scale.within(p), scale.within(q)) for p, q in forbidden[row]) for row in rows),
    )
    unit = unit or ("m" if stays.dated else None)
    table = table if len(rows) == len(table) else table.take(rows)
    gapped = _gapped(table) if minimalloc else ()
    waiting = reader.terms(rows) if reader else None
    mention_unused(table)
    return BerthData(ships, timeline, scale, wharf, table, unit, minimalloc, gapped, waiting)


def _read_clearance(table: Table, name: str, given: Any) -> list[Any]:
    """Each row's own clearance, or else the one that is given for all."""
    usual = None if given is None else exact_option(name, given)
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
        values: list[Any] = [parse_number(end, mark) for end in ends]
        if len(values) == 2 and None not in values and 0 <= values[0] < values[1]:
            intervals[row].append((values[0], values[1]))
        else:
            wanted = "intervals from low to high, such as 0-50;200-260"
            table.fault(row, "forbidden", numbers.complaint(table.column("forbidden")[row], wanted))
    return intervals
