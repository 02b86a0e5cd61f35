"""The cheapest place for one more ship, among ships that have theirs.

It is one step of a serial schedule generation scheme (Kolisch, 1996), with space beside time: try a
start, sweep along a zone for a gap, and if there is none go on to the next departure. It obeys every
rule of `model`.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.model import (
    Call,
    Calls,
    Layout,
    cost_at,
    excess_at,
    free_time,
    gap_between,
    leaving_time,
    next_start,
    put,
)
from sbp.core.jit import kernel, step
from sbp.core.record import Record
from sbp.core.steps import NEVER


class Obstacle(Record):
    """A ship that is in the way of the one to be placed."""

    low: int  # it bars the positions strictly between this one
    high: int  # and this one
    quay: int
    start: int  # from this time
    end: int  # up to this one


class Aim(NamedTuple):
    """Where a ship would like to lie."""

    position: int  # it takes the end of a gap that is nearest to this
    exact_at: int  # at this start, which may be NEVER, it may also take it inside a gap


NO_AIM = Aim(position=0, exact_at=NEVER)  # so the first quay, and the lowest place
NO_GAP = -1  # as a position


@step
def add_obstacle(obstacles: np.ndarray, count: int, ship: Call, other: Call) -> int:
    """Add `other` to the obstacles of `ship`, which are sorted by `low`. Return their new count."""
    gap = gap_between(ship, other)
    low = other.position - gap - ship.length
    slot = count
    while slot > 0 and obstacles[slot - 1].low > low:
        obstacles[slot] = obstacles[slot - 1]
        slot -= 1
    obstacle = obstacles[slot]
    obstacle.low = low
    obstacle.high = other.position + other.length + gap
    obstacle.quay = other.quay
    obstacle.start = other.start
    obstacle.end = other.end
    return count + 1


@step
def insert_by_position(calls: Calls, ships: np.ndarray, count: int, i: int) -> None:
    """Add ship i to the first `count` of these, which are sorted by position."""
    slot = count
    while slot > 0 and calls[ships[slot - 1]].position > calls[i].position:
        ships[slot] = ships[slot - 1]
        slot -= 1
    ships[slot] = i


@step
def _is_full(obstacles: np.ndarray, count: int, quay: int, most: int, start: int, end: int) -> bool:
    """Whether a quay holds the `most` ships that it takes, at some moment from `start` to `end`."""
    at_start = during = 0
    for k in range(count):
        other = obstacles[k]
        if other.quay == quay and other.start < end and start < other.end:
            during += 1
            if other.start <= start:
                at_start += 1
    if at_start >= most or during < most:
        return at_start >= most
    for k in range(count):
        moment = obstacles[k].start
        if obstacles[k].quay == quay and start < moment < end:
            present = 0
            for m in range(count):
                other = obstacles[m]
                if other.quay == quay and other.start <= moment < other.end:
                    present += 1
            if present >= most:
                return True
    return False


@step
def find_gap(
    layout: Layout, obstacles: np.ndarray, count: int, z: int, stay: tuple[int, int], aim: Aim
) -> tuple[int, int]:
    """A position in zone z that is free for this stay, or NO_GAP; and when an obstacle next goes."""
    start, end = stay
    zone = layout.zones[z]
    low = zone.low
    high = zone.high
    most = layout.max_ships[zone.quay]
    if most < NEVER and _is_full(obstacles, count, zone.quay, most, start, end):
        high = low - 1  # so the sweep finds no gap, but still finds the next departure
    next_departure = NEVER
    distance = NEVER  # from the aim to the best position so far
    position = NO_GAP
    # There may be a gap, from `low` to `top`, below each obstacle and above the last.
    for k in range(count + 1):
        top = high
        if k < count:
            other = obstacles[k]
            # One branch, on purpose.
            if (other.start >= end) | (other.end <= start) | (other.quay != zone.quay):
                continue
            top = min(high, other.low)
            next_departure = min(next_departure, other.end)
        if low <= top:
            place = low if aim.position - low <= top - aim.position else top
            if start == aim.exact_at and low <= aim.position <= top:
                place = aim.position
            if abs(place - aim.position) < distance:
                distance = abs(place - aim.position)
                position = place
        if k < count:
            low = max(low, obstacles[k].high)
    return position, next_departure


@step
def cheapest_in(
    layout: Layout,
    obstacles: np.ndarray,
    count: int,
    ship: Call,
    zones: tuple[int, int],
    starts: tuple[int, int],
    aim: Aim,
) -> tuple[int, int, int]:
    """A ship's best zone in this range, with its position and start; NO_GAP if no start serves.

    The best has the least excess, then the least cost, then the earliest start, and is then nearest
    to the aim. `starts` are the first and last that may be tried.
    """
    best = (NEVER, NEVER, NEVER, NEVER)
    found = (zones[0], NO_GAP, NEVER)
    for z in range(zones[0], zones[1]):
        zone = layout.zones[z]
        time = starts[0]
        while True:
            start = next_start(layout, ship, zone, time)
            leaves = leaving_time(layout, ship, zone, start)
            excess = excess_at(layout, ship, zone, start, leaves)
            cost = cost_at(ship, zone, leaves)
            if start > starts[1] or (excess, cost, start, 0) >= best:
                break
            stay = (start, free_time(ship, leaves))
            position, time = find_gap(layout, obstacles, count, z, stay, aim)
            if position != NO_GAP:
                rank = (excess, cost, start, abs(position - aim.position))
                if rank < best:
                    best = rank
                    found = (z, position, start)
                break
    return found


@step
def cheapest_place(
    layout: Layout, obstacles: np.ndarray, count: int, ship: Call, ready: int, aim: Aim
) -> tuple[int, int, int]:
    """`cheapest_in` all the ship's zones, from `ready` on."""
    zones = (ship.first_zone, ship.end_zone)
    return cheapest_in(layout, obstacles, count, ship, zones, (ready, NEVER), aim)


@kernel
def serve_in_order(
    layout: Layout, calls: Calls, order: np.ndarray, served: np.ndarray, obstacles: np.ndarray
) -> None:
    """Give each ship in turn its cheapest place. The last two arguments are work arrays."""
    for turn in range(len(order)):
        ship = calls[order[turn]]
        count = 0
        for rank in range(turn):
            other = calls[served[rank]]
            if other.end > ship.arrival:
                count = add_obstacle(obstacles, count, ship, other)
        z, position, start = cheapest_place(layout, obstacles, count, ship, ship.arrival, NO_AIM)
        put(layout, ship, z, position, start)
        insert_by_position(calls, served, turn, order[turn])
