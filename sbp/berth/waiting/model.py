"""Berthing with waiting as the kernels see it. Lengths are in steps, and times in ticks.

The quays lie end to end along one *axis*, far enough apart that their ships never touch. A *zone* is
a range of that axis in which a ship's lower end may lie, with one stay and one fee. Each rule has
its place:

where one ship may lie     `zones`: quay lengths, depths, allowed quays, fixed and forbidden places
when it may berth          `next_start`: its arrival, the tide, and the quay's opening
when it leaves             `leaving_time`: its stay in that place, and the tide
what it costs              `cost_at`: delay, lateness, and the fee for being moved
how late it may be         `excess_at`: its longest wait, the last tide, and the quay's closing
how far apart ships lie    `gap_between` in space, and `free_time` in time
how many a quay takes      `Layout.max_ships`

Every search asks these functions, and may rely on one thing: in one zone, a later start never leaves
sooner and never costs less. Each bound and proof says which rules it understands.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sbp.core.jit import step
from sbp.core.record import Record
from sbp.core.run import Run
from sbp.core.steps import NEVER


class Zone(Record):
    """A range of the axis in which a ship's lower end may lie."""

    low: int
    high: int  # included
    quay: int
    opens: int  # the quay's first tick, or -NEVER
    closes: int  # its last, or NEVER
    extra_stay: int  # here, beyond the ship's shortest
    fee: int  # for lying here, and not where the previous plan had the ship


# The first zone is no place. It is as good as any, so bounds use it for a ship that may be anywhere.
ANYWHERE = 0


class Call(Record):
    """One ship, and its place in a plan."""

    # In this plan. `put` sets them.
    start: int  # when it berths
    end: int  # when its stretch is free again
    position: int  # along the axis
    quay: int
    zone: int
    cost: int
    excess: int  # the ticks by which it breaks its limits
    # In every plan:
    length: int
    clearance: int
    arrival: int  # in a replan, no earlier than now
    latest_start: int  # or NEVER
    stay: int  # the shortest in any of its zones
    changeover: int
    on_time: int  # when it would leave with no delay
    wait_cost: int  # of each tick after that
    leave_by: int  # or NEVER
    late_cost: int  # of each tick after that
    least_cost: int  # its cost if there were no other ships
    first_zone: int  # it may lie in the zones from this one
    end_zone: int  # up to this one
    first_in: int  # it berths in the windows from this one
    end_in: int  # up to this one. If there are none, at any time.
    first_out: int  # the same for leaving
    end_out: int


# [ship]: a Call. A plan is a copy in which each ship has been `put`.
if TYPE_CHECKING:

    class Calls(np.recarray):
        """NumPy's stubs forget that an index gives a record, or another record array."""

        def __getitem__(self, index: Any) -> Any: ...
else:
    Calls = np.recarray


class Layout(NamedTuple):
    """The quays along the axis, and the tides."""

    zones: np.recarray  # [zone]: a Zone
    windows: np.ndarray  # [window, 2]: its first and last tick. A move's windows are in order.
    offset: np.ndarray  # [quay]: where it begins
    length: np.ndarray  # [quay]
    max_ships: np.ndarray  # [quay]: at one time, changeovers included; or NEVER


class WaitingTask(NamedTuple):
    """What a method for ships that may wait is given."""

    layout: Layout
    calls: Calls  # by arrival, without those that meet no other ship; each put as if it were alone
    former: Calls | None  # the user's plan. A ship that has no place in it lies ANYWHERE.
    former_is_valid: bool  # an `initial` plan is; one that is being revised may not be
    other_cost: int  # of the ships that meet no other
    run: Run

    def of(self, ships: np.ndarray) -> "WaitingTask":
        """The same for these ships alone."""
        former = None if self.former is None else self.former[ships]
        return self._replace(calls=self.calls[ships], former=former)


