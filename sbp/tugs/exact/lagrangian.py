"""A Lagrangian bound, for days on which ships may wait little or at a price.

Drop the rule that operation o gets need[o] tugs, and give it a multiplier u[o], which a tug earns by
doing it. The tugs are then independent. Each takes its cheapest route through the day, a shortest
path over pairs of an operation and a start, and pays its share of the waiting. For any u,

    L(u) = sum of need[o] u[o] + sum over tugs of the least (cost of a route - its multipliers)

is a lower bound. The volume algorithm (Barahona and Anbil, 2000) raises it: it steps along a running
average of the subgradients, which are each operation's need less the tugs that chose it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints, kernel, step
from sbp.core.record import Record
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import Day, kinds_of_tug, next_on_duty, shortest_trips

_FEWEST_STARTS = 240  # of one operation that are kept, if it has so many
_MOST_STARTS = 1500
_FEWEST_ITERATIONS = 100
_MOST_ITERATIONS = 250
_MOST_WORK = 8e8  # nodes and table entries, over all iterations
_SLICE = 5  # iterations between two looks at the clock
_AIM = 0.05  # a step aims to raise the bound by this share of the towing time, times its size
_FIRST_STEP = 0.3
_LARGEST_STEP = 2.0
_GROWTH = 1.3  # of the step size, after a good step
_SHRINKAGE = 0.94  # and after a failed one
_MEMORY = 6  # iterations, after which a new subgradient counts half in the average
_LEAST_SHARE = 0.01  # that it ever counts
_TINY = 1e-9
_SAFETY = 1e-6  # in cost units, against the noise of floats


class Ascent(Record):
    """Where the volume algorithm is."""

    truncated: bool  # whether some late starts have no node
    bound: float = -np.inf  # the best L(u) so far, in steps of a tug's time
    step_size: float = _FIRST_STEP
    iterations: int = 0


class Relaxation(NamedTuple):
    """A *node* is an operation with a start. Nodes are in order of time."""

    operation: np.ndarray  # [node]: its operation
    time: np.ndarray  # [node]: its start
    sailing: np.ndarray  # [place, place]: how long a trip takes at least
    previous: np.ndarray  # [node]: the one before it on the best route to it, or NONE
    value: np.ndarray  # [time, place]: the least cost so far, less the time; last, that at the base
    origin: np.ndarray  # [time, place]: the node that this value comes from, or NONE
    lowest: np.ndarray  # [operation]: the least value of its nodes so far
    multiplier: np.ndarray  # [operation]: the u of the best bound
    trial: np.ndarray  # [operation]: the u in hand
    cap: np.ndarray  # [operation]: the greatest u at which the starts that have no node do not pay
    subgradient: np.ndarray  # [operation]: at the u in hand
    direction: np.ndarray  # [operation]: the running average of the subgradients
    ascent: Ascent


@step
def _relax(graph: Relaxation, time: int, place: int, value: float, node: int) -> None:
    """Note a way to be at a place at a time, if it is the cheapest so far."""
    t = np.uintp(time)
    p = np.uintp(place)
    if value < graph.value[t, p]:
        graph.value[t, p] = value
        graph.origin[t, p] = node


@step
def _best_route(day: Day, graph: Relaxation, tug: int, count: int) -> float:
    """The least cost of a tug's day, less its multipliers. So many tugs take that route."""
    value = graph.value
    origin = graph.origin
    sailing = graph.sailing
    base = day.base[tug]
    home = value.shape[1] - 1
    now = 0
    best = 0.0
    last = NONE
    value[:] = np.inf
    graph.lowest[:] = np.inf
    value[0, home] = 0.0
    origin[0, home] = NONE
    for node in range(len(graph.time)):
        o = graph.operation[node]
        time = graph.time[node]
        waiting = day.weight[o] * (time - day.due[o]) / (day.rules.rate * day.need[o])
        gain = graph.trial[o] - waiting
        if not day.eligible[o, tug] or (graph.ascent.truncated and gain <= 0):
            continue
        if day.rules.has_shifts and next_on_duty(day, o, tug, time) != time:
            continue
        while now < time:  # the tug may stay where it is
            for place in range(home + 1):
                _relax(graph, now + 1, place, value[now, place], origin[now, place])
            now += 1
        source = day.source[o]
        out = sailing[base, source]
        cost = value[time, source]
        graph.previous[node] = origin[time, source]
        if out <= time and value[time - out, home] + out - time < cost:
            cost = value[time - out, home] + out - time
            graph.previous[node] = origin[time - out, home]
        cost -= gain
        if cost < graph.lowest[o]:  # otherwise an earlier start is at least as good
            graph.lowest[o] = cost
            finish = time + day.duration[o]
            for place in range(home):
                _relax(graph, finish + sailing[day.target[o], place], place, cost, node)
            back = finish + sailing[day.target[o], base]
            if day.rules.may_return or day.rules.has_shifts:
                _relax(graph, back, home, cost + back, node)
            if cost + back < best:
                best = cost + back
                last = node
    while last != NONE:
        graph.subgradient[graph.operation[last]] -= count
        last = graph.previous[last]
    return best


