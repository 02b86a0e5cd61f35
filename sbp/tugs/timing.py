"""Start times for an order and its crews, in a few linear passes.

Starting everything early is not cheapest: a later start can close a gap in which tugs would wait.
"""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import copy, ints, kernel, step
from sbp.core.steps import NEVER
from sbp.tugs.model import (
    Day,
    Plan,
    ceiling,
    gap_cost,
    homeward,
    last_on_duty,
    new_plan,
    next_on_duty,
    reachable,
    round_trip,
)


class Links(NamedTuple):
    """Each tug's route, and each operation's room in time."""

    before: np.ndarray  # [operation, k]: the job before it of its k-th tug
    after: np.ndarray  # or -1
    first: np.ndarray  # of each tug, or -1
    last: np.ndarray
    delay: np.ndarray  # of each ship
    earliest: np.ndarray
    latest: np.ndarray
    trial: np.ndarray
    ahead: np.ndarray  # [operation, side]: the move before it at that exclusive berth, or -1
    behind: np.ndarray  # and the one after it
    visitor: np.ndarray  # of each berth, the last move so far
    vacated: np.ndarray  # and when that ends, while a plan is built
    placed: np.ndarray  # 1 for the operations that are linked, if berths are exclusive


def new_links(day: Day) -> Links:
    """Allocate the work arrays."""
    plan = new_plan(day)
    tugs = len(day.base)
    routes = plan.crew.copy(), plan.crew.copy(), ints(tugs), ints(tugs)
    times = ints(day.ship.max(initial=0) + 1), plan.start.copy(), plan.start.copy(), plan.start
    berths = day.berth.copy(), day.berth.copy(), *ints(2, len(day.sailing)), ints(len(day.ship))
    return Links._make([*routes, *times, *berths])


@step
def crew_on_duty(day: Day, plan: Plan, o: Any, time: int, later: bool) -> int:
    """The nearest start, later or earlier, that the shifts of a whole crew allow."""
    job: Any = np.int64(o)
    tried = time + 1
    while tried != time:
        tried = time
        for k in range(day.need[o]):
            tug = plan.crew[o, k]
            time = next_on_duty(day, job, tug, time) if later else last_on_duty(day, job, tug, time)
    return time


@step
def may_follow(day: Day, links: Links, ahead: int, o: int, side: int) -> bool:
    """Whether a move may be the next at a berth after another, or the first if that is -1.

    A ship with no move in is the berth's first, one with no move out is its last, and nothing
    comes between the two moves of a stay. One of those may be missing from a partial plan.
    """
    partner = day.partner[o, side]
    if ahead >= 0 and day.berth[ahead, 1] == day.berth[o, side] and day.partner[ahead, 1] < 0:
        return False
    if side == 0 and (partner < 0 or links.placed[partner]):
        return ahead == partner
    return True


@kernel
def link_berths(day: Day, plan: Plan, links: Links, count: int) -> bool:
    """Put the moves at each berth in a row, as the order has them. False if two ships share one."""
    links.visitor[:] = -1
    links.placed[:] = 0
    fits = True
    for o in plan.order[:count]:
        links.placed[o] = 1
        for side in range(2):
            place = day.berth[o, side]
            ahead = links.visitor[place] if place >= 0 else -1
            links.ahead[o, side] = ahead
            links.behind[o, side] = -1
            if place >= 0:
                fits &= may_follow(day, links, ahead, o, side)
                links.visitor[place] = o
            if ahead >= 0:
                links.behind[ahead, 0 if day.berth[ahead, 0] == place else 1] = o
    return fits


@step
def _soonest(day: Day, plan: Plan, links: Links, start: np.ndarray, o: np.uintp) -> int:
    time = max(day.release[o], day.ready[o] + links.delay[np.uintp(day.ship[o])])
    for k in range(np.uintp(day.need[o])):
        time = max(time, reachable(day, start, links.before[o, k], plan.crew[o, k], day.source[o]))
    if day.rules.berths:
        for side in range(2):
            ahead = links.ahead[o, side]
            time = time if ahead < 0 else max(time, start[ahead] + day.duration[ahead])
    return crew_on_duty(day, plan, o, time, True) if day.rules.shifts else time


@step
def _last_moment(day: Day, plan: Plan, links: Links, start: np.ndarray, o: np.uintp) -> int:
    time = min(day.deadline[o], day.ready[o] + links.delay[np.uintp(day.ship[o])])
    for k in range(np.uintp(day.need[o])):
        if links.after[o, k] >= 0:
            b = np.uintp(links.after[o, k])
            trip = day.sailing[np.uintp(day.target[o]), np.uintp(day.source[b])]
            time = min(time, start[b] - trip - day.duration[o])
    if day.rules.berths:
        for side in range(2):
            behind = links.behind[o, side]
            time = time if behind < 0 else min(time, start[behind] - day.duration[o])
    return crew_on_duty(day, plan, o, time, False) if day.rules.shifts else time


