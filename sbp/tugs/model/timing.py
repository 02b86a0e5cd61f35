"""Start times and the cost for an order and its crews, in a few linear passes.

`link_plan` is the forward and backward pass of the critical path method, which gives each
operation its earliest and latest start. `price` adds up

    rate * (towing + the gaps + the trips home) + the sum of weight * (start - due).

Starting everything early is not cheapest: a later start can close a gap in which tugs would wait.
So `quick_times`, which is ours, pushes operations later and pulls them earlier again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.core.jit import copy, ints, kernel, step
from sbp.core.steps import NEVER
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import (
    ENTERS,
    LEAVES,
    Day,
    Plan,
    arrival_after,
    gap_cap,
    gap_cost,
    last_on_duty,
    least_gap,
    new_plan,
    next_on_duty,
    trip_home,
)

_LEAST_SAVING = 1e-9  # in steps of a tug's time; less is the noise of floats
_signed: Callable[[np.uintp], int] = np.int64  # type: ignore[assignment]


class Links(NamedTuple):
    """A plan as a graph of precedences, and the work arrays of a pass along its order."""

    before: np.ndarray  # [operation, k]: the job before it of its k-th tug
    after: np.ndarray  # [operation, k]: the job after it, or NONE
    ahead: np.ndarray  # [operation, side]: the move before it at that exclusive berth, or NONE
    behind: np.ndarray  # [operation, side]: the move after it there, or NONE
    linked: np.ndarray  # [operation]: whether it is in the part of the order that is linked
    earliest: np.ndarray  # [job]: its earliest start
    latest: np.ndarray  # [job]: its latest start
    trial: np.ndarray  # [job]: starts that are being tried
    last_job: np.ndarray  # [tug]: its last job before the position that a pass is at
    next_job: np.ndarray  # [tug]: its first job from that position on, or NONE
    last_move: np.ndarray  # [place]: the last move there before that position, or NONE
    delay: np.ndarray  # [ship]: start - offset, for its operation that the pass met last


def new_links(day: Day) -> Links:
    """Allocate the work arrays."""
    plan = new_plan(day)
    return Links(
        before=plan.crew.copy(),
        after=plan.crew.copy(),
        ahead=day.berth.copy(),
        behind=day.berth.copy(),
        linked=np.zeros(len(day.ship), dtype=bool),
        earliest=plan.start.copy(),
        latest=plan.start.copy(),
        trial=plan.start,
        last_job=ints(len(day.base)),
        next_job=ints(len(day.base)),
        last_move=ints(len(day.sailing)),
        delay=ints(day.ship.max(initial=0) + 1),
    )


def cost_of_plan(day: Day, plan: Plan) -> int:
    """The cost of a whole plan at its own starts."""
    links = new_links(day)
    n = len(day.ship)
    link_plan(day, plan, links, n)
    cost, _ = price(day, plan, links, n, plan.start)
    return cost


def is_late(day: Day, plan: Plan) -> np.ndarray:
    """Which operations break the horizon or the longest wait."""
    return plan.start[: len(day.ship)] > day.deadline


@step
def crew_on_duty(day: Day, plan: Plan, o: int, time: int, later: bool) -> int:
    """The nearest start, later or earlier, that the shifts of a whole crew allow."""
    tried = time + 1
    while tried != time:
        tried = time
        for k in range(day.need[o]):
            tug = plan.crew[o, k]
            time = next_on_duty(day, o, tug, time) if later else last_on_duty(day, o, tug, time)
    return time


@step
def may_follow(day: Day, links: Links, ahead: int, o: int, side: int) -> bool:
    """Whether a move may be the next at a berth after another, or the first if that is NONE.

    A ship with no move in is the berth's first, one with no move out is its last, and nothing
    comes between the two moves of a stay. One of those may be missing from a partial plan.
    """
    other_end = day.other_end[o, side]
    moved_in = ahead != NONE and day.berth[ahead, ENTERS] == day.berth[o, side]
    if moved_in and day.other_end[ahead, ENTERS] == NONE:
        return False
    if side == LEAVES and (other_end == NONE or links.linked[other_end]):
        return ahead == other_end
    return True


@kernel
def link_berths(day: Day, plan: Plan, links: Links, count: int) -> bool:
    """Put the moves at each berth in a row, as the order has them. False if two ships share one."""
    links.last_move[:] = NONE
    links.linked[:] = False
    fits = True
    for o in plan.order[:count]:
        links.linked[o] = True
        for side in range(2):
            place = day.berth[o, side]
            ahead = NONE if place == NONE else links.last_move[place]
            links.ahead[o, side] = ahead
            links.behind[o, side] = NONE
            if place != NONE:
                fits &= may_follow(day, links, ahead, o, side)
                links.last_move[place] = o
            if ahead != NONE:
                links.behind[ahead, LEAVES if day.berth[ahead, LEAVES] == place else ENTERS] = o
    return fits


@step
def _link_berth_order(day: Day, plan: Plan, links: Links, count: int) -> bool:
    """Mark the operations that are linked. False if one stands before a leader of its own."""
    links.linked[:] = False
    fits = True
    for o in plan.order[:count]:
        links.linked[o] = True
        for follower in day.followers[o]:
            if follower != NONE and links.linked[follower]:
                fits = False
    return fits


@step
def _soonest(day: Day, plan: Plan, links: Links, start: np.ndarray, o: np.uintp) -> int:
    """The earliest start that its ship, tugs and berths allow, given the starts before it."""
    time = max(day.release[o], day.offset[o] + links.delay[np.uintp(day.ship[o])])
    for k in range(np.uintp(day.need[o])):
        time = max(
            time, arrival_after(day, start, links.before[o, k], plan.crew[o, k], day.source[o])
        )
    if day.rules.exclusive_berths:
        for side in range(2):
            ahead = links.ahead[o, side]
            if ahead != NONE:
                time = max(time, start[ahead] + day.duration[ahead])
    if day.rules.berth_order:
        for leader in day.leaders[o]:
            if leader != NONE and links.linked[leader]:
                time = max(time, start[leader])
    return crew_on_duty(day, plan, _signed(o), time, True) if day.rules.has_shifts else time


@step
def _last_moment(day: Day, plan: Plan, links: Links, start: np.ndarray, o: np.uintp) -> int:
    """The latest start that they allow, given the starts after it."""
    time = min(day.deadline[o], day.offset[o] + links.delay[np.uintp(day.ship[o])])
    for k in range(np.uintp(day.need[o])):
        if links.after[o, k] != NONE:
            b = np.uintp(links.after[o, k])
            trip = day.sailing[np.uintp(day.target[o]), np.uintp(day.source[b])]
            time = min(time, start[b] - trip - day.duration[o])
    if day.rules.exclusive_berths:
        for side in range(2):
            behind = links.behind[o, side]
            if behind != NONE:
                time = min(time, start[behind] - day.duration[o])
    if day.rules.berth_order:
        for follower in day.followers[o]:
            if follower != NONE and links.linked[follower]:
                time = min(time, start[follower])
    return crew_on_duty(day, plan, _signed(o), time, False) if day.rules.has_shifts else time


@kernel
def link_plan(day: Day, plan: Plan, links: Links, count: int) -> bool:
    """Link the first `count` operations, and find their earliest and latest starts. False if late."""
    for tug in range(len(day.base)):
        links.last_job[tug] = len(day.ship) + tug
        links.next_job[tug] = NONE
    links.delay[:] = 0
    fits = link_berths(day, plan, links, count) if day.rules.exclusive_berths else True
    if day.rules.berth_order:
        fits &= _link_berth_order(day, plan, links, count)
    for position in range(count):
        o = np.uintp(plan.order[position])
        for k in range(np.uintp(day.need[o])):
            member = np.uintp(plan.crew[o, k])
            links.before[o, k] = links.last_job[member]
            links.last_job[member] = plan.order[position]
        time = _soonest(day, plan, links, links.earliest, o)
        links.earliest[o] = time
        links.delay[np.uintp(day.ship[o])] = time - day.offset[o]
        fits &= time <= day.deadline[o]
    links.delay[:] = NEVER
    for position in range(count - 1, -1, -1):
        o = np.uintp(plan.order[np.uintp(position)])
        for k in range(np.uintp(day.need[o])):
            member = np.uintp(plan.crew[o, k])
            links.after[o, k] = links.next_job[member]
            links.next_job[member] = np.int64(o)
        time = _last_moment(day, plan, links, links.latest, o)
        links.latest[o] = time
        links.delay[np.uintp(day.ship[o])] = time - day.offset[o]
    return fits


@kernel
def price(day: Day, plan: Plan, links: Links, count: int, start: np.ndarray) -> tuple[int, int]:
    """The cost of linked operations at these starts, and what it would be if no tug waited."""
    cost = day.rules.fixed_tug_time
    for tug in range(len(day.base)):
        cost += trip_home(day, links.last_job[tug], tug)
    least = cost
    for position in range(count):
        o = np.uintp(plan.order[position])
        for k in range(np.uintp(day.need[o])):
            cost += gap_cost(
                day, start, links.before[o, k], plan.crew[o, k], plan.order[position], start[o]
            )
            least += least_gap(day, links.before[o, k], plan.crew[o, k], day.source[o])
    ships = day.rules.fixed_waiting_cost
    if day.rules.priced:
        for position in range(count):
            o = np.uintp(plan.order[position])
            ships += day.weight[o] * (start[o] - day.due[o])
    return day.rules.rate * cost + ships, day.rules.rate * least + ships


@step
def _worthwhile(
    day: Day, plan: Plan, links: Links, start: np.ndarray, o: np.uintp, time: int
) -> int:
    """A later start if that saves the tugs more than it costs the ship, and else the present one."""
    job = _signed(o)
    now = start[o]
    change = 0
    for sign in (-1, 1):  # take off the gaps as they are, and add them as they would be
        start[o] = time if sign > 0 else now
        for k in range(np.uintp(day.need[o])):
            tug = plan.crew[o, k]
            b = links.after[o, k]
            change += sign * gap_cost(day, start, links.before[o, k], tug, job, start[o])
            if b != NONE:
                change += sign * gap_cost(day, start, job, tug, b, start[b])
    start[o] = now
    return time if change + day.weight[o] / day.rules.rate * (time - now) <= -_LEAST_SAVING else now


@step
def _push_later(day: Day, plan: Plan, links: Links, count: int, start: np.ndarray) -> None:
    """From the back, delay each operation as far as it can go if that shortens a gap after it."""
    links.delay[:] = NEVER
    for position in range(count - 1, -1, -1):
        o = np.uintp(plan.order[np.uintp(position)])
        time = _last_moment(day, plan, links, start, o)
        gains = False  # found without a branch, which would be hard to predict
        if day.rules.priced:
            time = _worthwhile(day, plan, links, start, o, time)
        for k in range(np.uintp(day.need[o])):
            if links.after[o, k] != NONE:
                b = np.uintp(links.after[o, k])
                gap = start[b] - time - day.duration[o]
                gains |= gap < gap_cap(
                    day, plan.order[np.uintp(position)], plan.crew[o, k], day.source[b]
                )
        start[o] = time if gains else start[o]
        links.delay[np.uintp(day.ship[o])] = start[o] - day.offset[o]


@step
def _pull_earlier(day: Day, plan: Plan, links: Links, count: int, start: np.ndarray) -> None:
    """The same from the front."""
    links.delay[:] = 0
    for position in range(count):
        o = np.uintp(plan.order[position])
        time = _soonest(day, plan, links, start, o)
        gains = False  # found without a branch, which would be hard to predict
        for k in range(np.uintp(day.need[o])):
            a = np.uintp(links.before[o, k])
            gap = time - start[a] - day.duration[a]
            gains |= gap < gap_cap(day, links.before[o, k], plan.crew[o, k], day.source[o])
        start[o] = time if gains else start[o]
        links.delay[np.uintp(day.ship[o])] = start[o] - day.offset[o]


@step
def quick_times(day: Day, plan: Plan, links: Links, count: int, needed: float) -> tuple[int, int]:
    """Good starts after `link_plan`, as for `price`. Gives up early if `needed` is out of reach."""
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
