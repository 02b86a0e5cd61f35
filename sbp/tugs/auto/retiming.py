"""Optimal start times for an order, its crews, and the gaps in which tugs go home.

In each gap a tug either waits, and is charged for all of it, or goes home, at a fixed cost. Once
that is decided the best starts t solve

    minimise the sum of demand[o] t[o], such that t[head] - t[tail] >= lag for every arc.

That is the dual of a minimum-cost flow, solved here by successive shortest paths with the starts as
potentials (Ahuja, Magnanti and Orlin, 1993, chapter 9).
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import ZERO, copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.steps import NEVER
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import Day, Plan, gap_cap, starts_in_shift
from sbp.tugs.model.timing import Links, price

AS_THEY_ARE = 0  # in place of random choices of the gaps in which tugs wait
RANDOM_BITS = 50  # of such choices
_BIT_STRIDE = 7  # the gap from job a to job o has bit 7a + o, so all the tugs in it choose alike
_WORK_A_SECOND = 3e8
_SETTLING = 10  # units of work for each node of a search, besides one for each node passed over
_LEAST_SECONDS = 0.05
_ARCS_OF_A_NODE = 5  # release, deadline, its ship, two berths; besides its tugs' and leaders'


class Counts(Record):
    """The size of the network, and the work that is left for it."""

    arcs: int = 0  # so far
    allowed: int = NEVER  # the units of work that may still be done


class Network(NamedTuple):
    """A node for each operation, and a last one for time zero. Arc e ^ 1 is the reverse of e."""

    first_arc: np.ndarray  # [node]: the first arc from it, or NONE
    next_arc: np.ndarray  # [arc]: the next with the same tail, or NONE
    head: np.ndarray  # [arc]: the node that it leads to
    lag: np.ndarray  # [arc]: the least that its head starts after its tail
    residual: np.ndarray  # [arc]: how much more flow it can take
    time: np.ndarray  # [node]: its potential, which is its start plus that of time zero
    demand: np.ndarray  # [node]: its start's coefficient in the cost, less the flow that has come
    distance: np.ndarray  # [node]: from the source of a search; NEVER between two searches
    via: np.ndarray  # [node]: the last arc of the shortest path to it
    reached: np.ndarray  # [k]: the nodes that the search has met, the settled ones first
    counts: Counts


def allowance(seconds: float) -> int:
    """About as much work as fits in this time. A day of some hundred ships needs no more."""
    return int(min(NEVER, max(_LEAST_SECONDS, seconds) * _WORK_A_SECOND))


def new_network(day: Day) -> Network:
    """Allocate the graph."""
    nodes = len(day.ship) + 1
    arcs = 2 * (_ARCS_OF_A_NODE * nodes + int(day.need.sum()) + int((day.leaders != NONE).sum()))
    return Network(
        first_arc=ints(nodes),
        next_arc=ints(arcs),
        head=ints(arcs),
        lag=ints(arcs),
        residual=ints(arcs),
        time=ints(nodes),
        demand=ints(nodes),
        distance=ints(nodes, fill=NEVER),
        via=ints(nodes),
        reached=ints(nodes),
        counts=Counts(),
    )


@step
def _add_arc(net: Network, tail: int, head: int, lag: int) -> None:
    """Let one node start at least so long after another: an arc with no limit, and its reverse."""
    residual = NEVER
    for e in range(net.counts.arcs, net.counts.arcs + 2):
        net.head[e] = head
        net.lag[e] = lag
        net.residual[e] = residual
        net.next_arc[e] = net.first_arc[tail]
        net.first_arc[tail] = e
        tail, head = head, tail
        lag = -lag
        residual = 0
    net.counts.arcs += 2


@step
def _build(day: Day, plan: Plan, links: Links, net: Network, choices: int) -> None:
    """The network in which each tug waits where it does now, or as `choices` says, in its shifts."""
    n = len(day.ship)
    net.first_arc[:] = NONE
    net.demand[:] = 0
    net.counts.arcs = 0
    net.time[n] = 0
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
                release = max(release, day.first_arrival[tug, day.source[o]])
            else:
                _add_arc(net, a, o, day.duration[a] + day.sailing[day.target[a], day.source[o]])
            gap = plan.start[o] - plan.start[a] - day.duration[a]
            waits = gap < gap_cap(day, a, tug, day.source[o])
            if day.rules.has_shifts:
                for shift in range(day.shifts.shape[1]):
                    low, high = starts_in_shift(day, o, tug, shift)
                    if low <= plan.start[o] <= high:
                        release = max(release, low)
                        deadline = min(deadline, high)
                        waits &= plan.start[a] >= day.shifts[tug, shift, 0]
            if choices != AS_THEY_ARE and a < n:
                bit = (_BIT_STRIDE * a + o) % RANDOM_BITS
                waits = (choices >> bit) & 1 == 1
            if waits:
                net.demand[o] += day.rules.rate
                net.demand[min(a, n)] -= day.rules.rate
        _add_arc(net, n, o, release)
        _add_arc(net, o, n, -deadline)
        if day.rules.exclusive_berths:
            for side in range(2):
                ahead = links.ahead[o, side]
                if ahead != NONE:
                    _add_arc(net, ahead, o, day.duration[ahead])
        for leader in day.leaders[o]:
            if leader != NONE:
                _add_arc(net, leader, o, ZERO)
        if o > 0 and day.ship[o - 1] == day.ship[o]:
            _add_arc(net, o - 1, o, day.offset[o] - day.offset[o - 1])


@step
def _shortest_path(net: Network, source: int) -> int:
    """Dijkstra's algorithm over the arcs' slack, up to the first node with demand. Returns that.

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
        net.counts.allowed -= _SETTLING + pick - settled
        node = reached[pick]
        reached[pick] = reached[settled]
        reached[settled] = node
        settled += 1
        if net.demand[node] > 0:
            break
        e = net.first_arc[node]
        while e >= 0:  # not NONE; in this form it spares numba's test for a negative index
            head = net.head[e]
            length = distance[node] + net.time[head] - net.time[node] - net.lag[e]
            if net.residual[e] and length < distance[head]:
                if distance[head] == NEVER:
                    reached[count] = head
                    count += 1
                distance[head] = length
                net.via[head] = e
            e = net.next_arc[e]
    farthest = distance[node]
    for k in range(count):
        net.time[reached[k]] += max(0, farthest - distance[reached[k]])
        distance[reached[k]] = NEVER
    return node


