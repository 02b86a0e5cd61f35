"""From a table of ships and a port to arrays."""

import math
import re
from collections import Counter
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from sbp.core.errors import InputError, listing, notice, require_choice
from sbp.core.units import Exact, Scale, exact_option, frozen
from sbp.tables import numbers
from sbp.tables.cells import is_blank
from sbp.tables.headers import Field
from sbp.tables.lengths import match_with_lengths
from sbp.tables.table import Table
from sbp.tables.times import read_minutes, read_spans
from sbp.tugs.port import Berth, Port, ShipClass, as_port

MAX_SHIPS = 3000
STAGES = ("berthing", "shifting", "unberthing")
FIELDS = (
    Field("ship", "vessel vesselname shipname name"),
    Field("length", "loa lengthoverall shiplength vessellength", True),
    Field("berth", "firstberth berth1 quay", True),
    Field("berthing", "berthingtime", True),
    Field("handling", "handlingtime firsthandling handling1 dwell dwelltime", True),
    Field("unberthing", "unberthingtime", True),
    Field("second_berth", "berth2"),
    Field("second_handling", "secondhandlingtime handling2"),
    Field("arrival", "eta ata", moment=True),
)


class Operations(NamedTuple):
    """The real operations, ship by ship and stage by stage. Times are in steps."""

    ship: np.ndarray
    stage: np.ndarray
    source: np.ndarray  # places
    target: np.ndarray
    area: np.ndarray  # the base that serves it under RCOM
    duration: np.ndarray
    ready: np.ndarray  # its start if the ship never waits


class Coded(NamedTuple):
    """A day in whole steps, with the way back to the user's terms."""

    ships: tuple[str, ...]
    horizon: Exact | None  # in minutes, as is the next
    max_wait: Exact | None
    classes: tuple[ShipClass, ...]
    operations: Operations
    sailing: np.ndarray
    scale: Scale
    midnight: datetime | None  # minute 0, if arrivals are date-times
    table: Table

    def needs(self) -> np.ndarray:
        """How many tugs each operation takes."""
        return np.array([kind.tugs for kind in self.classes])[self.operations.ship]

    def label(self, operation: Any) -> str:
        """An operation for a message."""
        ship, stage = self.operations.ship[operation], self.operations.stage[operation]
        return f"the {STAGES[stage]} of {self.ships[ship]}"

    def moment(self, steps: Any) -> Any:
        """A time as the user wrote them: minutes, or a date-time."""
        minutes = self.scale.user(steps)
        return minutes if self.midnight is None else self.midnight + timedelta(minutes=minutes)


def limit_of(name: str, value: Any) -> Any:
    """An exact limit, or None for none."""
    return None if value is None or value == math.inf else exact_option(name, value)


def _read_berths(table: Table, port: Port, name: str) -> list[Any]:
    known = {port.places[berth.place]: berth for berth in port.berths}
    in_any_case = {label.casefold(): berth for label, berth in known.items()}
    berths: list[Berth | None] = []
    for row, text in enumerate(table.texts(name)):
        berths.append(known.get(text, in_any_case.get(text.casefold())))
        if berths[-1] is None and (name == "berth" or not is_blank(text)):
            table.fault(row, name, f"unknown berth {text!r}; the port has {listing(known)}")
    return berths


def _read_durations(table: Table, name: str, default: Any = ...) -> list[Any]:
    minutes = read_spans(table, name, 60, 60, default)
    for row, value in enumerate(minutes):
        if value is not None and value < 0:
            table.fault(
                row, name, f"the {name} time is {table.column(name)[row]}; it cannot be negative"
            )
    return minutes


def _read_classes(table: Table, port: Port) -> tuple[list[Any], list[Any]]:
    metres = numbers.METRES.get(table.heading("length").unit or "m", 1)
    lengths = numbers.read_numbers(table, "length", positive=True)
    classes = [None if length is None else port.class_of(length * metres) for length in lengths]
    for row in (row for row, kind in enumerate(classes) if kind is None):
        table.fault(row, "length", "the port has no class for a ship this long; add one")
    return lengths, classes