@kernel
def _ascend(day: Day, graph: Relaxation, tugs: np.ndarray, counts: np.ndarray) -> None:
    """Some iterations of the volume algorithm. Each of `tugs` stands for so many of its kind."""
    ascent = graph.ascent
    n = len(day.ship)
    for _ in range(_SLICE):
        norm = _TINY
        for o in range(n):
            norm += graph.direction[o] * graph.direction[o]
        length = ascent.step_size * _AIM * day.rules.fixed_tug_time / norm
        bound = 0.0
        for o in range(n):
            graph.trial[o] = min(graph.multiplier[o] + length * graph.direction[o], graph.cap[o])
            graph.subgradient[o] = day.need[o]
            bound += day.need[o] * graph.trial[o]
        for kind in range(len(tugs)):
            bound += counts[kind] * _best_route(day, graph, tugs[kind], counts[kind])
        ascent.iterations += 1
        share = max(_LEAST_SHARE, 1 / (1 + ascent.iterations / _MEMORY))
        agreement = 0.0
        for o in range(n):
            agreement += graph.direction[o] * graph.subgradient[o]
            graph.direction[o] += share * (graph.subgradient[o] - graph.direction[o])
        if bound > ascent.bound:
            ascent.bound = bound
            if agreement > 0:
                ascent.step_size = min(_LARGEST_STEP, ascent.step_size * _GROWTH)
            for o in range(n):
                graph.multiplier[o] = graph.trial[o]
        else:
            ascent.step_size *= _SHRINKAGE


def lagrangian_bound(day: Day, hurry: Callable[[], object]) -> int:
    """A bound on the cost of a whole day; 0 if it has too many starts, or they are free."""
    duration = day.duration[: len(day.ship)]
    kinds = kinds_of_tug(day)
    width = _starts_kept(day)
    truncated = day.release + width <= day.deadline
    span = int((day.release + width + duration).max() + day.sailing.max()) + 1
    work = len(kinds) * (span * (len(day.sailing) + 1) + int(width.sum()))
    iterations = min(_MOST_ITERATIONS, int(_MOST_WORK / work))
    free_waiting = (truncated & (day.weight == 0)).any()
    if iterations < _FEWEST_ITERATIONS or free_waiting or not duration.all() or hurry():
        return 0
    graph = _new_relaxation(day, width, truncated, span)
    tugs = np.array([kind[0] for kind in kinds])
    counts = np.array([len(kind) for kind in kinds])
    while graph.ascent.iterations < iterations and not hurry():
        _ascend(day, graph, tugs, counts)
    return math.ceil(max(0, graph.ascent.bound) * int(day.rules.rate) * (1 - _TINY) - _SAFETY)


def _delay_share(day: Day) -> np.ndarray:
    """[operation]: what a step of its delay costs each of its tugs, in steps of their time."""
    return day.weight / (day.rules.rate * day.need)


def _starts_kept(day: Day) -> np.ndarray:
    """[operation]: its number of nodes. A later start should cost more than a tug of its own."""
    n = len(day.ship)
    trips = day.sailing[day.base][:, day.source] + day.sailing[day.target[:n]][:, day.base].T
    break_even = (day.duration[:n] + trips.min(axis=0)) / _delay_share(day).clip(_TINY)
    kept = break_even.clip(_FEWEST_STARTS, _MOST_STARTS).astype(np.int64)
    return np.minimum(day.deadline - day.release + 1, kept)


def _new_relaxation(day: Day, width: np.ndarray, truncated: np.ndarray, span: int) -> Relaxation:
    n = len(day.ship)
    # Jobs that do not pay can be left out of a route only if no job is a short cut.
    sailing = shortest_trips(day) if truncated.any() else day.sailing
    operation = np.repeat(np.arange(n), width)
    first_node = np.cumsum(width) - width
    time = day.release[operation] + np.arange(len(operation)) - first_node[operation]
    order = np.argsort(time, kind="stable")
    grid = span, len(sailing) + 1
    return Relaxation(
        operation=operation[order],
        time=time[order],
        sailing=sailing,
        previous=ints(len(time)),
        value=np.zeros(grid),
        origin=ints(*grid),
        lowest=np.zeros(n),
        multiplier=day.duration[:n] + sailing[day.base][:, day.source].min(axis=0).astype(float),
        trial=np.zeros(n),
        cap=np.where(truncated, _delay_share(day) * (day.release + width - day.due), np.inf),
        subgradient=np.zeros(n),
        direction=np.zeros(n),
        ascent=Ascent(truncated=bool(truncated.any())),
    )
