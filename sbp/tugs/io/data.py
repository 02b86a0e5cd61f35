"""A day's operations in whole steps, whichever kind of table they came from.

A *step* is a unit of time that divides every time of the day, so that nothing is rounded.
"""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from sbp.core.units import Exact, Scale, frozen
from sbp.tables.table import Table

STAGES = ("berthing", "shifting", "unberthing")
BERTHING, SHIFTING, UNBERTHING = range(len(STAGES))
NONE = -1  # in place of an operation or a berth, where integers must hold that there is none
UNLIMITED = 2**50  # steps
MOST_STEPS = 2**46  # of tug time in a day
MOST_RATE = 10**6  # the most parts of a tug minute that costs are kept in
_MOST_COST = 2**60  # in cost units
_FEW_PARTS = 10_000  # a step may always be cut into so many, and into more down to these minutes:
_FINEST = Fraction(1, 10**7)  # what a plan's floats hold with room to spare
_FINEST_DATED = Fraction(1, 60_000)  # a millisecond, which is what a workbook keeps
_COARSER_TRIES = 8  # powers of ten above the finest step

Kind = Literal["visits", "moves", "calls"]  # what a row is; "calls" are those of a berth plan
Shifts = tuple[tuple[int, int], ...]  # from and to, in steps and in order


class Tow(NamedTuple):
    """An operation as a table gives it, in minutes. The fields are those of `Operations`."""

    ship: int
    stage: int
    source: int
    target: int
    area: int
    duration: Exact
    ready: Exact
    need: int
    horsepower: float
    wait_cost: Exact | None = None  # its row's own, if it has one
    max_wait: Exact | None = None  # likewise
    latest: Exact | None = None  # the last start that a berth plan allows
    latest_name: str = ""  # what sets that, for messages


class Operations(NamedTuple):
    """The real operations, ship by ship and in each ship's order. Times are in steps."""

    ship: np.ndarray  # [operation]: an index into the ships
    stage: np.ndarray  # [operation]: BERTHING, SHIFTING or UNBERTHING
    source: np.ndarray  # [operation]: the place where it starts
    target: np.ndarray  # [operation]: the place where it ends
    area: np.ndarray  # [operation]: the base that serves it under RCOM
    duration: np.ndarray  # [operation]: how long it takes its tugs
    ready: np.ndarray  # [operation]: its start if the ship never waits
    offset: np.ndarray  # [operation]: a ship's starts lie at least as far apart as its offsets
    need: np.ndarray  # [operation]: how many tugs it takes
    horsepower: np.ndarray  # [operation]: the least that each of them must have
    counted: np.ndarray  # [operation]: whether its delay is waiting: a visit's last, or any move's


class Stay(NamedTuple):
    """A ship at a berth."""

    place: int
    ship: int
    first: int  # the operation that brings it; NONE if it is there from the start
    last: int  # the operation that takes it away; NONE if it stays


class Call(NamedTuple):
    """A row of a berth plan. Its times are in minutes."""

    ship: str
    row: int  # of the table
    place: int  # its quay
    position: Exact
    length: Exact
    begin: Exact
    end: Exact


class BerthPlan(NamedTuple):
    """The calls that are towed, in the order of the ships; and then those that need no tug.

    Call k of the first kind has the move in 2k, and the move out 2k + 1.
    """

    calls: tuple[Call, ...] = ()
    successions: tuple[tuple[int, int], ...] = ()  # the second berths only when the first has left
    unit: Exact = 1  # the minutes in a bare number of its times, and in its `waiting`
    has_overlap: bool = False  # whether two of its calls are in one place at once