@step
def _augment(net: Network, source: int, sink: int) -> None:
    """Send as much flow as can go along the path that was just found."""
    amount = min(-net.demand[source], net.demand[sink])
    node = sink
    while node != source:
        amount = min(amount, net.residual[net.via[node]])
        node = net.head[net.via[node] ^ 1]
    net.demand[source] += amount
    net.demand[sink] -= amount
    node = sink
    while node != source:
        e = net.via[node]
        net.residual[e] -= amount
        net.residual[e ^ 1] += amount
        node = net.head[e ^ 1]


@step
def _fill_tight_arcs(net: Network, source: int) -> None:
    """Send flow over the arcs from a node that have no slack. Such paths need no search."""
    e = net.first_arc[source]
    while e >= 0:
        node = net.head[e]
        if net.time[node] - net.time[source] == net.lag[e]:
            amount = max(0, min(net.demand[node], -net.demand[source], net.residual[e]))
            net.demand[source] += amount
            net.demand[node] -= amount
            net.residual[e] -= amount
            net.residual[e ^ 1] += amount
        e = net.next_arc[e]


@step
def _solve(net: Network, start: np.ndarray) -> None:
    """Of all the optimal starts, find the earliest: ships should not wait for nothing.

    The starts are valid all along, so it simply ends if its allowance is used up.
    """
    zero = len(net.time) - 1
    for source in range(zero + 1):
        if source == zero:  # most ships that pay for waiting do not wait
            _fill_tight_arcs(net, zero)
        while net.demand[source] < 0 and net.counts.allowed > 0:
            _augment(net, source, _shortest_path(net, source))
    if net.counts.allowed > 0:  # with no demand left, this pulls every node up to time zero
        _shortest_path(net, zero)
    for o in range(zero):
        start[o] = net.time[o] - net.time[zero]


@kernel
def retime(day: Day, plan: Plan, links: Links, net: Network, choices: int) -> int:
    """Improve the valid starts of a whole linked plan, and return its cost.

    New starts can change where a tug goes home, so the flow is solved again while that gains. Some
    gains need several of those decisions changed at once. So unless `choices` is AS_THEY_ARE, its
    random bits make the first decisions, and the cost may rise.
    """
    n = len(day.ship)
    if not day.rules.may_return:
        choices = AS_THEY_ARE
    cost = price(day, plan, links, n, plan.start)[0] if choices == AS_THEY_ARE else NEVER
    while True:
        _build(day, plan, links, net, choices)
        _solve(net, links.trial)
        choices = AS_THEY_ARE
        trial, _ = price(day, plan, links, n, links.trial)
        if trial <= cost:
            copy(links.trial, plan.start)
        if trial >= cost:
            return cost
        cost = trial
