"""A lower bound that knows the time, for days on which ships may wait little or at a price.

Drop the rule that each operation gets its crew, and pay a tug a reward for each job instead. The
tugs are then independent: each takes its most profitable route through the day, and pays its share
of the waiting. Whatever the rewards, their sum less the profits is a bound (a Lagrangian
relaxation). They are tuned by the volume algorithm of Barahona and Anbil (2000).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import Registers, ints, kernel, registers, step
from sbp.tugs.model import Day, kinds_of_tug, next_on_duty, shortest_trips

_WIDTHS = (240, 1500)  # the starts of one operation that are kept, at least and at most
_ROUNDS = 250
_WORK = 8e8  # steps of all the sweeps together


class Routes(NamedTuple):
    """A node is an operation with a start. Nodes are in order of time."""

    operation: np.ndarray
    time: np.ndarray
    sailing: np.ndarray
    most: np.ndarray  # the greatest reward at which the starts that have no node do not pay
    previous: np.ndarray  # of each node, on the best route to it; -1 for none
    value: np.ndarray  # [time, place]: the least cost so far, less the time; last, that at the base
    origin: np.ndarray  # and the node that it comes from
    lowest: np.ndarray  # of each operation, over its earlier nodes
    reward: np.ndarray
    trial: np.ndarray
    unserved: np.ndarray  # each operation's need less its visits
    direction: np.ndarray
    state: Registers


@step
def _offer(routes: Routes, time: int, place: int, value: float, node: int) -> None:
    t = np.uintp(time)
    p = np.uintp(place)
    if value < routes.value[t, p]:
        routes.value[t, p] = value
        routes.origin[t, p] = node


@step
def _best_route(day: Day, routes: Routes, tug: int, count: int) -> float:
    """The least cost of a tug's day, less its rewards. So many tugs take that route."""
    value = routes.value
    origin = routes.origin
    sailing = routes.sailing
    base = day.base[tug]
    home = value.shape[1] - 1
    now = 0
    best = 0.0
    last = -1
    value[:] = np.inf
    routes.lowest[:] = np.inf
    value[0, home] = 0.0
    origin[0, home] = -1
    for node in range(len(routes.time)):
        o = routes.operation[node]
        time = routes.time[node]
        gain = routes.trial[o] - day.weight[o] * (time - day.due[o]) / (
            day.rules.rate * day.need[o]
        )
        if not day.eligible[o, tug] or (routes.state.cut and gain <= 0):
            continue
        if day.rules.shifts and next_on_duty(day, o, tug, time) != time:
            continue
        while now < time:
            for place in range(home + 1):
                _offer(routes, now + 1, place, value[now, place], origin[now, place])
            now += 1
        source = day.source[o]
        out = sailing[base, day.source[o]]
        cost = value[time, source]
        routes.previous[node] = origin[time, source]
        if out <= time and value[time - out, home] + out - time < cost:
            cost = value[time - out, home] + out - time
            routes.previous[node] = origin[time - out, home]
        cost -= gain
        if cost < routes.lowest[o]:  # otherwise an earlier start is at least as good
            routes.lowest[o] = cost
            finish = time + day.duration[o]
            for place in range(home):
                _offer(routes, finish + sailing[day.target[o], place], place, cost, node)
            back = finish + sailing[day.target[o], base]
            if day.rules.returns or day.rules.shifts:
                _offer(routes, back, home, cost + back, node)
            if cost + back < best:
                best = cost + back
                last = node
    while last >= 0:
        routes.unserved[routes.operation[last]] -= count
        last = routes.previous[last]
    return best


@kernel
def _ascend(day: Day, routes: Routes, kinds: np.ndarray, count: int) -> None:
    state = routes.state
    n = len(day.ship)
    for _ in range(count):
        norm = 1e-9
        bound = 0.0
        for o in range(n):
            norm += routes.direction[o] * routes.direction[o]
        for o in range(n):
            move = state.stride * 0.05 * day.rules.constant / norm * routes.direction[o]
            routes.trial[o] = min(routes.reward[o] + move, routes.most[o])
            routes.unserved[o] = day.need[o]
            bound += day.need[o] * routes.trial[o]
        for k in range(len(kinds)):
            bound += kinds[k, 1] * _best_route(day, routes, kinds[k, 0], kinds[k, 1])
        state.done += 1
        share = max(0.01, 1 / (1 + state.done / 6))
        agreement = 0.0
        for o in range(n):
            agreement += routes.direction[o] * routes.unserved[o]
            routes.direction[o] += share * (routes.unserved[o] - routes.direction[o])
        if bound > state.bound:
            state.bound, state.stride = (
                bound,
                min(2.0, state.stride * (1.3 if agreement > 0 else 1)),
            )
            for o in range(n):
                routes.reward[o] = routes.trial[o]
        else:
            state.stride *= 0.94


def timed_bound(day: Day, hurry: Callable[[], Any]) -> int:
    """A bound on the cost of a whole day; 0 if it has too many starts, or they are free."""
    n = len(day.ship)
    kinds = np.array([(tugs[0], len(tugs)) for tugs in kinds_of_tug(day)])
    duration = day.duration[:n]
    share = day.weight / (day.rules.rate * day.need)
    # Late starts are left out. They should cost a tug more than doing the job alone from its base.
    trip = day.sailing[day.base][:, day.source] + day.sailing[day.target[:n]][:, day.base].T
    dear = ((duration + trip.min(axis=0)) / share.clip(1e-9)).clip(*_WIDTHS).astype(np.int64)
    width = np.minimum(day.deadline - day.release + 1, dear)
    cut = day.release + width <= day.deadline
    span = int((day.release + width + duration).max() + day.sailing.max()) + 1
    work = len(kinds) * (span * (len(day.sailing) + 1) + int(width.sum()))
    rounds = min(_ROUNDS, int(_WORK / work))
    if rounds < 100 or (cut & (day.weight == 0)).any() or not duration.all() or hurry():
        return 0
    # Jobs that do not pay can be left out of a route only if no job is a short cut.
    sailing = day.sailing.copy()
    if cut.any():
        np.minimum.at(sailing, (day.source, day.target[:n]), duration)
        sailing = shortest_trips(sailing)
    operation = np.repeat(np.arange(n), width)
    time = (
        day.release[operation] + np.arange(len(operation)) - (np.cumsum(width) - width)[operation]
    )
    order = np.argsort(time, kind="stable")
    most = np.where(cut, share * (day.release + width - day.due), np.inf)
    reward = duration + (sailing[day.base][:, day.source].min(axis=0) + 0.0)
    grid = span, len(sailing) + 1
    routes = Routes(
        operation[order], time[order], sailing, most, ints(len(time)), np.zeros(grid), ints(*grid),
        np.zeros(n), reward, np.zeros(n), np.zeros(n), np.zeros(n),
        registers(bound=-np.inf, stride=0.3, done=0, cut=int(cut.any())),
    )  # fmt: skip
    while routes.state.done < rounds and not hurry():
        _ascend(day, routes, kinds, 5)
    return math.ceil(max(0, routes.state.bound) * int(day.rules.rate) * (1 - 1e-9) - 1e-6)
