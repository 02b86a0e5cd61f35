"""A port: sailing times, berths, the fleet and the classes of ship. Stored as TOML."""

import dataclasses
import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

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
MAX_PLACES = 300
MAX_TUGS = 300
MAX_CREW = 8
_MAX_SHIFTS = 1000  # of one tug
_LARGEST_AMOUNT = 1e9

Moment = Exact | float | datetime  # minutes, which may be infinite, or a date-time
_Key = TypeVar("_Key", bound=str | float)  # a tug's name or its horsepower
_Toml = dict[str, Any]  # as the user wrote it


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
    available: tuple[tuple[Moment, Moment], ...] | None = None


class ShipClass(NamedTuple):
    """Ships shorter than `limit`, or just as long if `inclusive`."""

    name: str
    limit: Exact | float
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
        return cls.read(Path(__file__).parents[1] / "paper_port.toml")

    @classmethod
    def read(cls, path: FilePath) -> "Port":
        """Read a port file. docs/files.md describes the format."""
        text = LINE_END.sub("\n", read_text(path, Options(side="port")))
        try:
            return _parse(tomllib.loads(text))
        except (ValueError, RecursionError) as error:  # TOML's errors and ours are ValueErrors
            raise InputError(f"{path}: {error}") from None

    def with_more_tugs(self, counts: Mapping[_Key, int]) -> "Port":
        """This port with each tug of a name or a horsepower in `counts` there so many times."""
        wanted: dict[str | float, int] = dict(counts.items())
        for key in wanted:
            if isinstance(key, str):
                require_choice("tug", key, [tug.name for tug in self.tugs])
            else:
                require_choice(
                    "horsepower", f"{key:g}", {f"{t.horsepower:g}": 0 for t in self.tugs}
                )
        fleet = [
            copy
            for tug in self.tugs
            for copy in _copies(tug, wanted.get(tug.name, wanted.get(tug.horsepower, 1)))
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


def as_port(port: Port | FilePath | None) -> Port:
    """A port from `None`, a path or a port."""
    if port is None:
        return Port.paper()
    return port if isinstance(port, Port) else Port.read(port)


def _copies(tug: Tug, count: int) -> list[Tug]:
    count = require_whole(f"the count of {tug.name}", count, 0, MAX_TUGS)
    return [tug] if count == 1 else [tug._replace(name=f"{tug.name}-{k + 1}") for k in range(count)]


def _checked(fleet: list[Tug]) -> tuple[Tug, ...]:
    if not 0 < len({tug.name for tug in fleet}) == len(fleet) <= MAX_TUGS:
        raise InputError(f"[tugs] needs from 1 to {MAX_TUGS} tugs, each with its own name.")
    return tuple(fleet)


def _section(data: _Toml, name: str) -> _Toml:
    if not isinstance(data.get(name), dict) or not data[name]:
        raise InputError(f"the section [{name}] is missing or empty.")
    if any(not key or key != key.strip() for key in data[name]):
        raise InputError(f"a name in [{name}] is empty, or has a space at one end.")
    return data[name]


def _entries(
    data: _Toml, section: str, needs: str, may_have: str = ""
) -> Iterator[tuple[str, _Toml]]:
    """The entries of a section, which have all the keys in `needs`, and no unknown ones."""
    for name, entry in _section(data, section).items():
        if not isinstance(entry, dict) or not {*needs.split()} <= entry.keys():
            form = ", ".join(f"{key} = ..." for key in needs.split())
            raise InputError(f"[{section}] {name} must be written as {{ {form} }}.")
        for key in entry:
            require_choice(f"key in [{section}] {name}:", key, f"{needs} {may_have}".split())
        yield name, entry


def _amount(what: str, value: object) -> Exact:
    require_number(what, value, 0, _LARGEST_AMOUNT)
    return simplest(exact(value))


def _moment(what: str, value: object) -> Moment:
    """Minutes, given as a number or as h:mm; or a date-time. A bare date is its first midnight."""
    if isinstance(value, datetime):
        return value
    if value == math.inf:
        return math.inf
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


def _in_order(begin: Moment, end: Moment) -> bool:
    """Whether two moments have one form, and the first is the earlier."""
    if isinstance(begin, datetime) and isinstance(end, datetime):
        return bool(begin.tzinfo) == bool(end.tzinfo) and begin < end
    if isinstance(begin, datetime) or isinstance(end, datetime):
        return False
    return begin < end


def _shifts(what: str, pairs: object) -> tuple[tuple[Moment, Moment], ...] | None:
    if pairs is None:
        return None
    if not isinstance(pairs, list) or any(not isinstance(p, list) or len(p) != 2 for p in pairs):
        raise InputError(f"{what} must be a list of pairs, such as [[0, 480], [600, 1440]].")
    if len(pairs) > _MAX_SHIFTS:
        raise InputError(f"{what} is over the limit of {_MAX_SHIFTS:,} pairs.")
    shifts = tuple((_moment(what, begin), _moment(what, end)) for begin, end in pairs)
    for given, (begin, end) in zip(pairs, shifts, strict=True):
        open_ended = end == math.inf and begin != math.inf
        if not open_ended and not _in_order(begin, end):
            raise InputError(
                f"{what}: in [{given[0]}, {given[1]}] the end must follow the start, in the same "
                'form. Six in the morning of the second day is 1800 or "30:00".'
            )
    return shifts


def _parse(data: _Toml) -> Port:
    if data.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"this is format {data['format']!r}, and this version of sbp reads {FORMAT}."
        )
    for key in data:
        require_choice("section", key, ["format", "sailing", "berths", "tugs", "classes"])
    places = tuple(_section(data, "sailing"))
    if len(places) > MAX_PLACES:
        raise InputError(f"[sailing] is over the limit of {MAX_PLACES} places.")
    return Port(
        places=places,
        sailing=_sailing(data),
        berths=_berths(data, places),
        tugs=_fleet(data, places),
        classes=_classes(data),
    )


