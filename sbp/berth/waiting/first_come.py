"""First come, first served: in order of arrival, each ship takes the first and lowest place.

None overtakes another at its quay. Pinned ships come first, and no ship gets an earlier turn for
the sake of its limits.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.decoder import (
    NO_AIM,
    Obstacle,
    add_obstacle,
    cheapest_in,
    insert_by_position,
)
from sbp.berth.waiting.model import (
    Call,
    Calls,
    Layout,
    WaitingTask,
    excess_at,
    free_time,
    leaving_time,
    next_start,
    pinned,
    put,
    score_of,
)
from sbp.core.errors import notice
from sbp.core.jit import ints, kernel, step
from sbp.core.record import Record
from sbp.core.run import Search
from sbp.core.steps import NEVER

_SLICE = 10_000_000  # looks at one ship for the sake of another, between two looks at the clock
_FIRST_REACH = 8  # stays ahead, within which obstacles are listed at first


class QueueState(Record):
    """How far the queue has been served."""

    served: int  # ships that have their places
    in_port: int  # those of them that may still be in the way
    looks: int = 0  # the work of this slice


class Queue(NamedTuple):
    """The ships in the order of service."""

    order: np.ndarray  # [turn]: a ship
    in_port: np.ndarray  # [rank]: a served ship that may still be in the way, by position
    last_start: np.ndarray  # [quay]: when the last ship berthed there
    obstacles: np.ndarray  # [rank]: an Obstacle to the ship that is being served
    state: QueueState


@step
def _forget_the_gone(calls: Calls, queue: Queue, now: int) -> None:
    kept = 0
    for rank in range(queue.state.in_port):
        other = calls[queue.in_port[rank]]
        if other.end > max(now, queue.last_start[other.quay]):
            queue.in_port[kept] = queue.in_port[rank]
            kept += 1
    queue.state.in_port = kept


@step
def _remember(calls: Calls, queue: Queue, i: int) -> None:
    insert_by_position(calls, queue.in_port, queue.state.in_port, i)
    queue.state.in_port += 1
    queue.last_start[calls[i].quay] = calls[i].start


@step
def _put_if_earlier(layout: Layout, ship: Call, z: int, position: int, start: int) -> None:
    """A place in which the ship keeps its limits counts as earlier than one in which it does not."""
    zone = layout.zones[z]
    excess = excess_at(layout, ship, zone, start, leaving_time(layout, ship, zone, start))
    if (excess, start) < (ship.excess, ship.start):
        put(layout, ship, z, position, start)


@step
def _try_zone(layout: Layout, calls: Calls, queue: Queue, ship: Call, z: int) -> None:
    """Move the ship to its first place in zone z, if that is earlier than the one that it has.

    Closures far ahead are left out, until the ship turns out to stay that long.
    """
    state = queue.state
    zone = layout.zones[z]
    ready = next_start(layout, ship, zone, queue.last_start[zone.quay])
    reach = _FIRST_REACH * min(ship.stay, NEVER // 16)
    while ready < ship.start or ship.excess:
        count = 0
        for rank in range(state.in_port):
            other = calls[queue.in_port[rank]]
            if other.quay == zone.quay and other.start < ready + reach:
                count = add_obstacle(queue.obstacles, count, ship, other)
        _, position, start = cheapest_in(
            layout, queue.obstacles, count, ship, (z, z + 1), (ready, NEVER), NO_AIM
        )
        state.looks += state.in_port
        for k in range(count):
            if queue.obstacles[k].end <= start:  # it was outwaited, at a look at each of the others
                state.looks += count
        if free_time(ship, leaving_time(layout, ship, zone, start)) <= ready + reach:
            _put_if_earlier(layout, ship, z, position, start)
            return
        reach = 2 * min(reach, NEVER // 4)


@kernel
def _serve(layout: Layout, calls: Calls, queue: Queue) -> None:
    """Serve the next ships, for one slice of work."""
    state = queue.state
    state.looks = 0
    while state.served < len(queue.order) and state.looks < _SLICE:
        i = queue.order[state.served]
        ship = calls[i]
        _forget_the_gone(calls, queue, ship.arrival)
        ship.start = ship.excess = NEVER
        for zone in range(ship.first_zone, ship.end_zone):
            _try_zone(layout, calls, queue, ship, zone)
        _remember(calls, queue, i)
        state.served += 1
        state.looks += ship.end_zone - ship.first_zone


class Shelf(Record):
    """The last ships at a quay, which lie one above the other."""

    until: int  # when all have left
    top: int  # the upper end of the highest
    clearance: int  # the largest that any of them keeps
    ships: int  # how many they are


@step
def _add_to_shelf(shelf: Shelf, ship: Call) -> None:
    shelf.until = max(shelf.until, ship.end)
    shelf.top = max(shelf.top, ship.position + ship.length)
    shelf.clearance = max(shelf.clearance, ship.clearance)
    shelf.ships += 1


@kernel
def _serve_on_shelves(layout: Layout, calls: Calls, queue: Queue, shelves: np.ndarray) -> None:
    """Serve the rest at a glance: each above all that are there, or else once its quay is empty.

    This is next-fit shelf packing. The ships so far, whenever they come, count as one shelf.
    """
    for rank in range(queue.state.in_port):
        ship = calls[queue.in_port[rank]]
        _add_to_shelf(shelves[ship.quay], ship)
    for turn in range(queue.state.served, len(queue.order)):
        ship = calls[queue.order[turn]]
        ship.start = ship.excess = NEVER
        for z in range(ship.first_zone, ship.end_zone):
            zone = layout.zones[z]
            shelf = shelves[zone.quay]
            start = next_start(layout, ship, zone, queue.last_start[zone.quay])
            position = max(zone.low, shelf.top + max(ship.clearance, shelf.clearance))
            is_full = shelf.ships >= layout.max_ships[zone.quay]
            if start >= shelf.until or position > zone.high or is_full:
                start = next_start(layout, ship, zone, max(start, shelf.until))
                position = zone.low
            _put_if_earlier(layout, ship, z, position, start)
        queue.last_start[ship.quay] = ship.start
        shelf = shelves[ship.quay]
        if ship.start >= shelf.until:
            shelf.top = shelf.clearance = shelf.ships = 0
        _add_to_shelf(shelf, ship)


def first_come(layout: Layout, calls: Calls, stop: Callable[[], bool]) -> tuple[Calls, int]:
    """The plan, and how many ships a quicker and cruder rule had to place because `stop` said so."""
    plan = calls.copy()
    is_pinned = pinned(layout, calls)
    pins = np.flatnonzero(is_pinned)
    quays = len(layout.length)
    state = QueueState(served=len(pins), in_port=len(pins))
    queue = Queue(
        order=np.argsort(~is_pinned, kind="stable"),
        in_port=ints(len(calls)),
        last_start=ints(quays),
        obstacles=Obstacle.zeros(len(calls)),
        state=state,
    )
    queue.in_port[: len(pins)] = pins[np.argsort(calls.position[pins], kind="stable")]
    _serve(layout, plan, queue)
    while state.served < len(calls) and not stop():
        _serve(layout, plan, queue)
    if state.served < len(calls):
        _serve_on_shelves(layout, plan, queue, Shelf.zeros(quays))
    return plan, len(calls) - int(state.served)


def first_plan(task: WaitingTask) -> Calls:
    """The better of first come, first served and the user's `initial` plan."""
    run = task.run  # a first plan is worth most of the reserve, which is a generous one
    plan, hurried = first_come(
        task.layout, task.calls, lambda: run.seconds_left() <= run.reserve / 3
    )
    if hurried:
        notice(
            f"The run ended before every ship had its first place, so the last {hurried:,} were "
            "placed by a cruder rule. Allow more time."
        )
    if task.former is not None and task.former_is_valid and score_of(task.former) <= score_of(plan):
        return task.former
    return plan


class HeldPlan:
    """A plan, as a worker that has nothing to do."""

    def __init__(self, plan: Calls, other_cost: int = 0) -> None:
        self.plan = plan.copy()
        self._other_cost = other_cost  # of ships that are not in it
        self.score = score_of(plan)

    @property
    def cost(self) -> float:
        """Infinite while some ship is beyond its limits."""
        return math.inf if self.score.excess else self.score.cost + self._other_cost

    def advance(self, iterations: int) -> int:
        return 0


def fcfs(task: WaitingTask) -> Search:
    """First come, first served: one plan."""
    least = task.other_cost + int(task.calls.least_cost.sum())
    return Search([HeldPlan(first_plan(task), task.other_cost)], lower_bound=least)
