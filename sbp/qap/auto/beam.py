"""Beam search: grow assignments along the flows, and keep the cheapest at each size.

To expand a partial assignment is to try the next facility at each of its vacant locations.
"""

import math
from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, ints, kernel, registers, step
from sbp.core.rng import below
from sbp.qap.auto.graph import Graph
from sbp.qap.model import Keeper

_EXPANSIONS = 16  # in an iteration
_MOST_PLACES = 2**22  # the greatest width, times n


class Beam(NamedTuple):
    """Two generations, on the sides `depth % 2` and the other. Each is a heap, dearest first."""

    order: np.ndarray  # of placing the facilities
    rank: np.ndarray  # its inverse
    costs: np.ndarray  # [side, member]
    moves: np.ndarray  # [side, member]: its parent * n + its last location
    places: np.ndarray  # [side, member, depth]
    prices: np.ndarray
    taken: np.ndarray
    state: Registers


def new_beam(graph: Graph, width: int, first: int) -> Beam:
    """From `first` on, take the facility with most partners placed; of those, the first reached.

    That closes the cycles of the flows early, which is what exposes a wrong placement.
    """
    n = len(graph.linear)
    pull = np.zeros(n)
    order = ints(n)
    pull[first] = 1
    for depth in range(n):
        i = order[depth] = pull.argmax()
        pull[graph.partner[graph.first[i] : graph.first[i + 1]]] += n * n - depth
        pull[i] = -np.inf
    costs = np.zeros((2, width), graph.linear.dtype)
    prices = np.zeros_like(graph.linear[0])
    places = np.zeros((2, width, n), np.int16)
    state = registers(depth=0, member=0, parents=1, children=0)
    return Beam(order, np.argsort(order), costs, ints(2, width), places, prices, ints(n), state)


@step
def _keep(beam: Beam, side: int, location: int) -> None:
    """Add a child to the heap; if that is full, in place of the dearest."""
    state = beam.state
    costs = beam.costs[side]
    moves = beam.moves[side]
    cost = beam.prices[location]
    if state.children < len(costs):
        at = state.children
        state.children += 1
        while at > 0 and costs[(at - 1) // 2] < cost:
            above = (at - 1) // 2
            costs[at] = costs[above]
            moves[at] = moves[above]
            at = above
    else:
        at = 0
        while 2 * at + 1 < len(costs):
            under = 2 * at + 1
            under += under + 1 < len(costs) and costs[under + 1] > costs[under]
            if costs[under] <= cost:
                break
            costs[at] = costs[under]
            moves[at] = moves[under]
            at = under
    costs[at] = cost
    moves[at] = state.member * len(beam.order) + location


@kernel
def grow(graph: Graph, beam: Beam, rng: np.ndarray, count: int) -> None:
    """Make up to `count` expansions. The beam is finished when `state.depth` is n."""
    state = beam.state
    prices = beam.prices
    taken = beam.taken
    n = len(beam.order)
    for _ in range(count):
        if state.depth == n:
            return
        depth = state.depth
        side = state.depth % 2
        facility = beam.order[state.depth]
        move = beam.moves[side, state.member]
        places = beam.places[side, state.member]
        parent = beam.places[1 - side, move // n]
        cost = beam.costs[side, state.member]
        for k in range(n):
            prices[k] = cost + graph.linear[facility, k]
            taken[k] = 0
        for d in range(depth):
            places[d] = parent[d] if d < depth - 1 else move % n
            taken[np.uintp(places[d])] = 1
        for e in range(graph.first[facility], graph.first[facility + 1]):
            placed = beam.rank[graph.partner[e]]
            for t in range(len(graph.weight) if placed < depth else 0):
                weight = graph.weight[t, e]
                distance = graph.distance[t, places[placed]]
                for k in range(n):
                    prices[k] += weight * distance[k]
        children = beam.costs[1 - side]
        start = below(rng, n)
        for k in range(start - n, start):
            if (state.children < len(children) or prices[k] < children[0]) and not taken[k]:
                _keep(beam, 1 - side, k % n)
        state.member += 1
        if state.member == state.parents:
            state.depth += 1
            state.member = 0
            state.parents = state.children
            state.children = 0


def cheapest(beam: Beam) -> np.ndarray:
    """The best assignment of a finished beam."""
    n = len(beam.order)
    parent, last = divmod(beam.moves[n % 2, beam.costs[n % 2, : beam.state.parents].argmin()], n)
    return np.append(beam.places[1 - n % 2, parent, :-1].astype(np.int64), last)[beam.rank]


class Grower:
    """One beam after another, each from a random facility and half as wide again as the last."""

    def __init__(self, graph: Graph, keeper: Keeper, rng: np.ndarray) -> None:
        self._keeper = keeper
        self._graph = graph
        self._rng = rng
        self._draw = np.random.default_rng(rng).integers
        self._width = 16
        self._left = 0
        self._beam: Beam | None = None

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        graph = self._graph
        n = len(self._keeper.best)
        if self._beam is None:
            first = int(graph.partner[self._draw(len(graph.partner))])
            self._beam = new_beam(graph, self._width, first)
            self._left = self._width * n
            self._width = min(self._width * 3 // 2, _MOST_PLACES // n)
        count = min(count, math.ceil(self._left / _EXPANSIONS))
        grow(graph, self._beam, self._rng, count * _EXPANSIONS)
        self._left -= count * _EXPANSIONS
        if self._left <= 0:
            p = graph.turned(cheapest(self._beam))
            self._beam = None
            self._keeper.offer(p, self._keeper.task.model.cost(p))
        return count
