"""Operations in whole steps, whichever kind of table they came from."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sbp.core.errors import InputError, notice, option, require_flag
from sbp.core.timeline import MICROSECOND
from sbp.core.units import Exact, Scale, exact, exact_option, frozen, simplest
from sbp.tables.numbers import mention_override
from sbp.tables.table import Table
from sbp.tugs.port import Port

STAGES = ("berthing", "shifting", "unberthing")
UNLIMITED = 2**50  # steps
_MOST_SHIFTS = 30_000
_MOST_STEPS = 2**46  # of tug time in a day
_MOST_COST = 2**60  # in whole units
_FEW_PARTS = 10_000  # a step may always be cut into so many, and into more down to these minutes:
_FINEST = Fraction(1, 10**7)  # what a plan's floats hold with room to spare
_FINEST_DATED = Fraction(1, 60_000)  # a millisecond, which is what a workbook keeps
_PRICE_UNITS = 10**6  # the most parts of a tug minute that costs are kept in


class Tow(NamedTuple):
    """An operation as a table gives it, in minutes. Its own terms are None where it has none."""

    ship: int
    stage: int
    source: int
    target: int
    area: int
    duration: Exact
    ready: Exact
    need: int
    horsepower: float
    wait_cost: Exact | None
    max_wait: Exact | None


class Operations(NamedTuple):
    """The real operations, ship by ship and in each ship's order. Times are in steps."""

    ship: np.ndarray
    stage: np.ndarray
    source: np.ndarray  # places
    target: np.ndarray
    area: np.ndarray  # the base that serves it under RCOM
    duration: np.ndarray
    ready: np.ndarray  # its start if the ship never waits
    pace: np.ndarray  # a ship's starts lie at least as far apart as these
    need: np.ndarray
    horsepower: np.ndarray
    counted: np.ndarray  # whether its delay is the ship's waiting: a visit's last, or any move's


class Stay(NamedTuple):
    """A ship at a berth, by the operations that bring it and take it away; -1 for none."""

    place: int
    ship: int
    first: int
    last: int


