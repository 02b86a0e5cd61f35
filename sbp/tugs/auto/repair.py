"""Annealing over small moves and over ruin and recreate.

One iteration tries one move, or puts one operation back with its whole crew.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, kernel, step
from sbp.core.rng import below, exponential, shuffle, uniform
from sbp.core.steps import NEVER, relocate, sort_by
from sbp.tugs.auto.insertion import Offers, insert
from sbp.tugs.auto.moves import Change, promising, propose
from sbp.tugs.auto.retime import Network, retime
from sbp.tugs.model import Day, Plan, copy_plan
from sbp.tugs.timing import Links, find_room, quick_times

SMALL = 16  # operations, up to which every promising plan is retimed thoroughly
THOROUGH = 120  # and up to which every record is


class Repair(NamedTuple):
    """`order[:count]` is planned. Those up to `wanted` wait to go back; the rest found no room."""

    plan: Plan
    accepted: Plan
    best: Plan
    marked: np.ndarray
    key: np.ndarray
    string: np.ndarray
    ends: np.ndarray
    state: Registers


@step
def _mark_string(day: Day, links: Links, repair: Repair, o: int, rng: np.ndarray) -> None:
    """Mark a run of up to three jobs along one tug of an operation."""
    plan = repair.plan
    forwards = below(rng, 2)
    tug = plan.crew[o, below(rng, day.need[o])]
    for _ in range(1 + below(rng, 3)):
        repair.marked[o] = 1
        k = 0
        while plan.crew[o, k] != tug:
            k += 1
        o = links.after[o, k] if forwards else links.before[o, k]
        if not 0 <= o < len(day.ship):
            break


@step
def _mark_nearby(day: Day, links: Links, repair: Repair, rng: np.ndarray) -> None:
    """Mark strings at about one time: that of an operation that found no room, if there is one."""
    plan = repair.plan
    state = repair.state
    centre = below(rng, state.count)
    if state.wanted < len(day.ship) and below(rng, 4):
        centre = 0
        missing = plan.order[state.wanted]
        for o in plan.order[: state.count]:
            centre += links.earliest[o] < day.release[missing]
    low, high = max(0, centre - state.nearby), min(state.count, centre + state.nearby)
    for _ in range(1 + below(rng, 4)):
        o = plan.order[low + below(rng, high - low)]
        if not (day.rules.berths and below(rng, 2)):
            _mark_string(day, links, repair, o, rng)
            continue
        for _ in range(1 + below(rng, 2)):  # whole ships, so that they can change turns at a berth
            for other in range(max(0, o - 2), min(len(day.ship), o + 3)):
                repair.marked[other] |= day.ship[other] == day.ship[o]
            neighbour = links.behind[o, 0] if links.behind[o, 0] >= 0 else links.ahead[o, 1]
            o = neighbour if neighbour >= 0 else o


@step
def _mark_anywhere(day: Day, links: Links, repair: Repair, rng: np.ndarray) -> None:
    """Mark one or two strings. In a choosy search they mostly share a ship or a place."""
    order = repair.plan.order[: repair.state.count]
    first = -1
    for _ in range(1 + below(rng, 2)):
        o = order[below(rng, len(order))]
        tie = below(rng, 4) if repair.state.choosy and first >= 0 else 0
        for _ in range(2 * len(order) if tie else 0):
            meets = day.source[o] == day.target[first] or day.target[o] == day.source[first]
            if not repair.marked[o] and (day.ship[o] == day.ship[first] if tie == 1 else meets):
                break
            o = order[below(rng, len(order))]
        _mark_string(day, links, repair, o, rng)
        first = o


@step
def _reorder(day: Day, links: Links, repair: Repair, rng: np.ndarray) -> None:
    plan = repair.plan
    state = repair.state
    # Any mix of the earliest and latest starts gives a valid order, and opens other places.
    lateness = below(rng, 5)
    for o in plan.order[: state.count]:
        repair.key[o] = (4 - lateness) * links.earliest[o] + lateness * links.latest[o]
        if day.rules.priced:  # late starts are dear, so the order stays close to that of time
            repair.key[o] = min(repair.key[o], 4 * links.earliest[o] + lateness * int(state.unit))
    sort_by(plan.order, state.count, repair.key)


@step
def _draw_wait_weight(day: Day, rng: np.ndarray) -> float:
    return 0.6 * uniform(rng) + 0.5 * day.rules.priced


@step
def _draw_noise(mean_trip: float, rng: np.ndarray) -> float:
    return 1.5 * mean_trip * uniform(rng) * uniform(rng) + 0.01


@step
def _draw_choices(rng: np.ndarray) -> int:
    return below(rng, 1 << 50) * below(rng, 2)


@step
def _worth_retiming(day: Day, repair: Repair, cost: int, least: int, record: int) -> bool:
    state = repair.state
    margin = 2 * state.unit * day.rules.rate
    close = least < min(record, cost) and cost < record + margin and state.credit > 0
    return close or (len(day.ship) <= SMALL and least < record)


@step
def _ruin(day: Day, links: Links, offers: Offers, repair: Repair, rng: np.ndarray) -> None:
    plan = repair.plan
    state = repair.state
    n = len(day.ship)
    if state.local:
        shuffle(rng, plan.order[state.wanted :])
    if state.count:
        find_room(day, plan, links, state.count)
        if state.local:
            _mark_nearby(day, links, repair, rng)
        else:
            _mark_anywhere(day, links, repair, rng)
        for position in range(state.count - 1, -1, -1):
            if repair.marked[plan.order[position]]:
                state.count -= 1
                relocate(plan.order, position, state.count)
        _reorder(day, links, repair, rng)
    repair.marked[:] = 0
    if not state.local:
        shuffle(rng, plan.order[state.wanted :])
    state.wanted = min(n, state.wanted + 2)  # two of those that found no room try again
    shuffle(rng, plan.order[state.count : state.wanted])
    offers.state.caution = _draw_wait_weight(day, rng)
    offers.state.noise = _draw_noise(state.unit, rng)


@step
def _judge(
    day: Day, links: Links, net: Network, repair: Repair, needed: float, rng: np.ndarray
) -> None:
    """Record, accept or reject. Each operation that found no room costs a heavy penalty."""
    plan = repair.plan
    state = repair.state
    n = len(day.ship)
    penalty = 0.0
    for o in plan.order[state.count :]:
        penalty += state.fine * day.need[o] * (day.duration[o] + state.unit)
    needed = needed - penalty
    cost = NEVER
    if find_room(day, plan, links, state.count):
        record = state.best if state.count == n else -1
        cost, least = quick_times(day, plan, links, state.count, max(needed, record))
        if _worth_retiming(day, repair, cost, least, record):
            solves = net.state.solves  # exact retiming is slow, so it must be earned
            draw = _draw_choices(rng) if n <= SMALL else 0
            cost = retime(
                day, plan, links, net, n <= SMALL or (n <= THOROUGH and cost < record), draw
            )
            state.credit -= 2 * n * (1 + state.local * n // 50) * (net.state.solves - solves)
        if cost < record:
            state.best = cost
            copy_plan(plan, repair.best)
    if cost <= needed and cost < NEVER:
        state.cost = cost + penalty
        state.planned = state.count
        state.fewest_missing = min(state.fewest_missing, n - state.count)
        copy_plan(plan, repair.accepted)
    else:
        copy_plan(repair.accepted, plan)
        state.count = state.planned
    state.wanted = state.count


@kernel
def anneal(
    day: Day,
    links: Links,
    offers: Offers,
    net: Network,
    repair: Repair,
    rng: np.ndarray,
    count: int,
) -> int:
    """Make up to `count` iterations, and return how many."""
    plan = repair.plan
    state = repair.state
    n = len(day.ship)
    change = Change(repair.accepted, plan, repair.string, repair.ends, repair.marked, state)
    for done in range(count):
        if state.best <= state.enough:
            return done
        state.credit = min(state.credit + 1, 5000)
        needed = state.cost + state.temperature * exponential(rng)
        at_rest = state.count == state.wanted and state.cost < np.inf
        if at_rest and state.count == n and below(rng, state.odds):
            if not (propose(day, change, rng) and promising(day, plan, links, needed)):
                copy_plan(repair.accepted, plan)
                continue
        elif at_rest:
            _ruin(day, links, offers, repair, rng)
        if state.count < state.wanted:
            find_room(day, plan, links, state.count)
            if insert(day, plan, links, offers, state.count, rng):
                state.count += 1
            else:
                state.wanted -= 1
                relocate(plan.order, state.count, state.wanted)
        if state.count == state.wanted:
            _judge(day, links, net, repair, needed, rng)
    return count
