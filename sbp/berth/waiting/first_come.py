"""First come, first served: in order of arrival, each ship takes the first and lowest place.

None overtakes another at its quay. Pinned ships come first, and limits on waiting are not looked at.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sbp.berth.waiting.model import END, QUAY, Calls, Harbour, add_obstacle, earliest, pinned
from sbp.core.jit import Registers, ints, kernel, registers, step
from sbp.core.steps import NEVER

_SLICE = 10_000_000  # looks at one ship for the sake of another, between two looks at the clock


class Queue(NamedTuple):
    """The ships `order[: state.served]` have their places. `live[: state.living]` may be in the way."""

    order: np.ndarray
    live: np.ndarray  # by position
    opens: np.ndarray  # [quay]: when the last ship berthed there
    near: np.ndarray  # [obstacle, column]: work space for `earliest`
    state: Registers


@step
def _forget_the_gone(calls: Calls, queue: Queue, now: int) -> None:
    kept = 0
    for j in queue.live[: queue.state.living]:
        if calls[j].start + calls[j].stay > max(now, queue.opens[calls[j].quay]):
            queue.live[kept] = j
            kept += 1
    queue.state.living = kept


@step
def _remember(calls: Calls, queue: Queue, i: int) -> None:
    slot = queue.state.living
    while slot > 0 and calls[queue.live[slot - 1]].position > calls[i].position:
        queue.live[slot] = queue.live[slot - 1]
        slot -= 1
    queue.live[slot] = i
    queue.state.living += 1
    queue.opens[calls[i].quay] = calls[i].start


@step
def _first_place(
    harbour: Harbour, calls: Calls, queue: Queue, i: int, zone: int
) -> tuple[int, int]:
    """Ship i's first start in a zone, and its position. Closures far ahead are left out."""
    ship = calls[i]
    quay = harbour.zones[zone, QUAY]
    begin = max(ship.arrival, queue.opens[quay])
    start = NEVER
    position = 0
    reach = 4 * ship.stay
    while begin < ship.start and start + ship.stay > begin + reach:
        reach = 2 * min(reach, NEVER >> 2)
        count = 0
        for j in queue.live[: queue.state.living]:
            if calls[j].quay == quay and calls[j].start < begin + reach:
                count = add_obstacle(queue.near, count, ship, calls[j])
        start, position, _ = earliest(
            harbour, queue.near, count, ship.stay, (zone, zone + 1), begin, 0, -1
        )
        queue.state.looks += queue.state.living
        for k in range(count):  # `earliest` passed over all of them once for each that it outwaited
            queue.state.looks += count * (queue.near[k, END] <= start)
    return start, position


@kernel
def _serve(harbour: Harbour, calls: Calls, queue: Queue) -> None:
    """Serve the next ships, for one slice of work."""
    state = queue.state
    state.looks = 0
    while state.served < len(queue.order) and state.looks < _SLICE:
        i = queue.order[state.served]
        ship = calls[i]
        _forget_the_gone(calls, queue, ship.arrival)
        ship.start = NEVER
        for zone in range(ship.first_zone, ship.last_zone):
            start, position = _first_place(harbour, calls, queue, i, zone)
            if start < ship.start:
                ship.start = start
                ship.position = position
                ship.quay = harbour.zones[zone, QUAY]
        _remember(calls, queue, i)
        state.served += 1
        state.looks += ship.last_zone - ship.first_zone


class Rows(NamedTuple):
    """For each quay, the last *row*: ships that lie one above the other."""

    since: np.ndarray  # when the last ship berthed there
    until: np.ndarray  # when all have left
    top: np.ndarray  # the upper end of the highest
    clearance: np.ndarray  # the largest that any of them keeps
    ships: np.ndarray  # how many they are


@step
def _join_row(rows: Rows, ship: Any) -> None:
    quay = ship.quay
    if ship.start >= rows.until[quay]:
        rows.top[quay] = rows.clearance[quay] = rows.ships[quay] = 0
    rows.until[quay] = max(rows.until[quay], ship.start + ship.stay)
    rows.top[quay] = max(rows.top[quay], ship.position + ship.length)
    rows.clearance[quay] = max(rows.clearance[quay], ship.clearance)
    rows.ships[quay] += 1


@kernel
def _serve_in_rows(harbour: Harbour, calls: Calls, queue: Queue, rows: Rows) -> None:
    """Serve the rest at a glance: each above all that are there, or else once its quay is empty."""
    rows.until[:] = NEVER  # so that the ships so far, whenever they come, count as one row
    for j in queue.live[: queue.state.living]:
        _join_row(rows, calls[j])
    rows.until[:] = 0
    for j in queue.live[: queue.state.living]:
        rows.until[calls[j].quay] = max(rows.until[calls[j].quay], calls[j].start + calls[j].stay)
    for i in queue.order[queue.state.served :]:
        ship = calls[i]
        ship.start = NEVER
        for zone in range(ship.first_zone, ship.last_zone):
            low, high, quay = harbour.zones[zone]
            start = max(ship.arrival, rows.since[quay])
            above = max(low, rows.top[quay] + max(ship.clearance, rows.clearance[quay]))
            is_full = 0 < harbour.limit[quay] <= rows.ships[quay]
            if start >= rows.until[quay] or above > high or is_full:
                start = max(start, rows.until[quay])
                above = low
            if start < ship.start:
                ship.start = start
                ship.position = above
                ship.quay = quay
        rows.since[ship.quay] = ship.start
        _join_row(rows, ship)


def first_come(harbour: Harbour, calls: Calls, stop: Callable[[], Any]) -> tuple[Calls, int]:
    """The plan, and how many ships a quicker and cruder rule had to place because `stop` said so."""
    plan = calls.copy()
    pins = pinned(harbour, calls)
    order = np.argsort(~pins, kind="stable")
    count = int(pins.sum())
    state = registers(served=count, living=count, looks=0)
    queue = Queue(order, ints(len(calls)), ints(len(harbour.limit)), ints(len(calls), 5), state)
    queue.live[:count] = order[:count][np.argsort(calls.position[pins], kind="stable")]
    _serve(harbour, plan, queue)
    while state.served < len(calls) and not stop():
        _serve(harbour, plan, queue)
    if state.served < len(calls):
        _serve_in_rows(harbour, plan, queue, Rows(queue.opens, *ints(4, len(harbour.limit))))
    return plan, len(calls) - int(state.served)
