"""The problem as the kernels see it, and the earliest place for one more ship.

The quays lie end to end along one axis, far enough apart that their ships never touch. A *zone* is a
range of that axis in which a ship's lower end may lie. Zones express every rule on a single ship.
"""

from typing import Any, NamedTuple

import numpy as np

from sbp.berth.problem import Problem
from sbp.berth.schedule import Berths
from sbp.core.errors import InputError
from sbp.core.jit import ints, kernel, step
from sbp.core.run import Run
from sbp.core.steps import NEVER

Calls = Any  # a record array, with these fields
_FIELDS = "arrival latest stay length clearance price first_zone last_zone start position quay"
CALL = np.dtype([(name, "i8") for name in _FIELDS.split()])
LOW, HIGH, QUAY, BEGIN, END = range(5)  # the columns of a zone, and of a ship that is in the way


class Harbour(NamedTuple):
    """What does not change."""

    zones: np.ndarray
    limit: np.ndarray  # of the ships at each quay; 0 for none
    base: np.ndarray  # where each quay begins
    extent: np.ndarray


class Task(NamedTuple):
    """What a method is given. A plan is a copy of `calls` with its last three fields filled in."""

    harbour: Harbour
    calls: Calls  # by arrival, without those that meet no other ship
    start: Calls | None
    run: Run


def _zones(length: int, end: int, fixed: int, forbidden: Any, extent: int) -> list[tuple[int, int]]:
    low, high, zones = max(end, fixed), extent - end - length, []
    high = min(high, fixed) if fixed >= 0 else high
    for below, above in [*sorted(forbidden), (NEVER, NEVER)]:
        if low <= min(high, below - length):
            zones.append((low, min(high, below - length)))
        low = max(low, above)
    return zones


def build(problem: Problem) -> tuple[Harbour, Calls]:
    """The harbour, and all calls in the input's order, each at once in its first zone."""
    ships, terms, scale = problem.coded.ships, problem.terms, problem.coded.scale
    extent = [scale.within(quay.length) for quay in terms.quays]
    if sum(extent) + len(extent) * int(ships.clearance.max()) >= 2**58:
        raise InputError("The quays are too long for the decimals of the lengths. Round those.")
    base = np.cumsum([0, *extent[:-1]]) + np.arange(len(extent)) * (ships.clearance.max() + 1)
    calls, zones, known = np.recarray(len(problem), CALL), [(0, 0, 0)], {}
    sizes = np.column_stack([ships.length, ships.end_clearance, ships.fixed]).tolist()
    ranges = []
    for size, forbidden, allowed, draught in zip(
        sizes, ships.forbidden, terms.allowed, terms.draught, strict=True
    ):
        deep = tuple(
            k for k in allowed if not draught or draught <= (terms.quays[k].depth or draught)
        )
        if (key := (*size, forbidden, deep)) not in known:
            first = len(zones)
            zones += [
                (base[k] + a, base[k] + b, k)
                for k in deep
                for a, b in _zones(size[0], size[1], size[2], forbidden, extent[k])
            ]
            known[key] = (first, len(zones)) if len(zones) > first else (0, 0)
        ranges.append(known[key])
    limit = [min(quay.max_ships or 0, len(problem)) for quay in terms.quays]
    harbour = Harbour(np.array(zones, dtype=np.int64), np.array(limit), base, np.array(extent))
    calls.first_zone, calls.last_zone = np.array(ranges).T
    calls.arrival, calls.start, calls.stay, calls.price = (
        terms.arrival,
        terms.arrival,
        terms.stay,
        terms.price,
    )
    calls.latest = np.where(terms.patience < 0, NEVER, terms.arrival + terms.patience)
    calls.length, calls.clearance = ships.length, ships.clearance
    calls.position, _, calls.quay = harbour.zones[calls.first_zone].T
    return harbour, calls


def berths_of(harbour: Harbour, calls: Calls) -> Berths:
    """A plan in the terms of the check."""
    return Berths(calls.quay.copy(), calls.position - harbour.base[calls.quay], calls.start.copy())


def pinned(harbour: Harbour, calls: Calls) -> np.ndarray:
    """Which ships have no choice of time or place: those alongside already, and closures."""
    low, high, _ = harbour.zones[calls.first_zone].T
    return (
        (calls.latest == calls.arrival) & (calls.last_zone == calls.first_zone + 1) & (low == high)
    )


def costs(calls: Calls) -> np.ndarray:
    """Each ship's priced wait."""
    return calls.price * (calls.start - calls.arrival)


def lateness(calls: Calls) -> np.ndarray:
    """By how much each ship waits beyond its limit."""
    return np.maximum(calls.start - calls.latest, 0)