def _doubt_minutes(table: Table) -> None:
    """An ETA of 830 may be 8:30. A leading zero or a unit in the header would have settled it."""
    texts = [text for text in table.texts("arrival") if text]
    clocks = texts and all(re.fullmatch(r"(1?\d|2[0-3])[0-5]\d", text) for text in texts)
    if clocks and not table.heading("arrival").unit and table.inputs:
        notice(
            f"{table.source}: the arrival {texts[0]} is read as minutes. If it is a time of day, "
            f"write {texts[0][:-2]}:{texts[0][-2:]}; if not, add (min) to the header."
        )


def _unique_names(names: list[str]) -> tuple[str, ...]:
    """A plan names its ships, so a second call by one ship becomes "NAME (2)"."""
    taken, seen, unique = set(names), Counter[str](), []
    for k, given in enumerate(names):
        name = stem = given or f"ship {k + 1}"
        while seen[name] or (name != given and name in taken):
            seen[stem] += 1
            name = f"{stem} ({max(2, seen[stem])})"
        seen[name] += 1
        unique.append(name)
    return tuple(unique)


def parse(
    table: Table, port: Any, mode: Any, horizon: Any, no_return: Any, max_wait: Any, *lengths: Any
) -> tuple[Coded, Port, str, bool]:
    """Validate a table of ships, and return the fields of its `Problem` (with equation 2.14)."""
    port, mode = as_port(port), mode.lower() if isinstance(mode, str) else mode
    require_choice("mode", mode, ("ucom", "rcom"))
    limits = limit_of("horizon", horizon), limit_of("max_wait", max_wait)
    match_with_lengths(table, FIELDS, *(lengths or (None, None)))
    if len(table) > MAX_SHIPS:
        raise InputError(
            f"{table.source}: it is over the limit of {MAX_SHIPS:,} ships. Use --where."
        )
    names, (sizes, classes) = table.texts("ship"), _read_classes(table, port)
    first, second = (_read_berths(table, port, name) for name in ("berth", "second_berth"))
    moor, handling, unmoor = (
        _read_durations(table, name) for name in ("berthing", "handling", "unberthing")
    )
    more = _read_durations(table, "second_handling", None)
    (arrival,), midnight = read_minutes(table, ["arrival"], default=0)
    _doubt_minutes(table)
    for row in range(len(table)):
        if (second[row] is None and more[row]) or (second[row] is not None and more[row] is None):
            table.fault(
                row, "second_berth", "give both second_berth and second_handling, or neither"
            )
        if arrival[row] is not None and arrival[row] < 0:
            table.fault(row, "arrival", "the arrival is before minute 0")
    calls = zip(names, sizes, first, second, moor, handling, unmoor, more, arrival, strict=True)
    rows = table.without_repeats(table.settle(), list(calls))

    operations = []
    for ship, row in enumerate(rows):
        a, b, ready = first[row], second[row] or first[row], arrival[row]
        legs = [
            (0, a.meeting_point, a.place, a.base, moor[row], handling[row]),
            (1, a.place, b.place, a.base, unmoor[row] + moor[row], more[row]),
            (2, b.place, b.meeting_point, b.base, unmoor[row], 0),
        ]
        for stage, source, target, area, work, stay in legs[:: 1 if second[row] else 2]:
            duration = port.sailing[source][target] + work
            operations.append((ship, stage, source, target, area, duration, ready))
            ready += duration + stay
    *indices, durations, readies = zip(*operations, strict=True)
    times = [*durations, *readies, *(minutes for row in port.sailing for minutes in row)]
    reach = (max(readies) + sum(durations) + len(durations) * max(times)) * len(port.tugs)
    in_seconds = Scale.fitting((60 * t for t in times), 60 * reach, table.source, "times")
    scale = Scale(in_seconds.step / 60)  # a second is no decimal of a minute
    if reach / scale.step > 2**46 or (midnight is not None and max(readies) > 10**7):
        raise InputError(
            f"{table.source}: the times are too large or too fine. Round them to minutes."
        )
    coded = Coded(
        _unique_names([names[row] for row in rows]), *limits, tuple(classes[row] for row in rows),
        Operations._make([*map(frozen, indices), scale.steps(durations), scale.steps(readies)]),
        frozen([scale.steps(row) for row in port.sailing]), scale, midnight, table.take(rows),
    )  # fmt: skip
    return coded, port, mode, bool(no_return)
