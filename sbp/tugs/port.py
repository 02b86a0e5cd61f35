"""A port: sailing times, berths, the fleet and the classes of ship. Stored as TOML."""

import dataclasses
import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sbp.core.errors import InputError, require_choice, require_number, require_whole
from sbp.core.files import FilePath
from sbp.core.result import Summarised
from sbp.core.units import Exact, exact, plain, simplest
from sbp.tables.cells import LINE_END
from sbp.tables.dates import impossibility, parse_moment, parse_span
from sbp.tables.options import Options
from sbp.tables.source import read_text

FORMAT = 1
MAX_PLACES = MAX_TUGS = 300
MAX_CREW = 8
_MAX_SHIFTS = 1000


class Berth(NamedTuple):
    """Indices into the port's places."""

    place: int
    meeting_point: int
    base: int


class Tug(NamedTuple):
    """`base` is an index into the port's places. `available` holds (from, to) pairs; None is always."""

    name: str
    base: int
    horsepower: float
    available: tuple[tuple[Any, Any], ...] | None = None


class ShipClass(NamedTuple):
    """Ships shorter than `limit`, or just as long if `inclusive`."""

    name: str
    limit: Any
    inclusive: bool
    tugs: int
    horsepower: float


@dataclass(frozen=True, repr=False)
class Port(Summarised):
    """Made by `Port.read(path)`, or `Port.paper()` for the paper's port."""

    places: tuple[str, ...]
    sailing: tuple[tuple[Exact, ...], ...]
    berths: tuple[Berth, ...]
    tugs: tuple[Tug, ...]
    classes: tuple[ShipClass, ...]

    @classmethod
    def paper(cls) -> "Port":
        """Eight berths, and two bases with one tug of each of six types."""
        return cls.read(Path(__file__).with_name("paper_port.toml"))

    @classmethod
    def read(cls, path: FilePath) -> "Port":
        """Read a port file. docs/files.md describes the format."""
        text = LINE_END.sub("\n", read_text(path, Options(side="port")))
        try:
            return cls(*_parse(tomllib.loads(text)))
        except (ValueError, RecursionError) as error:  # TOML's errors and ours are ValueErrors
            raise InputError(f"{path}: {error}") from None

    def with_more_tugs(self, counts: Mapping[Any, int]) -> "Port":
        """This port with each tug of a name or a horsepower in `counts` there so many times."""
        for key in counts:
            if isinstance(key, str):
                require_choice("tug", key, [tug.name for tug in self.tugs])
            else:
                require_choice(
                    "horsepower", f"{key:g}", {f"{t.horsepower:g}": 0 for t in self.tugs}
                )
        fleet = [
            copy
            for tug in self.tugs
            for copy in _copies(tug, counts.get(tug.name, counts.get(tug.horsepower, 1)))
        ]
        return dataclasses.replace(self, tugs=_checked(fleet))

    def sailing_times(self) -> pd.DataFrame:
        """Minutes from each place (a row) to each other."""
        rows = [[plain(minutes) for minutes in row] for row in self.sailing]
        return pd.DataFrame(rows, pd.Index(self.places, name="from"), self.places)

    def class_of(self, length: Exact) -> ShipClass | None:
        """The first class that holds a ship of so many metres."""
        fitting = (
            c for c in self.classes if length < c.limit or (c.inclusive and length == c.limit)
        )
        return next(fitting, None)

    def _summary(self) -> tuple[str, dict[str, object]]:
        return "Port", {
            "berths": len(self.berths),
            "bases": len({tug.base for tug in self.tugs}),
            "tugs": len(self.tugs),
            "classes of ship": len(self.classes),
        }


def as_port(port: Any) -> Port:
    """A port from `None`, a path or a port."""
    return Port.paper() if port is None else port if isinstance(port, Port) else Port.read(port)


def _copies(tug: Tug, count: Any) -> list[Tug]:
    count = require_whole(f"the count of {tug.name}", count, 0, MAX_TUGS)
    return [tug] if count == 1 else [tug._replace(name=f"{tug.name}-{k + 1}") for k in range(count)]


def _checked(fleet: list[Tug]) -> tuple[Tug, ...]:
    if not 0 < len({tug.name for tug in fleet}) == len(fleet) <= MAX_TUGS:
        raise InputError(f"[tugs] needs from 1 to {MAX_TUGS} tugs, each with its own name.")
    return tuple(fleet)


