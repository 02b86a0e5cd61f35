"""The earliest place for one more ship, among ships that have theirs.

It is one step of a serial schedule generation scheme (Kolisch, 1996), with space beside time: try a
start, sweep along each zone for a gap, and if there is none go on to the next departure.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.model import Call, Calls, Layout, gap_between, leaving_time
from sbp.core.jit import step
from sbp.core.record import Record
from sbp.core.steps import NEVER


class Obstacle(Record):
    """A ship that is in the way of the one to be placed."""

    low: int  # it bars the positions strictly between this one
    high: int  # and this one
    quay: int
    start: int  # from this time
    end: int  # up to this one


class Wish(NamedTuple):
    """Where and when a ship would like to berth."""

    first_zone: int  # it tries the zones from this one
    end_zone: int  # up to this one
    ready: int  # the earliest start
    aim: int  # it takes the end of a gap that is nearest to this position
    exact_at: int  # at this start, which may be NEVER, it may also take the aim inside a gap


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
    obstacle.end = leaving_time(other, other.start)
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
def earliest_place(
    layout: Layout, obstacles: np.ndarray, count: int, ship: Call, wish: Wish
) -> tuple[int, int, int]:
    """The first start at which the ship has a gap; its position then; and the quay."""
    start = wish.ready
    aim = wish.aim
    while True:
        end = leaving_time(ship, start)
        next_departure = NEVER
        distance = NEVER  # from the aim to the best position so far
        position = quay = 0
        for z in range(wish.first_zone, wish.end_zone):
            zone = layout.zones[z]
            low = zone.low
            high = zone.high
            most = layout.max_ships[zone.quay]
            if most < NEVER and _is_full(obstacles, count, zone.quay, most, start, end):
                high = low - 1  # so the sweep finds no gap, but still finds the next departure
            # There may be a gap, from `low` to `top`, below each obstacle and above the last.
            for k in range(count + 1):
                top = high
                if k < count:
                    other = obstacles[k]
                    if (other.start >= end) | (other.end <= start):  # one branch, on purpose
                        continue
                    top = min(high, other.low)
                    next_departure = min(next_departure, other.end)
                if low <= top:
                    place = low if aim - low <= top - aim else top
                    if start == wish.exact_at and low <= aim <= top:
                        place = aim
                    if abs(place - aim) < distance:
                        distance = abs(place - aim)
                        position = place
                        quay = zone.quay
                if k < count:
                    low = max(low, obstacles[k].high)
        if distance < NEVER:
            return start, position, quay
        start = next_departure