def _place(places: tuple[str, ...], what: str, name: str) -> int:
    require_choice(f"place in {what}:", name, places)
    return places.index(name)


def _sailing(data: _Toml) -> tuple[tuple[Exact, ...], ...]:
    count = len(data["sailing"])
    rows = []
    for k, (name, row) in enumerate(data["sailing"].items()):
        if not isinstance(row, list) or len(row) != count or row[k] != 0:
            raise InputError(f"[sailing] {name} needs a list of {count} times, with 0 to itself.")
        rows.append(tuple(_amount(f"a time in [sailing] {name}", minutes) for minutes in row))
    return tuple(rows)


def _berths(data: _Toml, places: tuple[str, ...]) -> tuple[Berth, ...]:
    return tuple(
        Berth(
            place=_place(places, f"[berths] {name}", name),
            meeting_point=_place(places, f"[berths] {name}", entry["meeting_point"]),
            base=_place(places, f"[berths] {name}", entry["base"]),
        )
        for name, entry in _entries(data, "berths", "meeting_point base")
    )


def _fleet(data: _Toml, places: tuple[str, ...]) -> tuple[Tug, ...]:
    fleet: list[Tug] = []
    for name, entry in _entries(data, "tugs", "base horsepower", "count available"):
        tug = Tug(
            name=name,
            horsepower=require_number(f"[tugs] {name}: horsepower", entry["horsepower"]),
            available=_shifts(f"[tugs] {name}: available", entry.get("available")),
            base=_place(places, f"[tugs] {name}", entry["base"]),
        )
        fleet += _copies(tug, entry.get("count", 1))
    return _checked(fleet)


def _classes(data: _Toml) -> tuple[ShipClass, ...]:
    classes: list[ShipClass] = []
    for name, entry in _entries(data, "classes", "tugs horsepower", "below up_to"):
        limits = [
            _amount(f"[classes] {name}: {key}", entry[key])
            for key in ("below", "up_to")
            if key in entry
        ]
        limit = limits[0] if limits else math.inf
        if len(limits) > 1 or (classes and limit <= classes[-1].limit):
            raise InputError(
                f"[classes] {name} needs one limit, above that of the class before it."
            )
        classes.append(
            ShipClass(
                name=name,
                limit=limit,
                inclusive="up_to" in entry,
                tugs=require_whole(f"[classes] {name}: tugs", entry["tugs"], 1, MAX_CREW),
                horsepower=require_number(f"[classes] {name}: horsepower", entry["horsepower"]),
            )
        )
    return tuple(classes)