class TugData(NamedTuple):
    """A day in whole steps, with the way back to the user's units and names."""

    kind: Kind
    ships: tuple[str, ...]
    tows: tuple[Tow, ...]
    stages: tuple[str, ...]  # with the ship, each names its operation
    operations: Operations
    stays: tuple[Stay, ...]
    sailing: np.ndarray  # [place, place]: the steps of a trip
    shifts: tuple[Shifts | None, ...]  # of each tug; None if it is always available
    scale: Scale  # from steps to minutes
    most_tug_time: int  # above that of any sensible plan, in steps
    midnight: datetime | None  # minute 0, if the times are date-times
    table: Table
    berth_plan: BerthPlan = BerthPlan()  # empty, unless the kind is "calls"
    # `options.with_rules` sets the rest.
    horizon: Exact | None = None  # in minutes
    max_wait: Exact | None = None  # in minutes, for the tows that have none of their own
    wait_cost: Exact = 0  # likewise
    exclusive: bool = False  # whether a berth holds one ship
    keep_stays: bool = False  # whether a late move delays the ship's next as much
    rate: int = 1  # what a step of a tug's time costs, in the whole units that costs are kept in
    weight: np.ndarray = frozen([])  # [operation]: what a step of its delay costs, rounded down
    prices: tuple[Exact, ...] = ()  # of a minute of each operation's delay, as the user gave them

    @property
    def cost_scale(self) -> Scale:
        """From cost units to tug minutes."""
        return Scale(self.scale.step / self.rate)

    @property
    def has_shifts(self) -> bool:
        """Whether some tug is not always available."""
        return any(shifts is not None for shifts in self.shifts)

    def longest_wait(self, operation: int) -> Exact | None:
        """The `max_wait` that holds for an operation."""
        own = self.tows[operation].max_wait
        return self.max_wait if own is None else own

    def limit(self, operation: int) -> Exact | None:
        """The most minutes that an operation may be delayed, by that and by its latest start."""
        tow = self.tows[operation]
        limits = [
            self.longest_wait(operation),
            None if tow.latest is None else tow.latest - tow.ready,
        ]
        return min((limit for limit in limits if limit is not None), default=None)

    def berth_order(self) -> list[tuple[int, int]]:
        """Each move out, with a move in that may not start before it does."""
        towed = len(self.ships)
        return [(2 * a + 1, 2 * b) for a, b in self.berth_plan.successions if max(a, b) < towed]

    def additions(self) -> list[str]:
        """What this problem has that the paper's model lacks."""
        found = {
            "a table of moves": self.kind == "moves",
            "a berth plan": self.kind == "calls",
            "a price on waiting (wait_cost)": any(self.prices),
            "exclusive berths": self.exclusive,
            "tugs that are not always `available`": self.has_shifts,
        }
        return [name for name, present in found.items() if present]

    def label(self, operation: int) -> str:
        """An operation for a message."""
        return f"the {self.stages[operation]} of {self.ships[self.operations.ship[operation]]}"

    def moment(self, steps: Exact) -> float | datetime:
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
        if self.rate < MOST_RATE:
            return 0
        delays = (start - self.operations.ready).tolist()
        own = zip(self.prices, self.weight.tolist(), delays, strict=True)
        return sum((price * self.rate - weight) * delay for price, weight, delay in own)

    def fits_integers(self, parts: int = 1) -> bool:
        """Whether times and costs fit the kernels' integers, with each step cut into parts."""
        steps = self.most_tug_time * parts
        dearest_step = self.rate + sum(self.weight.tolist())
        return steps <= MOST_STEPS and steps * dearest_step <= _MOST_COST

    def refined(self, times: Iterable[Exact]) -> "TugData":
        """In steps that divide these minutes too; or if those are too fine, in the finest there are."""
        step = self.scale.step
        finest = _FINEST if self.midnight is None else _FINEST_DATED
        parts = self.parts_for(times)
        if self.fits_integers(parts) and (parts <= _FEW_PARTS or step / parts >= finest):
            return self._in_steps_of(step / parts)
        for power in range(_COARSER_TRIES):
            parts = self.parts_for([finest * 10**power])
            if self.fits_integers(parts) and step / parts >= finest:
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

    def _in_steps_of(self, step: Fraction) -> "TugData":
        """The same in steps of this many minutes, which must divide all its times but the limits."""
        if (ratio := self.scale.step / step) == 1:
            return self
        up, down = ratio.as_integer_ratio()

        def scaled(steps: np.ndarray) -> np.ndarray:
            return frozen(steps // down * up)

        def scaled_shift(begin: int, end: int) -> tuple[int, int]:
            return begin // down * up, UNLIMITED if end == UNLIMITED else end // down * up

        ops = self.operations
        return self._replace(
            operations=ops._replace(
                duration=scaled(ops.duration), ready=scaled(ops.ready), offset=scaled(ops.offset)
            ),
            sailing=scaled(self.sailing),
            shifts=tuple(own and tuple(scaled_shift(*pair) for pair in own) for own in self.shifts),
            scale=Scale(step),
            most_tug_time=self.most_tug_time // down * up,
        )


def offsets(ops: Operations, keep_stays: bool) -> np.ndarray:
    """`Operations.offset`. A move waits for the ship's last one to end, and perhaps for its stay."""
    lag = ops.duration.copy()
    if keep_stays:
        lag[:-1] = np.maximum(lag[:-1], np.diff(ops.ready))
    before = np.cumsum(lag) - lag
    return frozen(before - before[np.searchsorted(ops.ship, ops.ship)])


def followed(ship: np.ndarray) -> list[int]:
    """The operations o for which o + 1 is of the same ship, given the ship of each."""
    return np.flatnonzero(np.diff(ship) == 0).tolist()
