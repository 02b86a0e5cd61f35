"""Start times for an order and its crews, in a few linear passes.

Starting everything early is not cheapest: a later start can close a gap in which tugs would wait.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import copy, ints, kernel, step
from sbp.core.steps import NEVER
from sbp.tugs.model import Day, Plan, ceiling, gap_cost, homeward, new_plan, reachable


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


def new_links(day: Day) -> Links:
    """Allocate the work arrays."""
    plan, tugs = new_plan(day), len(day.base)
    routes = plan.crew.copy(), plan.crew.copy(), ints(tugs), ints(tugs)
    return Links(
        *routes, ints(day.ship.max(initial=0) + 1), plan.start.copy(), plan.start.copy(), plan.start
    )


@step
def _soonest(day: Day, plan: Plan, links: Links, start: np.ndarray, o: np.uintp) -> int:
    time = max(day.release[o], day.ready[o] + links.delay[np.uintp(day.ship[o])])
    for k in range(np.uintp(day.need[o])):
        time = max(time, reachable(day, start, links.before[o, k], plan.crew[o, k], day.source[o]))
    return time


@step
def _last_moment(day: Day, links: Links, start: np.ndarray, o: np.uintp) -> int:
    time = min(day.deadline[o], day.ready[o] + links.delay[np.uintp(day.ship[o])])
    for k in range(np.uintp(day.need[o])):
        if links.after[o, k] >= 0:
            b = np.uintp(links.after[o, k])
            trip = day.sailing[np.uintp(day.target[o]), np.uintp(day.source[b])]
            time = min(time, start[b] - trip - day.duration[o])
    return time


@kernel
def find_room(day: Day, plan: Plan, links: Links, count: int) -> bool:
    """Link the first `count` operations, and find their earliest and latest starts. False if late."""
    for tug in range(len(day.base)):
        links.last[tug], links.first[tug] = len(day.ship) + tug, -1
    links.delay[:] = 0
    fits = True
    for position in range(count):
        o = np.uintp(plan.order[position])
        for k in range(np.uintp(day.need[o])):
            member = np.uintp(plan.crew[o, k])
            links.before[o, k], links.last[member] = links.last[member], plan.order[position]
        links.earliest[o] = time = _soonest(day, plan, links, links.earliest, o)
        links.delay[np.uintp(day.ship[o])] = time - day.ready[o]
        fits &= time <= day.deadline[o]
    links.delay[:] = NEVER
    for position in range(count - 1, -1, -1):
        o = np.uintp(plan.order[np.uintp(position)])
        for k in range(np.uintp(day.need[o])):
            member = np.uintp(plan.crew[o, k])
            links.after[o, k], links.first[member] = links.first[member], np.int64(o)
        links.latest[o] = time = _last_moment(day, links, links.latest, o)
        links.delay[np.uintp(day.ship[o])] = time - day.ready[o]
    return fits


@step
def least_gap(day: Day, before: int, tug: int, place: int) -> int:
    """What a gap costs with no waiting."""
    direct = day.sailing[np.uintp(day.target[np.uintp(before)]), np.uintp(place)]
    return min(direct, ceiling(day, before, tug, place))


@kernel
def price(day: Day, plan: Plan, links: Links, count: int, start: np.ndarray) -> tuple[int, int]:
    """The cost of linked operations at these starts, and what it would be with no waiting."""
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
    return cost, least


@step
def _push_later(day: Day, plan: Plan, links: Links, count: int, start: np.ndarray) -> None:
    """From the back, delay each operation as far as it can go if that shortens a gap after it."""
    links.delay[:] = NEVER
    for position in range(count - 1, -1, -1):
        o = np.uintp(plan.order[np.uintp(position)])
        time, gains = _last_moment(day, links, start, o), False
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
        time, gains = _soonest(day, plan, links, start, o), False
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
