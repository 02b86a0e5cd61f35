"""Annealing on the order in which a few ships are served, and on the places that they aim for.

Each ship in turn takes its earliest start, as near to its aim as it can. After a move is accepted
the order is that of the starts and each aim is the ship's place, so a small move changes little.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.model import HIGH, LOW, Calls, Harbour, add_obstacle, earliest
from sbp.core.jit import Registers, copy, ints, kernel, registers, step
from sbp.core.rng import below, exponential, uniform
from sbp.core.steps import NEVER, relocate, sort_by

_AIMED, _FLUSH = 1, 2  # a moved ship goes to its aim, or to the end of a gap near it


class Window(NamedTuple):
    """The ships that may move, after `state.fixed` that may not."""

    calls: Calls
    best: Calls
    order: np.ndarray
    trial: np.ndarray
    aim: np.ndarray
    moved: np.ndarray
    undo: np.ndarray
    near: np.ndarray
    state: Registers


def new_window(calls: Calls, fixed: int, horizon: int, fine: float) -> Window:
    """No ship may stay past the `horizon`. Waiting beyond a limit costs `fine` for each tick."""
    n = len(calls)
    stay = int(calls.stay[fixed:].mean()) + 1
    order = np.concatenate(
        [np.arange(fixed), fixed + np.argsort(calls.start[fixed:], kind="stable")]
    )
    state = registers(
        fixed=fixed, floor=int(calls.start[fixed:].min()) - 2 * stay, horizon=horizon, stay=stay, fine=fine,
        temperature=0.0, late=0, cost=0, best_late=0, best_cost=0, slack=0.0,
    )  # fmt: skip
    return Window(
        calls, calls.copy(), order, ints(n), ints(n), ints(n), ints(n, 4), ints(n, 5), state
    )


@step
def _send(window: Window, ship: int, aim: int, how: int) -> None:
    window.aim[ship] = aim
    window.moved[ship] = how


@step
def _anywhere(harbour: Harbour, window: Window, rng: np.ndarray, i: int) -> None:
    ship = window.calls[i]
    zone = ship.first_zone + below(rng, ship.last_zone - ship.first_zone)
    low, high = harbour.zones[zone, LOW], harbour.zones[zone, HIGH]
    _send(window, i, low + below(rng, high - low + 1), _FLUSH)


@step
def _turn_band(harbour: Harbour, window: Window, rng: np.ndarray, a: int, b: int) -> int:
    """Mirror a stretch of quay, or exchange its two parts, for the ships of a period."""
    calls = window.calls
    trial = window.trial
    one = calls[trial[a]]
    two = calls[trial[b]]
    if one.position > two.position:
        one, two = two, one
    low, high = one.position, max(one.position + one.length, two.position + two.length)
    if below(rng, 2):
        low = harbour.base[one.quay]
    if below(rng, 2):
        high = harbour.base[two.quay] + harbour.extent[two.quay]
    cut = two.position
    mirror = below(rng, 2)
    first = min(a, b)
    last = min(len(trial), max(a, b) + 1 + int(exponential(rng) * (4 if below(rng, 3) else 30)))
    for i in trial[first:last]:
        place = calls[i].position
        top = calls[i].position + calls[i].length
        if low <= place and top <= high:
            aim = place + (high - cut if place < cut else low - cut)
            _send(window, i, low + high - top if mirror else aim, _AIMED)
    return last - 1


@step
def _move(harbour: Harbour, window: Window, rng: np.ndarray) -> tuple[int, int]:
    """Change the trial order and some aims. Return the first and last places that changed."""
    calls = window.calls
    trial = window.trial
    fixed = window.state.fixed
    a = fixed + below(rng, len(trial) - fixed)
    reach = 1 + int(exponential(rng) * (2.0 if below(rng, 6) else 10.0))
    b = min(len(trial) - 1, max(fixed, a + (reach if below(rng, 2) else -reach)))
    i = trial[a]
    j = trial[b]
    kind = uniform(rng)
    first, last = min(a, b), max(a, b)
    if kind < 0.15:
        _send(window, i, calls[i].position, _FLUSH)
        relocate(trial, a, b)
    elif kind < 0.35:
        _anywhere(harbour, window, rng, i)
        relocate(trial, a, b)
    elif kind < 0.75:  # take the other's place, flush with one of its ends
        shift = below(rng, 2) * (calls[j].length - calls[i].length)
        how = _AIMED if below(rng, 2) else _FLUSH
        _send(window, i, calls[j].position + shift, how)
        if kind < 0.5:
            relocate(trial, a, b)
        else:
            _send(
                window,
                j,
                calls[i].position - below(rng, 2) * (calls[j].length - calls[i].length),
                how,
            )
            trial[a] = j
            trial[b] = i
    elif kind < 0.9:
        last = _turn_band(harbour, window, rng, a, b)
    else:
        last = min(len(trial) - 1, first + 1 + below(rng, 4))
        for k in range(first, last + 1):
            _anywhere(harbour, window, rng, trial[k])
            relocate(trial, k, first + below(rng, k - first + 1))
    return first, last


@step
def _attempt(harbour: Harbour, window: Window, rng: np.ndarray) -> None:
    calls = window.calls
    trial = window.trial
    undo = window.undo
    state = window.state
    first, last = _move(harbour, window, rng)
    allowed = state.temperature * exponential(rng)
    begin, end = NEVER, -NEVER  # the period in which anything has changed
    for i in trial[first : last + 1]:
        if window.moved[i]:
            begin, end = min(begin, calls[i].start), max(end, calls[i].start + calls[i].stay)
    changed = 0
    cost = 0
    late = 0
    rise = 0.0
    for k in range(first, len(trial)):
        i = trial[k]
        ship = calls[i]
        how = window.moved[i]
        if not how and (ship.arrival >= end or ship.start + ship.stay <= begin):
            continue
        ready = max(ship.arrival, state.floor)
        count = 0
        for j in trial[:k]:
            if calls[j].start + calls[j].stay > ready:
                count = add_obstacle(window.near, count, ship, calls[j])
        start, position, quay = earliest(
            harbour, window.near, count, ship.stay, (ship.first_zone, ship.last_zone), ready,
            window.aim[i] if how else ship.position, -1 if how == _FLUSH else ship.start,
        )  # fmt: skip
        if start != ship.start or position != ship.position:
            undo[changed, 0] = i
            undo[changed, 1] = ship.start
            undo[changed, 2] = ship.position
            undo[changed, 3] = ship.quay
            changed += 1
            begin, end = min(begin, start, ship.start), max(end, max(start, ship.start) + ship.stay)
            cost += ship.price * (start - ship.start)
            late += max(start, ship.latest) - max(ship.start, ship.latest)
            rise += (
                state.fine * state.stay * (int(start > ship.latest) - int(ship.start > ship.latest))
            )
            ship.start = start
            ship.position = position
            ship.quay = quay
            hopeless = k > last and cost + rise + state.fine * late > allowed + state.slack
            if hopeless or start + ship.stay > state.horizon:
                rise = np.inf
                break
    for i in trial[first : last + 1]:
        window.moved[i] = 0
    if changed and cost + rise + state.fine * late <= allowed:
        state.cost += cost
        state.late += late
        for i in trial:
            window.aim[i] = calls[i].start
        sort_by(trial[state.fixed :], len(trial) - state.fixed, window.aim)
        copy(trial, window.order)
        if (state.late, state.cost) < (state.best_late, state.best_cost):
            state.best_late = state.late
            state.best_cost = state.cost
            for i in trial:
                best = window.best[i]
                best.start = calls[i].start
                best.position = calls[i].position
                best.quay = calls[i].quay
    else:
        for k in range(changed):
            ship = calls[undo[k, 0]]
            ship.start = undo[k, 1]
            ship.position = undo[k, 2]
            ship.quay = undo[k, 3]
        for k in range(first, last + 1):
            trial[k] = window.order[k]


@kernel
def anneal(harbour: Harbour, window: Window, rng: np.ndarray, moves: int) -> None:
    """Try so many moves at the window's temperature."""
    copy(window.order, window.trial)
    for _ in range(moves):
        _attempt(harbour, window, rng)
