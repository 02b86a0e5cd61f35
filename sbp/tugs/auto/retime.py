"""Optimal start times for an order and its crews.

Once it is decided in which gaps a tug goes home, the cost is linear in the starts, and every
constraint bounds a difference of two starts. That is the dual of a minimum-cost flow, solved here
by successive shortest paths with the starts as potentials. The decisions are then improved one
at a time.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, copy, ints, kernel, registers, step
from sbp.core.steps import NEVER
from sbp.tugs.model import Day, Plan, ceiling, gap_cost, shift_room
from sbp.tugs.timing import Links, least_gap, price

_STEPS_A_SECOND = 3e8
_SETTLING = 10  # steps for each node of a search, besides one for each node that is passed over
_LEAST_SECONDS = 0.05


class Network(NamedTuple):
    """Node n is time zero. Arc e says time[head[e]] >= time[tail] + lag[e]; e ^ 1 is its reverse."""

    first: np.ndarray
    following: np.ndarray
    head: np.ndarray
    lag: np.ndarray
    room: np.ndarray
    time: np.ndarray
    demand: np.ndarray  # a start's coefficient in the cost
    distance: np.ndarray
    via: np.ndarray
    reached: np.ndarray
    state: Registers  # the arcs so far; the flows solved; the steps of work that are still allowed


def allowance(seconds: float) -> int:
    """About as many steps of work as fit in this time. A day of some hundred ships needs no more."""
    return int(min(NEVER, max(_LEAST_SECONDS, seconds) * _STEPS_A_SECOND))


def new_network(day: Day) -> Network:
    """Allocate the graph."""
    nodes = len(day.ship) + 1
    following, head, lag, room = ints(4, 2 * (5 * nodes + int(day.need.sum())))
    first, time, demand, via, reached = ints(5, nodes)
    state = registers(arcs=0, solves=0, allowed=NEVER)
    return Network(
        first,
        following,
        head,
        lag,
        room,
        time,
        demand,
        ints(nodes, fill=NEVER),
        via,
        reached,
        state,
    )


@step
def _require(net: Network, tail: int, head: int, lag: int) -> None:
    for e in range(net.state.arcs, net.state.arcs + 2):
        net.head[e] = head
        net.lag[e] = lag
        net.room[e] = 0 if e & 1 else NEVER
        net.following[e] = net.first[tail]
        net.first[tail] = e
        tail, head, lag = head, tail, -lag
    net.state.arcs += 2


@step
def _build(day: Day, plan: Plan, links: Links, net: Network, flipped: int, draw: int) -> None:
    """A gap is charged in full if it is now, but that numbered `flipped` changes sides, for all its tugs.

    With a `draw`, its bits decide instead.
    """
    n, width = plan.crew.shape
    net.first[:] = -1
    net.demand[:] = 0
    net.state.arcs = net.time[n] = 0
    for o in range(n):
        net.time[o] = plan.start[o]
        release = day.release[o]
        deadline = day.deadline[o]
        net.demand[o] += day.weight[o]
        net.demand[n] -= day.weight[o]
        for k in range(day.need[o]):
            a = links.before[o, k]
            tug = plan.crew[o, k]
            if a >= n:
                release = max(release, day.opening[tug, day.source[o]])
            else:
                _require(net, a, o, day.duration[a] + day.sailing[day.target[a], day.source[o]])
            waits = plan.start[o] - plan.start[a] - day.duration[a] < ceiling(
                day, a, tug, day.source[o]
            )
            for shift in range(day.shifts.shape[1] * day.rules.shifts):  # it keeps to this one
                low, high = shift_room(day, o, tug, shift)
                if low <= plan.start[o] <= high:
                    release = max(release, low)
                    deadline = min(deadline, high)
                    waits &= plan.start[a] >= day.shifts[tug, shift, 0]
            if draw and a < n:
                waits = draw >> (7 * a + o) % 50 & 1 == 1
            if waits != (o == flipped // width and a == links.before[o, flipped % width]):
                net.demand[o] += day.rules.rate
                net.demand[min(a, n)] -= day.rules.rate
        _require(net, n, o, release)
        _require(net, o, n, -deadline)
        for side in range(2 * day.rules.berths):
            if links.ahead[o, side] >= 0:
                _require(net, links.ahead[o, side], o, day.duration[links.ahead[o, side]])
        if o and day.ship[o - 1] == day.ship[o]:
            _require(net, o - 1, o, day.ready[o] - day.ready[o - 1])


@step
def _shift(net: Network, source: int) -> int:
    """Dijkstra over the arcs' slack, up to the first node with demand, which is returned.

    The nodes nearer than that one move later, just enough to take the slack out of its path.
    """
    distance = net.distance
    reached = net.reached
    distance[source] = 0
    reached[0] = source
    settled = 0
    count = 1
    node = source
    while settled < count:
        pick = settled
        for k in range(settled + 1, count):
            if distance[reached[pick]] == distance[node]:  # none is nearer than the last one
                break
            if distance[reached[k]] < distance[reached[pick]]:
                pick = k
        net.state.allowed -= _SETTLING + pick - settled
        node = reached[pick]
        reached[pick] = reached[settled]
        reached[settled] = node
        settled += 1
        if net.demand[node] > 0:
            break
        e = net.first[node]
        while e >= 0:
            head = net.head[e]
            length = distance[node] + net.time[head] - net.time[node] - net.lag[e]
            if net.room[e] and length < distance[head]:
                if distance[head] == NEVER:
                    reached[count] = head
                    count = count + 1
                distance[head] = length
                net.via[head] = e
            e = net.following[e]
    farthest = distance[node]
    for k in range(count):
        net.time[reached[k]] += max(0, farthest - distance[reached[k]])
        distance[reached[k]] = NEVER
    return node


@step
def _solve(net: Network, start: np.ndarray) -> None:
    """Of all the optimal starts, find the earliest: ships should not wait for nothing.

    The starts are valid all along, so it simply ends if its allowance is used up.
    """
    zero = len(net.time) - 1
    for turn in range(zero + 2):
        source = min(turn, zero)
        e = net.first[zero] if turn == zero else -1
        while e >= 0:  # most ships that pay for waiting do not wait: their paths need no search
            node = net.head[e]
            if net.time[node] - net.time[zero] == net.lag[e]:
                amount = max(0, min(net.demand[node], -net.demand[zero], net.room[e]))
                net.demand[zero] += amount
                net.demand[node] -= amount
                net.room[e] -= amount
                net.room[e ^ 1] += amount
            e = net.following[e]
        while (net.demand[source] < 0 or turn > zero) and net.state.allowed > 0:
            node = _shift(net, source)
            if turn > zero:  # with no demand left, this has pulled every node up to time zero
                break
            amount = min(-net.demand[source], net.demand[node])
            back = node
            while back != source:
                amount = min(amount, net.room[net.via[back]])
                back = net.head[net.via[back] ^ 1]
            net.demand[source] += amount
            net.demand[node] -= amount
            while node != source:
                e = net.via[node]
                net.room[e] -= amount
                net.room[e ^ 1] += amount
                node = net.head[e ^ 1]
    for o in range(zero):
        start[o] = net.time[o] - net.time[zero]
    net.state.solves += 1


@step
def _gaps_to_flip(day: Day, plan: Plan, thorough: bool) -> int:
    return plan.crew.size if thorough and day.rules.returns else 0


@kernel
def retime(day: Day, plan: Plan, links: Links, net: Network, thorough: bool, draw: int) -> int:
    """Improve the valid starts of a whole linked plan, and return its cost.

    If `thorough`, also try deciding each gap that is longer than it need be the other way. Some
    gains need several decisions changed at once, so a `draw` of random bits may replace them first.
    """
    n, width = plan.crew.shape
    draw *= day.rules.returns
    cost = NEVER if draw else price(day, plan, links, n, plan.start)[0]
    flipped = -1
    while flipped < _gaps_to_flip(day, plan, thorough):
        worth_trying = flipped < 0
        o = flipped // width
        k = flipped % width
        if flipped >= 0 and k < day.need[o]:
            a = links.before[o, k]
            tug = plan.crew[o, k]
            worth_trying = gap_cost(day, plan.start, a, tug, o, plan.start[o]) > least_gap(
                day, a, tug, day.source[o]
            )
        if worth_trying:
            _build(day, plan, links, net, flipped, draw)
            _solve(net, links.trial)
            draw = 0
            trial = price(day, plan, links, n, links.trial)[0]
            if trial < cost or (trial == cost and flipped < 0):
                copy(links.trial, plan.start)
            if trial < cost:
                cost = trial
                flipped = -2
        flipped += 1
    return cost