class TugData(NamedTuple):
    """A day in whole steps, with the way back to the user's terms."""

    kind: str  # what a row is: "visits", "moves", or the "calls" of a berth plan
    ships: tuple[str, ...]
    tows: tuple[Tow, ...]
    stages: tuple[str, ...]  # with the ship, each names its operation
    operations: Operations
    stays: tuple[Stay, ...]
    sailing: np.ndarray
    shifts: tuple[Any, ...]  # each tug's (from, to) pairs, or None if it is always available
    scale: Scale
    reach: int  # above the tug time of any sensible plan
    midnight: datetime | None  # minute 0, if the times are date-times
    table: Table
    neighbours: tuple[tuple[int, int], ...] = ()  # calls that use one stretch of quay in turn
    untowed: tuple[Any, ...] = ()  # calls after the ships that need no tug: name, from and to
    # What `under` sets. Limits are in minutes, and `max_wait` and `wait_cost` are the defaults.
    horizon: Exact | None = None
    max_wait: Exact | None = None
    wait_cost: Exact = 0
    exclusive: bool = False
    rate: int = 1  # what a step of a tug's time costs, in the whole units that costs are kept in
    weight: Any = None  # and a step of each operation's delay, rounded down if it must be
    prices: tuple[Exact, ...] = ()  # of a minute of each operation's delay, as the user gave them

    @property
    def money(self) -> Scale:
        """From those units to tug minutes."""
        return Scale(self.scale.step / self.rate)

    def limit(self, operation: Any) -> Exact | None:
        """The most minutes that an operation may be delayed."""
        own = self.tows[operation].max_wait
        return self.max_wait if own is None else own

    def additions(self) -> list[str]:
        """What this problem has that the paper's model lacks."""
        found = {
            "a table of moves": self.kind == "moves",
            "a berth plan": self.kind == "calls",
            "a price on waiting (wait_cost)": any(self.prices),
            "exclusive berths": self.exclusive,
            "tugs that are not always `available`": any(s is not None for s in self.shifts),
        }
        return [name for name, present in found.items() if present]

    def label(self, operation: Any) -> str:
        """An operation for a message."""
        return f"the {self.stages[operation]} of {self.ships[self.operations.ship[operation]]}"

    def moment(self, steps: Any) -> Any:
        """A time as the user wrote them: minutes, or a date-time."""
        minutes = self.scale.user(steps)
        return minutes if self.midnight is None else self.midnight + timedelta(minutes=minutes)

    def limits(self) -> set[Exact]:
        """The horizon and every longest wait, in minutes."""
        given = {self.horizon, *map(self.limit, range(len(self.tows)))}
        return {limit for limit in given if limit is not None}

    def parts_for(self, times: Iterable[Exact]) -> int:
        """Into how many parts a step must be cut, for all these minutes to be whole steps."""
        return math.lcm(*((time / self.scale.step).denominator for time in times))

    def lost_in_rounding(self, start: np.ndarray) -> Exact:
        """What these starts cost beyond their `weight`: nothing, unless a price was too fine."""
        if self.rate < _PRICE_UNITS:
            return 0
        delays = (start - self.operations.ready).tolist()
        own = zip(self.prices, self.weight.tolist(), delays, strict=True)
        return sum((price * self.rate - weight) * delay for price, weight, delay in own)

    def _in_steps_of(self, step: Fraction) -> "TugData":
        """The same in steps of this many minutes, which must divide all its times but the limits."""
        if (ratio := self.scale.step / step) == 1:
            return self
        up, down = ratio.as_integer_ratio()

        def scaled(steps: Any) -> Any:
            return steps // down * up

        def scaled_shift(begin: int, end: int) -> tuple[int, int]:
            return scaled(begin), end if end == UNLIMITED else scaled(end)

        ops = self.operations
        times = {k: frozen(scaled(getattr(ops, k))) for k in ("duration", "ready", "pace")}
        return self._replace(
            operations=ops._replace(**times),
            sailing=frozen(scaled(self.sailing)),
            shifts=tuple(own and tuple(scaled_shift(*pair) for pair in own) for own in self.shifts),
            scale=Scale(step),
            reach=scaled(self.reach),
        )

    def has_room(self, parts: int = 1) -> bool:
        """Whether times and costs fit the kernels' integers, with each step cut into parts."""
        reach = self.reach * parts
        return (
            reach <= _MOST_STEPS and reach * (self.rate + sum(self.weight.tolist())) <= _MOST_COST
        )

    def refined(self, times: Iterable[Exact]) -> "TugData":
        """In steps that divide these minutes too; or if those are too fine, in the finest there are."""
        step = self.scale.step
        finest = _FINEST if self.midnight is None else _FINEST_DATED
        parts = self.parts_for(times)
        if self.has_room(parts) and (parts <= _FEW_PARTS or step / parts >= finest):
            return self._in_steps_of(step / parts)
        for power in range(8):
            parts = self.parts_for([finest * 10**power])
            if self.has_room(parts) and step / parts >= finest:
                return self._in_steps_of(step / parts)
        return self

    def coarsened(self) -> "TugData":
        """In the longest steps that serve the bounds, which are weak or slow in fine ones."""
        ops = self.operations
        edges = [t for own in self.shifts for pair in own or () for t in pair if t < UNLIMITED]
        times = np.concatenate(
            [ops.duration, ops.ready, self.sailing.ravel(), np.array(edges, int)]
        )
        coarse = self._in_steps_of(self.scale.step * (int(np.gcd.reduce(times)) or 1))
        if self.additions() and coarse.parts_for(self.limits()) <= _FEW_PARTS:
            return coarse.refined(self.limits())
        return coarse

    def under(self, **options: Any) -> "TugData":
        """With a new `horizon`, `max_wait`, `wait_cost` or `exclusive_berths`, as for `read`."""
        given: dict[str, Any] = {}
        for name, value in options.items():
            if name == "exclusive_berths":
                given["exclusive"] = require_flag(name, value)
            elif name == "wait_cost" and value is None:
                given[name] = int(self.kind != "visits")
            elif name != "wait_cost" and value in (None, math.inf):
                given[name] = None
            else:
                given[name] = simplest(exact_option(name, value))
        for name in ("wait_cost", "max_wait"):
            if options.get(name) is not None:
                own = (getattr(tow, name) for tow in self.tows)
                mention_override(self.table, name, own, given[name])
        data = _priced(self._replace(**given))
        if data.exclusive:
            _require_whole_stays(data)
        if not data.has_room():
            data = data.coarsened()  # earlier limits may have left the steps needlessly fine
        if not data.has_room():
            raise InputError(
                f"{self.table.source}: the wait_cost is too large or too fine for these times. "
                "Round it, to two decimals for instance."
            )
        return data.refined(data.limits())  # a best plan may start an operation right at a limit


def _priced(data: TugData) -> TugData:
    given = [data.wait_cost if tow.wait_cost is None else tow.wait_cost for tow in data.tows]
    if max(given) > 10**9:
        raise InputError(f"{data.table.source}: a wait_cost may be at most 1e9.")
    rate = math.lcm(*{price.denominator for price in given})
    if rate > _PRICE_UNITS:
        rate = _PRICE_UNITS
        notice(
            f"{data.table.source}: the search rounds the wait_cost down to six decimals. "
            "Costs and bounds hold for the prices as given."
        )
    counted = data.operations.counted.tolist()
    prices = tuple(price if counts else 0 for price, counts in zip(given, counted, strict=True))
    weight = frozen([math.floor(price * rate) for price in prices])
    return data._replace(rate=rate, weight=weight, prices=prices)