@kernel
def find_room(day: Day, plan: Plan, links: Links, count: int) -> bool:
    """Link the first `count` operations, and find their earliest and latest starts. False if late."""
    for tug in range(len(day.base)):
        links.last[tug], links.first[tug] = len(day.ship) + tug, -1
    links.delay[:] = 0
    fits = link_berths(day, plan, links, count) if day.rules.berths else True
    for position in range(count):
        o = np.uintp(plan.order[position])
        for k in range(np.uintp(day.need[o])):
            member = np.uintp(plan.crew[o, k])
            links.before[o, k] = links.last[member]
            links.last[member] = plan.order[position]
        links.earliest[o] = time = _soonest(day, plan, links, links.earliest, o)
        links.delay[np.uintp(day.ship[o])] = time - day.ready[o]
        fits &= time <= day.deadline[o]
    links.delay[:] = NEVER
    for position in range(count - 1, -1, -1):
        o = np.uintp(plan.order[np.uintp(position)])
        for k in range(np.uintp(day.need[o])):
            member = np.uintp(plan.crew[o, k])
            links.after[o, k] = links.first[member]
            links.first[member] = np.int64(o)
        links.latest[o] = time = _last_moment(day, plan, links, links.latest, o)
        links.delay[np.uintp(day.ship[o])] = time - day.ready[o]
    return fits


@step
def least_gap(day: Day, before: int, tug: int, place: int) -> int:
    """What a gap costs with no waiting."""
    direct = day.sailing[np.uintp(day.target[np.uintp(before)]), np.uintp(place)]
    if day.rules.shifts:
        return min(direct, round_trip(day, before, tug, place))
    return min(direct, ceiling(day, before, tug, place))


@kernel
def price(day: Day, plan: Plan, links: Links, count: int, start: np.ndarray) -> tuple[int, int]:
    """The cost of linked operations at these starts, and what it would be if no tug waited."""
    cost = day.rules.constant
    for tug in range(len(day.base)):
        cost += homeward(day, links.last[tug], tug)
    least = cost
    for position in range(count):
        o = np.uintp(plan.order[position])
        for k in range(np.uintp(day.need[o])):
            cost += gap_cost(
                day, start, links.before[o, k], plan.crew[o, k], plan.order[position], start[o]
            )
            least += least_gap(day, links.before[o, k], plan.crew[o, k], day.source[o])
    ships = day.rules.owed
    for position in range(count if day.rules.priced else 0):
        o = np.uintp(plan.order[position])
        ships += day.weight[o] * (start[o] - day.due[o])
    return day.rules.rate * cost + ships, day.rules.rate * least + ships


@step
def _worthwhile(
    day: Day, plan: Plan, links: Links, start: np.ndarray, o: np.uintp, time: int
) -> int:
    """A later start if that saves the tugs more than it costs the ship, and else the present one."""
    job: Any = np.int64(o)
    now = start[o]
    change = 0
    for sign in (-1, 1):
        start[o] = time if sign > 0 else now
        for k in range(np.uintp(day.need[o])):
            tug = plan.crew[o, k]
            b = links.after[o, k]
            change += sign * gap_cost(day, start, links.before[o, k], tug, job, start[o])
            change += sign * gap_cost(day, start, job, tug, b, start[b]) if b >= 0 else 0
    start[o] = now
    return time if change + day.weight[o] / day.rules.rate * (time - now) <= -1e-9 else now


@step
def _push_later(day: Day, plan: Plan, links: Links, count: int, start: np.ndarray) -> None:
    """From the back, delay each operation as far as it can go if that shortens a gap after it."""
    links.delay[:] = NEVER
    for position in range(count - 1, -1, -1):
        o = np.uintp(plan.order[np.uintp(position)])
        time = _last_moment(day, plan, links, start, o)
        gains = False
        if day.rules.priced:
            time = _worthwhile(day, plan, links, start, o, time)
        for k in range(np.uintp(day.need[o])):
            if links.after[o, k] >= 0:
                b = np.uintp(links.after[o, k])
                gap = start[b] - time - day.duration[o]
                gains |= gap < ceiling(
                    day, plan.order[np.uintp(position)], plan.crew[o, k], day.source[b]
                )
        start[o] = time if gains else start[o]
        links.delay[np.uintp(day.ship[o])] = start[o] - day.ready[o]


@step
def _pull_earlier(day: Day, plan: Plan, links: Links, count: int, start: np.ndarray) -> None:
    """The same from the front."""
    links.delay[:] = 0
    for position in range(count):
        o = np.uintp(plan.order[position])
        time = _soonest(day, plan, links, start, o)
        gains = False
        for k in range(np.uintp(day.need[o])):
            a = np.uintp(links.before[o, k])
            gap = time - start[a] - day.duration[a]
            gains |= gap < ceiling(day, links.before[o, k], plan.crew[o, k], day.source[o])
        start[o] = time if gains else start[o]
        links.delay[np.uintp(day.ship[o])] = start[o] - day.ready[o]


@step
def quick_times(day: Day, plan: Plan, links: Links, count: int, needed: float) -> tuple[int, int]:
    """Good starts after `find_room`, as for `price`. Gives up early if `needed` is out of reach."""
    copy(links.earliest, plan.start)
    cost, least = price(day, plan, links, count, plan.start)
    if least > needed:
        return cost, least
    copy(links.earliest, links.trial)
    for sweep in range(2):
        if cost > least:
            if sweep == 0:
                _push_later(day, plan, links, count, links.trial)
            else:
                _pull_earlier(day, plan, links, count, links.trial)
            trial = price(day, plan, links, count, links.trial)[0]
            if trial < cost:
                cost = trial
                copy(links.trial, plan.start)
    return cost, least
