"""Operations in whole steps, whichever kind of table they came from."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sbp.core.errors import InputError, notice, require_flag
from sbp.core.timeline import MICROSECOND
from sbp.core.units import Exact, Scale, exact, exact_option, frozen
from sbp.tables.table import Table
from sbp.tugs.port import Port

STAGES = ("berthing", "shifting", "unberthing")
UNLIMITED = 2**50  # steps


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


class Coded(NamedTuple):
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
    weight: Any = None  # and a step of each operation's delay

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
            "a price on waiting (wait_cost)": self.weight.any(),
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

    def refined(self, factor: int) -> "Coded":
        """The same in steps that are so many times finer."""
        ops = self.operations
        times = {k: frozen(getattr(ops, k) * factor) for k in ("duration", "ready", "pace")}
        return self._replace(
            operations=ops._replace(**times),
            sailing=frozen(self.sailing * factor),
            shifts=tuple(
                own and tuple((a * factor, min(b * factor, UNLIMITED)) for a, b in own)
                for own in self.shifts
            ),
            scale=Scale(self.scale.step / factor),
            reach=self.reach * factor,
        )

    def under(self, **options: Any) -> "Coded":
        """With a new `horizon`, `max_wait`, `wait_cost` or `exclusive_berths`, as for `read`."""
        given: dict[str, Any] = {}
        for name, value in options.items():
            if name == "exclusive_berths":
                given["exclusive"] = require_flag(name, value)
            elif name == "wait_cost":
                usual = int(self.kind != "visits")
                given[name] = usual if value is None else exact_option(name, value)
            else:
                given[name] = None if value in (None, math.inf) else exact_option(name, value)
        coded = _priced(self._replace(**given))
        if coded.exclusive:
            _require_whole_stays(coded)
        if coded.additions():  # a best plan may start an operation right at a limit
            limits = {coded.horizon or 0, *(coded.limit(o) or 0 for o in range(len(coded.tows)))}
            factor = math.lcm(*((limit / coded.scale.step).denominator for limit in limits))
            coded = coded.refined(factor) if factor <= 10_000 else coded
        if coded.reach * (coded.rate + sum(coded.weight.tolist())) > 2**60:
            raise InputError(
                f"{self.table.source}: the wait_cost is too large or too fine for these times. "
                "Round it, to two decimals for instance."
            )
        return coded


def _priced(coded: Coded) -> Coded:
    prices = [coded.wait_cost if tow.wait_cost is None else tow.wait_cost for tow in coded.tows]
    if max(prices) > 10**9:
        raise InputError(f"{coded.table.source}: a wait_cost may be at most 1e9.")
    if math.lcm(*{price.denominator for price in prices}) > 10**6:
        notice(f"{coded.table.source}: the wait_cost is rounded to six decimals.")
        prices = [exact(round(price, 6)) for price in prices]
    rate = math.lcm(*{price.denominator for price in prices})
    weight = np.array([int(price * rate) for price in prices]) * coded.operations.counted
    return coded._replace(rate=rate, weight=frozen(weight))


def _require_whole_stays(coded: Coded) -> None:
    ops, source = coded.operations, coded.table.source
    if coded.kind == "calls":
        raise InputError(
            f"{source}: a berth plan's quays hold several ships at once, each at its own "
            "position. Leave out --exclusive-berths."
        )
    berths = [stay.place for stay in coded.stays]
    jumps = (np.diff(ops.ship) == 0) & (ops.target[:-1] != ops.source[1:])
    jumps &= np.isin(ops.target[:-1], berths) | np.isin(ops.source[1:], berths)
    for o in np.flatnonzero(jumps)[:1]:
        raise InputError(
            f"{source}: {coded.label(o + 1)} does not start where the ship's move before it "
            "ends, so --exclusive-berths cannot tell which berth it holds. Add the move between."
        )


def _stays(tows: Sequence[Tow], port: Port, visits: bool) -> tuple[Stay, ...]:
    """A move along one berth does not end a stay there."""
    berths, stays = {berth.place for berth in port.berths}, list[Stay]()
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
) -> Coded:
    """Scale the times of these operations to whole steps. The options are left to `under`."""
    own, shifts = Tow._make(zip(*tows, strict=True)), _shifts(port, midnight, table.source)
    durations, readies = [tow.duration for tow in tows], [tow.ready for tow in tows]
    times = [*durations, *readies, *(minutes for row in port.sailing for minutes in row)]
    edges = [t for pairs in shifts for pair in pairs or () for t in pair if t < math.inf]
    last = max(readies + edges)
    reach = (last + sum(durations) + len(durations) * max(times)) * len(port.tugs)
    in_seconds = Scale.fitting((60 * t for t in times + edges), 60 * reach, table.source, "times")
    scale = Scale(in_seconds.step / 60)  # a second is no decimal of a minute
    if reach / scale.step > 2**46 or (midnight is not None and last > 10**7):
        raise InputError(
            f"{table.source}: the times are too large or too fine. Round them to minutes."
        )
    ship, duration, ready = frozen(own.ship), scale.steps(durations), scale.steps(readies)
    worked, visits = np.cumsum(duration) - duration, kind == "visits"
    operations = Operations._make([
        *map(frozen, own[:5]), duration, ready,
        ready if visits else frozen(worked - worked[np.searchsorted(ship, ship)]),
        frozen(own.need), frozen(own.horsepower, float),
        frozen([tow.stage == 2 or not visits for tow in tows], bool),
    ])  # fmt: skip
    seen, stages = dict[Any, int](), []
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
    return Coded(
        kind, tuple(ships), tuple(tows), tuple(stages), operations, _stays(tows, port, visits),
        frozen([scale.steps(row) for row in port.sailing]), in_steps, scale,
        scale.within(reach), midnight, table,
    )  # fmt: skip