class Score(NamedTuple):
    """Of two plans the better has less excess, or else less cost. Only one with no excess is valid."""

    excess: int
    cost: int


@step
def next_window(windows: np.ndarray, first: int, end: int, time: int) -> tuple[int, int]:
    """Of these windows, the first that is not over by this time: its first and last tick.

    After the last, any time will do: such a move is not impossible, but has an excess.
    """
    low = first
    high = end
    while low < high:
        middle = (low + high) >> 1
        if windows[middle, 1] < time:
            low = middle + 1
        else:
            high = middle
    if low == end:
        return time, NEVER
    return windows[low, 0], windows[low, 1]


@step
def next_start(layout: Layout, ship: Call, zone: Zone, time: int) -> int:
    """The first time from this one on at which a ship may berth in a zone."""
    time = max(time, ship.arrival, zone.opens)
    return max(time, next_window(layout.windows, ship.first_in, ship.end_in, time)[0])


@step
def leaving_time(layout: Layout, ship: Call, zone: Zone, start: int) -> int:
    """When a ship leaves, if it berths in a zone at `start`."""
    ready = start + ship.stay + zone.extra_stay
    return max(ready, next_window(layout.windows, ship.first_out, ship.end_out, ready)[0])


@step
def free_time(ship: Call, leaves: int) -> int:
    """When another ship may take this one's stretch."""
    return leaves + ship.changeover


@step
def cost_at(ship: Call, zone: Zone, leaves: int) -> int:
    """What a ship costs, if it leaves a zone at this time."""
    lateness = max(0, leaves - ship.leave_by)
    return ship.wait_cost * (leaves - ship.on_time) + ship.late_cost * lateness + zone.fee


@step
def excess_at(layout: Layout, ship: Call, zone: Zone, start: int, leaves: int) -> int:
    """The ticks by which a stay is too late for the ship's limits."""
    latest = zone.closes
    if ship.first_out < ship.end_out:
        latest = min(latest, layout.windows[ship.end_out - 1, 1])
    return max(0, start - ship.latest_start, leaves - latest)


@step
def gap_between(one: Call, other: Call) -> int:
    """The least distance between two ships that are alongside together."""
    return max(one.clearance, other.clearance)


@step
def put(layout: Layout, ship: Call, z: int, position: int, start: int) -> None:
    """Berth a ship in zone z, and set all that follows from that."""
    zone = layout.zones[z]
    leaves = leaving_time(layout, ship, zone, start)
    ship.start = start
    ship.end = free_time(ship, leaves)
    ship.position = position
    ship.quay = zone.quay
    ship.zone = z
    ship.cost = cost_at(ship, zone, leaves)
    ship.excess = excess_at(layout, ship, zone, start, leaves)


def score_of(plan: Calls) -> Score:
    """How good a plan is."""
    return Score(excess=int(plan.excess.sum()), cost=int(plan.cost.sum()))


def prices(calls: Calls) -> np.ndarray:
    """About what a tick of each ship's delay costs, if it may or may not be late."""
    return calls.wait_cost + calls.late_cost / 2


def typical_price(calls: Calls) -> float:
    """The scale of a search's temperatures and steps."""
    return max(1.0, float(prices(calls).mean()))


def pinned(layout: Layout, calls: Calls) -> np.ndarray:
    """Which ships have no choice of time or place: those alongside already, and closures."""
    zone = layout.zones[calls.first_zone]
    one_place = (calls.end_zone == calls.first_zone + 1) & (zone.low == zone.high)
    return one_place & (calls.latest_start == calls.arrival)


def zones_of(calls: Calls) -> tuple[np.ndarray, np.ndarray]:
    """Each zone of each ship, as two vectors: the ship, and the zone."""
    counts = calls.end_zone - calls.first_zone
    ships = np.repeat(np.arange(len(calls)), counts)
    return ships, np.arange(len(ships)) + np.repeat(calls.end_zone - counts.cumsum(), counts)
