"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on a *window* of a few dozen ships.

A move changes their order of service and some aims. Each ship in turn then takes its cheapest place,
as near to its aim as it can. The move is accepted with the chance exp(-rise / temperature), where

    rise = the change in cost + penalty × (excess + mean stay × ships with any excess).

After that the order is that of the starts and each aim is the ship's place, so that a small move
changes little.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.auto.moves import TO_GAP_END, UNMOVED, Proposal, propose
from sbp.berth.waiting.decoder import Aim, Obstacle, add_obstacle, cheapest_place
from sbp.berth.waiting.model import Calls, Layout, put
from sbp.core.jit import copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.rng import exponential
from sbp.core.steps import NEVER, sort_by

MARGIN = 2  # mean stays, by which ships may move out of the window's period


class WindowState(Record):
    """The limits of a window, and how its annealing stands. Costs count from its first plan."""

    fixed: int  # the first so many ships may not move
    earliest: int  # no ship that moves may berth before this
    horizon: int  # or stay beyond this
    mean_stay: int
    penalty: float  # for a tick of waiting beyond a limit
    slack: float  # a move is abandoned once it has risen by this much more than is allowed
    temperature: float = 0.0
    excess: int = 0  # of the current plan
    cost: int = 0
    best_excess: int = 0  # of the best plan
    best_cost: int = 0


class OldPlace(Record):
    """Where a ship lay before a move."""

    ship: int
    start: int
    position: int
    zone: int


class Change(NamedTuple):
    """What a move did."""

    ships: int  # how many it gave another start or position
    cost: int
    excess: int
    rise: float  # infinite if the move was abandoned


class Window(NamedTuple):
    """The ships that may move, after those around them that may not."""

    calls: Calls  # the current plan
    best: Calls  # the best plan so far
    order: np.ndarray  # [turn]: a ship. Those that may move are in the order of their starts.
    move: Proposal
    starts: np.ndarray  # [ship]: its start, as the key by which the order is sorted
    undo: np.ndarray  # [change]: an OldPlace
    obstacles: np.ndarray  # [rank]: an Obstacle to the ship that is being placed
    state: WindowState


def new_window(calls: Calls, fixed: int, horizon: int, penalty: float, slack: float) -> Window:
    """Start from the plan in `calls`. The other arguments are those of WindowState."""
    n = len(calls)
    mean_stay = int((calls.end - calls.start)[fixed:].mean()) + 1
    by_start = fixed + np.argsort(calls.start[fixed:], kind="stable")
    state = WindowState(
        fixed=fixed,
        earliest=int(calls.start[fixed:].min()) - MARGIN * mean_stay,
        horizon=horizon,
        mean_stay=mean_stay,
        penalty=penalty,
        slack=slack,
    )
    return Window(
        calls=calls,
        best=calls.copy(),
        order=np.concatenate([np.arange(fixed), by_start]),
        move=Proposal(order=ints(n), aim=ints(n), sent=ints(n, fill=UNMOVED)),
        starts=ints(n),
        undo=OldPlace.zeros(n),
        obstacles=Obstacle.zeros(n),
        state=state,
    )


@step
def _reschedule(layout: Layout, window: Window, first: int, last: int, allowed: float) -> Change:
    """Place anew, from turn `first` on, the ships that were sent and those that they may affect."""
    calls = window.calls
    move = window.move
    state = window.state
    begin = NEVER  # anything that has changed lies in the period from here
    end = -NEVER  # to here
    for turn in range(first, last + 1):
        ship = calls[move.order[turn]]
        if move.sent[move.order[turn]] != UNMOVED:
            begin = min(begin, ship.start)
            end = max(end, ship.end)
    changed = cost = excess = 0
    fines = 0.0  # for the ships that have any excess
    for turn in range(first, len(move.order)):
        i = move.order[turn]
        ship = calls[i]
        sent = move.sent[i]
        if sent == UNMOVED and (ship.arrival >= end or ship.end <= begin):
            continue
        ready = max(ship.arrival, state.earliest)
        count = 0
        for j in move.order[:turn]:
            other = calls[j]
            if other.end > ready:
                count = add_obstacle(window.obstacles, count, ship, other)
        aim = Aim(
            position=ship.position if sent == UNMOVED else move.aim[i],
            exact_at=NEVER if sent == TO_GAP_END else ship.start,
        )
        z, position, start = cheapest_place(layout, window.obstacles, count, ship, ready, aim)
        if start == ship.start and position == ship.position:
            continue

        old = window.undo[changed]
        old.ship = i
        old.start = ship.start
        old.position = ship.position
        old.zone = ship.zone
        changed += 1
        old_end = ship.end
        old_cost = ship.cost
        old_excess = ship.excess
        put(layout, ship, z, position, start)
        begin = min(begin, start, old.start)
        end = max(end, ship.end, old_end)
        cost += ship.cost - old_cost
        excess += ship.excess - old_excess
        fines += state.penalty * state.mean_stay * (min(ship.excess, 1) - min(old_excess, 1))
        hopeless = turn > last and cost + fines + state.penalty * excess > allowed + state.slack
        if hopeless or ship.end > state.horizon:
            fines = np.inf
            break
    return Change(
        ships=changed, cost=cost, excess=excess, rise=cost + fines + state.penalty * excess
    )


@step
def _accept(window: Window, change: Change) -> None:
    calls = window.calls
    order = window.move.order
    state = window.state
    state.cost += change.cost
    state.excess += change.excess
    for i in range(len(calls)):
        window.starts[i] = calls[i].start
    sort_by(order[state.fixed :], len(order) - state.fixed, window.starts)
    copy(order, window.order)
    as_valid = state.excess == state.best_excess
    if state.excess < state.best_excess or (as_valid and state.cost < state.best_cost):
        state.best_excess = state.excess
        state.best_cost = state.cost
        for i in range(state.fixed, len(calls)):
            window.best[i] = calls[i]


@step
def _undo(layout: Layout, calls: Calls, undo: np.ndarray, count: int) -> None:
    for k in range(count):
        old = undo[k]
        put(layout, calls[old.ship], old.zone, old.position, old.start)


@kernel
def anneal(layout: Layout, window: Window, rng: np.ndarray, moves: int) -> None:
    """Try so many moves at the window's temperature."""
    move = window.move
    copy(window.order, move.order)
    for _ in range(moves):
        first, last = propose(layout, window.calls, move, rng, window.state.fixed)
        allowed = window.state.temperature * exponential(rng)
        change = _reschedule(layout, window, first, last, allowed)
        for turn in range(first, last + 1):
            move.sent[move.order[turn]] = UNMOVED
        if change.ships and change.rise <= allowed:
            _accept(window, change)
        else:
            _undo(layout, window.calls, window.undo, change.ships)
            for turn in range(first, last + 1):
                move.order[turn] = window.order[turn]