def merit(calls: Calls) -> tuple[int, int]:
    """Of two plans the better has less lateness, or else less cost."""
    return int(lateness(calls).sum()), int(costs(calls).sum())


@step
def add_obstacle(near: np.ndarray, count: int, ship: Any, other: Any) -> int:
    """Note that `other` bars the positions strictly between LOW and HIGH. Keep `near` sorted."""
    gap = max(ship.clearance, other.clearance)
    low, slot = other.position - gap - ship.length, count
    while slot > 0 and near[slot - 1, LOW] > low:
        for column in range(5):
            near[slot, column] = near[slot - 1, column]
        slot -= 1
    near[slot, LOW], near[slot, HIGH] = low, other.position + other.length + gap
    near[slot, QUAY], near[slot, BEGIN] = other.quay, other.start
    near[slot, END] = other.start + other.stay
    return count + 1


@step
def _is_full(near: np.ndarray, count: int, quay: int, limit: int, begin: int, end: int) -> bool:
    for k in range(count):
        if near[k, QUAY] == quay and near[k, BEGIN] < end and begin < near[k, END]:
            at, present = max(begin, near[k, BEGIN]), 0
            for m in range(count):
                present += near[m, QUAY] == quay and near[m, BEGIN] <= at < near[m, END]
            if present >= limit:
                return True
    return False


@step
def earliest(
    harbour: Harbour, near: np.ndarray, count: int, stay: int, zones: tuple[int, int],
    begin: int, want: int, keep_at: int,
) -> tuple[int, int, int]:  # fmt: skip
    """The first start, from `begin`, with a gap in these zones; the position; and its quay.

    The position is the end of a gap that is nearest to `want`. If the start is `keep_at`, it may
    also be inside a gap, so that a ship that need not move stays where it is.
    """
    while True:
        end, wake, position, distance, chosen = begin + stay, NEVER, 0, NEVER, -1
        for z in range(zones[0], zones[1]):
            low, high, quay = harbour.zones[z, LOW], harbour.zones[z, HIGH], harbour.zones[z, QUAY]
            if harbour.limit[quay] and _is_full(near, count, quay, harbour.limit[quay], begin, end):
                high = -1
            for k in range(count + 1):
                top = high
                if k < count:
                    if (near[k, BEGIN] >= end) | (near[k, END] <= begin):
                        continue
                    top, wake = min(high, near[k, LOW]), min(wake, near[k, END])
                if low <= top:
                    place = low if want - low <= top - want else top
                    if begin == keep_at and low <= want <= top:
                        place = want
                    if abs(place - want) < distance:
                        position, distance, chosen = place, abs(place - want), quay
                if k < count:
                    low = max(low, near[k, HIGH])
        if chosen >= 0:
            return begin, position, chosen
        begin = wake


@kernel
def _serve(harbour: Harbour, calls: Calls, order: np.ndarray, pins: int, work: Any) -> None:
    near, live, opens = work
    living = pins
    for k in range(pins):
        live[k] = order[k]
    for i in order[pins:]:
        ship, kept = calls[i], 0
        for j in live[:living]:
            if calls[j].start + calls[j].stay > max(ship.arrival, opens[calls[j].quay]):
                live[kept] = j
                kept += 1
        ship.start = NEVER
        for z in range(ship.first_zone, ship.last_zone):
            quay, reach = harbour.zones[z, QUAY], 4 * ship.stay
            begin, start, position = max(ship.arrival, opens[quay]), NEVER, 0
            while (
                begin < ship.start and start + ship.stay > begin + reach
            ):  # closures far ahead are left out
                count, reach = 0, 2 * min(reach, NEVER >> 2)
                for j in live[:kept]:
                    if calls[j].quay == quay and calls[j].start < begin + reach:
                        count = add_obstacle(near, count, ship, calls[j])
                start, position, _ = earliest(
                    harbour, near, count, ship.stay, (z, z + 1), begin, 0, -1
                )
            if start < ship.start:
                ship.start, ship.position, ship.quay = start, position, quay
        opens[ship.quay], live[kept], living = ship.start, i, kept + 1


def first_come(harbour: Harbour, calls: Calls) -> Calls:
    """In order of arrival, each ship takes the first and lowest place. None overtakes at a quay.

    Pinned ships come first. Limits on waiting are not looked at.
    """
    plan, pins = calls.copy(), pinned(harbour, calls)
    work = ints(len(calls), 5), ints(len(calls)), ints(len(harbour.limit))
    _serve(harbour, plan, np.argsort(~pins, kind="stable"), int(pins.sum()), work)
    return plan
