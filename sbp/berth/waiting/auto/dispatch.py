"""Priority rules: whenever there is room, the most urgent waiting ship that fits takes it.

This is a parallel schedule generation scheme (Kolisch, 1996). It gives good plans at once where a
queue is long, since there the order matters more than the packing.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.decoder import (
    NO_GAP,
    Aim,
    Obstacle,
    add_obstacle,
    cheapest_in,
    insert_by_position,
)
from sbp.berth.waiting.model import Calls, Layout, pinned, prices, put, zones_of
from sbp.core.jit import copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.steps import NEVER

_SLICE = 1_000_000  # looks at one ship, between two looks at the clock
LOOKS_AN_ITERATION = 200
_NOT_BEGUN = -NEVER  # as a time


class Rule(NamedTuple):
    """Who goes first."""

    rank: np.ndarray  # [ship]: the lowest is the most urgent
    patient: bool = True  # whether a ship leaves a free place empty, to wait for a cheaper one
    not_before: np.ndarray | None = None  # [ship]: a time until which it is held back
    aim: np.ndarray | None = None  # [ship]: the position that it would like; by default the lowest


class DispatchState(Record):
    """How far the dispatcher has come."""

    patient: bool
    time: int = _NOT_BEGUN  # NEVER, once every ship has its place
    in_port: int = 0  # how many ships have their places, and have not left
    arrived: int = 0  # how many have joined the queue
    waiting: int = 0  # how many are in it
    looks: int = 0  # the work of this slice


class Dispatcher(NamedTuple):
    """A rule, the queue, and the ships in port."""

    pins: np.ndarray  # [turn]: a ship that has no choice, by position
    arrivals: np.ndarray  # [turn]: any other ship, by arrival
    rank: np.ndarray  # [ship]
    aim: np.ndarray  # [ship]: it takes the end of a gap that is nearest to this position
    held_until: np.ndarray  # [ship]: the rule's `not_before`
    not_before: np.ndarray  # [ship]: it is of no use to try it earlier
    queue: np.ndarray  # [turn]: a waiting ship, by rank
    in_port: np.ndarray  # [turn]: a ship that has its place, by position
    obstacles: np.ndarray  # [turn]: an Obstacle to the ship that is being tried
    state: DispatchState


def priority_rules(layout: Layout, calls: Calls) -> list[Rule]:
    """The usual rules, the likeliest to be best first."""
    price = np.maximum(prices(calls), 1e-9)
    held = (calls.stay + calls.changeover).astype(float)
    ranks = [held / price, held * (calls.length + calls.clearance) / price, calls.arrival]
    deadline = np.minimum(calls.latest_start, calls.leave_by - calls.stay)
    if (deadline < NEVER // 2).any():
        ranks += [deadline, calls.latest_start]
    orders = {own.tobytes(): own for own in (np.argsort(r, kind="stable") for r in ranks)}
    rules = [Rule(np.argsort(order)) for order in orders.values()]
    if layout.zones.extra_stay[zones_of(calls)[1]].any():
        rules += [rule._replace(patient=False) for rule in rules]
    return rules


@step
def _admit(calls: Calls, dispatcher: Dispatcher) -> int:
    """Put the ships that have arrived into the queue, for one slice at most. Return the next arrival."""
    state = dispatcher.state
    queue = dispatcher.queue
    enough = state.looks + _SLICE
    while state.arrived < len(dispatcher.arrivals):
        i = dispatcher.arrivals[state.arrived]
        if calls[i].arrival > state.time or state.looks > enough:
            return calls[i].arrival
        slot = state.waiting
        while slot > 0 and dispatcher.rank[queue[slot - 1]] > dispatcher.rank[i]:
            queue[slot] = queue[slot - 1]
            slot -= 1
        queue[slot] = i
        state.looks += state.waiting - slot
        state.waiting += 1
        state.arrived += 1
    return NEVER


@step
def _let_leave(calls: Calls, dispatcher: Dispatcher) -> int:
    """Forget the ships that have gone. Return when the next goes."""
    state = dispatcher.state
    next_departure = NEVER
    kept = 0
    for i in dispatcher.in_port[: state.in_port]:
        if calls[i].end > state.time:
            dispatcher.in_port[kept] = i
            kept += 1
            next_departure = min(next_departure, calls[i].end)
    state.in_port = kept
    return next_departure


@step
def _widest_gap(layout: Layout, calls: Calls, dispatcher: Dispatcher) -> int:
    """No longer ship can berth now."""
    state = dispatcher.state
    widest = 0
    turn = 0
    for quay in range(len(layout.length)):
        low = layout.offset[quay]
        here = 0  # the widest gap at this quay
        ships = 0
        while turn < state.in_port and calls[dispatcher.in_port[turn]].quay == quay:
            other = calls[dispatcher.in_port[turn]]
            turn += 1
            if other.start <= state.time:
                here = max(here, other.position - low)
                low = other.position + other.length
                ships += 1
        if ships < layout.max_ships[quay]:
            widest = max(widest, here, layout.offset[quay] + layout.length[quay] - low)
    state.looks += state.in_port
    return widest


@step
def _try_to_berth(layout: Layout, calls: Calls, dispatcher: Dispatcher, i: int) -> bool:
    """Berth ship i now, or note when to try it again."""
    state = dispatcher.state
    ship = calls[i]
    count = 0
    for j in dispatcher.in_port[: state.in_port]:
        count = add_obstacle(dispatcher.obstacles, count, ship, calls[j])
    zones = (ship.first_zone, ship.end_zone)
    state.looks += (count + 1) * (count + 1 + zones[1] - zones[0])
    aim = Aim(position=dispatcher.aim[i], exact_at=NEVER)
    position = NO_GAP
    z = start = 0
    for latest in (NEVER if state.patient else state.time, NEVER):
        if position == NO_GAP:
            starts = (state.time, latest)
            z, position, start = cheapest_in(
                layout, dispatcher.obstacles, count, ship, zones, starts, aim
            )
    if start > state.time:
        dispatcher.not_before[i] = start
        return False
    put(layout, ship, z, position, start)
    insert_by_position(calls, dispatcher.in_port, state.in_port, i)
    state.in_port += 1
    return True


@step
def restart(calls: Calls, dispatcher: Dispatcher) -> None:
    """Go back to the time before the first arrival."""
    state = dispatcher.state
    state.time = calls[0].arrival - 1
    state.arrived = state.waiting = 0
    state.in_port = len(dispatcher.pins)
    copy(dispatcher.pins, dispatcher.in_port)
    copy(dispatcher.held_until, dispatcher.not_before)
    state.looks += len(calls)


@step
def next_event(layout: Layout, calls: Calls, dispatcher: Dispatcher) -> None:
    """Berth what can berth now, and move the clock to when that may change."""
    state = dispatcher.state
    then = min(_admit(calls, dispatcher), _let_leave(calls, dispatcher))
    if then <= state.time:  # the queue is not yet complete
        return
    widest = _widest_gap(layout, calls, dispatcher)
    kept = 0
    for i in dispatcher.queue[: state.waiting]:
        may_try = dispatcher.not_before[i] <= state.time and calls[i].length <= widest
        if may_try and _try_to_berth(layout, calls, dispatcher, i):
            then = min(then, calls[i].end)
            widest = _widest_gap(layout, calls, dispatcher)
            continue
        dispatcher.queue[kept] = i
        kept += 1
        if dispatcher.not_before[i] > state.time:
            then = min(then, dispatcher.not_before[i])
    state.looks += state.waiting
    state.waiting = kept
    state.time = then


@kernel
def _dispatch(layout: Layout, calls: Calls, dispatcher: Dispatcher) -> None:
    """Go on for one slice of work."""
    state = dispatcher.state
    state.looks = 0
    if state.time == _NOT_BEGUN:
        restart(calls, dispatcher)
    while state.time < NEVER and state.looks < _SLICE:
        next_event(layout, calls, dispatcher)


def new_dispatcher(layout: Layout, calls: Calls, rule: Rule) -> Dispatcher:
    """`calls` are by arrival, and each put as if it were alone."""
    is_pinned = pinned(layout, calls)
    pins = np.flatnonzero(is_pinned)
    return Dispatcher(
        pins=pins[np.argsort(calls.position[pins], kind="stable")],
        arrivals=np.flatnonzero(~is_pinned),
        rank=rule.rank.astype(float),
        aim=ints(len(calls)) if rule.aim is None else rule.aim.copy(),
        held_until=(calls.arrival if rule.not_before is None else rule.not_before).copy(),
        not_before=ints(len(calls)),
        queue=ints(len(calls)),
        in_port=ints(len(calls)),
        obstacles=Obstacle.zeros(len(calls)),
        state=DispatchState(patient=rule.patient),
    )


def dispatch(layout: Layout, calls: Calls, rule: Rule) -> Generator[int, None, Calls]:
    """Yield the iterations of each slice, and return the rule's plan."""
    plan = calls.copy()
    dispatcher = new_dispatcher(layout, calls, rule)
    while dispatcher.state.time < NEVER:
        _dispatch(layout, plan, dispatcher)
        yield 1 + int(dispatcher.state.looks) // LOOKS_AN_ITERATION
    return plan