def _section(data: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(data.get(name), dict) or not data[name]:
        raise InputError(f"the section [{name}] is missing or empty.")
    if any(not key or key != key.strip() for key in data[name]):
        raise InputError(f"a name in [{name}] is empty, or has a space at one end.")
    return data[name]


def _entries(data: dict[str, Any], section: str, needs: str, may_have: str = "") -> Any:
    for name, entry in _section(data, section).items():
        if not isinstance(entry, dict) or not {*needs.split()} <= entry.keys():
            form = ", ".join(f"{key} = ..." for key in needs.split())
            raise InputError(f"[{section}] {name} must be written as {{ {form} }}.")
        for key in entry:
            require_choice(f"key in [{section}] {name}:", key, f"{needs} {may_have}".split())
        yield name, entry


def _amount(what: str, value: Any) -> Exact:
    require_number(what, value, 0, 1e9)
    return simplest(exact(value))


def _moment(what: str, value: Any) -> Any:
    """Minutes, given as a number or as h:mm; or a date-time. A bare date is its first midnight."""
    if isinstance(value, datetime) or value == math.inf:
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, str | time):
        if (seconds := parse_span(str(value))) is not None:
            return _amount(what, exact(Fraction(seconds) / 60))
        if str(value)[:4].isdigit() and (moment := parse_moment(str(value), True)):
            return moment
        if why := impossibility(value, True):
            raise InputError(f"{what}: {value!r}: {why}. Correct it.")
    return _amount(f"{what}: a time that is no h:mm or ISO date-time", value)


def _shifts(what: str, pairs: Any) -> Any:
    if pairs is None:
        return None
    if not isinstance(pairs, list) or any(not isinstance(p, list) or len(p) != 2 for p in pairs):
        raise InputError(f"{what} must be a list of pairs, such as [[0, 480], [600, 1440]].")
    if len(pairs) > _MAX_SHIFTS:
        raise InputError(f"{what} is over the limit of {_MAX_SHIFTS:,} pairs.")
    shifts = tuple((_moment(what, begin), _moment(what, end)) for begin, end in pairs)
    for given, (begin, end) in zip(pairs, shifts, strict=True):
        forms = {(isinstance(t, datetime), not getattr(t, "tzinfo", 0)) for t in (begin, end)}
        open_ended = end == math.inf and begin != math.inf
        if not open_ended and (len(forms) > 1 or begin >= end):
            raise InputError(
                f"{what}: in [{given[0]}, {given[1]}] the end must follow the start, in the same "
                'form. Six in the morning of the second day is 1800 or "30:00".'
            )
    return shifts


def _parse(data: dict[str, Any]) -> tuple[Any, ...]:
    if data.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"this is format {data['format']!r}, and this version of sbp reads {FORMAT}."
        )
    for key in data:
        require_choice("section", key, ["format", "sailing", "berths", "tugs", "classes"])
    places = tuple(_section(data, "sailing"))
    if len(places) > MAX_PLACES:
        raise InputError(f"[sailing] is over the limit of {MAX_PLACES} places.")
    sailing = []
    for k, (name, row) in enumerate(data["sailing"].items()):
        if not isinstance(row, list) or len(row) != len(places) or row[k] != 0:
            raise InputError(
                f"[sailing] {name} needs a list of {len(places)} times, with 0 to itself."
            )
        sailing.append(tuple(_amount(f"a time in [sailing] {name}", minutes) for minutes in row))

    def place(what: str, name: Any) -> int:
        require_choice(f"place in {what}:", name, places)
        return places.index(name)

    berths = tuple(
        Berth(
            *(place(f"[berths] {name}", p) for p in (name, entry["meeting_point"], entry["base"]))
        )
        for name, entry in _entries(data, "berths", "meeting_point base")
    )
    fleet: list[Tug] = []
    for name, entry in _entries(data, "tugs", "base horsepower", "count available"):
        power = require_number(f"[tugs] {name}: horsepower", entry["horsepower"])
        shifts = _shifts(f"[tugs] {name}: available", entry.get("available"))
        tug = Tug(name, place(f"[tugs] {name}", entry["base"]), power, shifts)
        fleet += _copies(tug, entry.get("count", 1))
    classes: list[ShipClass] = []
    for name, entry in _entries(data, "classes", "tugs horsepower", "below up_to"):
        limits = [
            _amount(f"[classes] {name}: {key}", entry[key])
            for key in ("below", "up_to")
            if key in entry
        ]
        limit = limits[0] if limits else float("inf")
        if len(limits) > 1 or (classes and limit <= classes[-1].limit):
            raise InputError(
                f"[classes] {name} needs one limit, above that of the class before it."
            )
        count = require_whole(f"[classes] {name}: tugs", entry["tugs"], 1, MAX_CREW)
        power = require_number(f"[classes] {name}: horsepower", entry["horsepower"])
        classes.append(ShipClass(name, limit, "up_to" in entry, count, power))
    return places, tuple(sailing), berths, _checked(fleet), tuple(classes)