def _require_whole_stays(data: TugData) -> None:
    ops = data.operations
    source = data.table.source
    if data.kind == "calls":
        raise InputError(
            f"{source}: a berth plan's quays hold several ships at once, each at its own "
            f"position. Leave out {option('exclusive_berths')}."
        )
    berths = [stay.place for stay in data.stays]
    jumps = (np.diff(ops.ship) == 0) & (ops.target[:-1] != ops.source[1:])
    jumps &= np.isin(ops.target[:-1], berths) | np.isin(ops.source[1:], berths)
    for o in np.flatnonzero(jumps)[:1]:
        raise InputError(
            f"{source}: {data.label(o + 1)} does not start where the ship's move before it "
            f"ends, so {option('exclusive_berths')} cannot tell which berth it holds. "
            "Add the move between."
        )


def _stays(tows: Sequence[Tow], port: Port, visits: bool) -> tuple[Stay, ...]:
    """A move along one berth does not end a stay there."""
    berths = {berth.place for berth in port.berths}
    stays = list[Stay]()
    for o, tow in enumerate(tows):
        comes, goes = (visits and tow.stage == stage for stage in (0, 2))  # by a meeting point
        along = tow.source == tow.target and not (comes or goes)
        if tow.source in berths and not comes:
            known = stays and stays[-1][:2] == (tow.source, tow.ship) and stays[-1].last < 0
            stay = stays.pop() if known else Stay(tow.source, tow.ship, -1, -1)
            stays.append(stay._replace(last=-1 if along else o))
        if tow.target in berths and not (goes or along):
            stays.append(Stay(tow.target, tow.ship, o, -1))
    return tuple(stays)


def _shifts(port: Port, midnight: datetime | None, source: str) -> list[Any]:
    """Each tug's shifts in minutes, in order, with those that touch joined."""

    def minute(name: str, moment: Any) -> Any:
        if not isinstance(moment, datetime):
            return moment
        if midnight is None or (moment.tzinfo and not midnight.tzinfo):
            form = "are no date-times" if midnight is None else "have no UTC offset"
            raise InputError(
                f"{source}: its times {form}, unlike those when tug {name} is available. "
                "Write both in one form."
            )
        since = moment.replace(tzinfo=moment.tzinfo or midnight.tzinfo) - midnight
        return exact(Fraction(since // MICROSECOND, 60_000_000))

    if sum(len(tug.available or ()) for tug in port.tugs) > _MOST_SHIFTS:
        raise InputError(
            f"The port is over the limit of {_MOST_SHIFTS:,} shifts for all its tugs together. "
            "List only those of the days that you plan."
        )
    found: list[Any] = []
    for tug in port.tugs:
        own: list[tuple[Any, Any]] = []
        for begin, end in sorted(
            [minute(tug.name, t) for t in pair] for pair in tug.available or ()
        ):
            if own and begin <= own[-1][1]:
                own[-1] = own[-1][0], max(end, own[-1][1])
            elif end > 0:
                own.append((max(0, begin), end))
        found.append(None if tug.available is None or own == [(0, math.inf)] else own)
    return found


def encode(
    kind: str, ships: Sequence[str], tows: Sequence[Tow], port: Port, midnight: Any, table: Table
) -> TugData:
    """Scale the times of these operations to whole steps. The options are left to `under`."""
    own, shifts = Tow._make(zip(*tows, strict=True)), _shifts(port, midnight, table.source)
    durations = [tow.duration for tow in tows]
    readies = [tow.ready for tow in tows]
    times = [*durations, *readies, *(minutes for row in port.sailing for minutes in row)]
    edges = [t for pairs in shifts for pair in pairs or () for t in pair if t < math.inf]
    last = max(readies + edges)
    reach = (last + sum(durations) + len(durations) * max(times)) * len(port.tugs)
    in_seconds = Scale.fitting((60 * t for t in times + edges), 60 * reach, table.source, "times")
    scale = Scale(in_seconds.step / 60)  # a second is no decimal of a minute
    if reach / scale.step > _MOST_STEPS or (midnight is not None and last > 10**7):
        raise InputError(
            f"{table.source}: the times are too large or too fine. Round them to minutes."
        )
    ship = frozen(own.ship)
    duration = scale.steps(durations)
    ready = scale.steps(readies)
    worked = np.cumsum(duration) - duration
    visits = kind == "visits"
    operations = Operations._make([
        *map(frozen, own[:5]), duration, ready,
        ready if visits else frozen(worked - worked[np.searchsorted(ship, ship)]),
        frozen(own.need), frozen(own.horsepower, float),
        frozen([tow.stage == 2 or not visits for tow in tows], bool),
    ])  # fmt: skip
    seen = dict[Any, int]()
    stages = []
    for tow in tows:
        count = seen[tow[:2]] = seen.get(tow[:2], 0) + 1
        stages.append(STAGES[tow.stage] + f" ({count})" * (count > 1))
    in_steps = tuple(
        None
        if pairs is None
        else tuple(
            (scale.within(a), UNLIMITED if b == math.inf else scale.within(b)) for a, b in pairs
        )
        for pairs in shifts
    )
    return TugData(
        kind, tuple(ships), tuple(tows), tuple(stages), operations, _stays(tows, port, visits),
        frozen([scale.steps(row) for row in port.sailing]), in_steps, scale,
        scale.within(reach), midnight, table,
    )  # fmt: skip
