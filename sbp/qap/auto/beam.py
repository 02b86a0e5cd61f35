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
    pull, order = np.zeros(n), ints(n)
    pull[first] = 1
    for depth in range(n):
        i = order[depth] = pull.argmax()
        pull[graph.partner[graph.first[i] : graph.first[i + 1]]] += n * n - depth
        pull[i] = -np.inf
    costs, prices = np.zeros((2, width), graph.linear.dtype), np.zeros_like(graph.linear[0])
    places = np.zeros((2, width, n), np.int16)
    state = registers(depth=0, member=0, parents=1, children=0)
    return Beam(order, np.argsort(order), costs, ints(2, width), places, prices, ints(n), state)


@step
def _keep(beam: Beam, side: int, location: int) -> None:
    """Add a child to the heap; if that is full, in place of the dearest."""
    state, costs, moves, cost = (
        beam.state,
        beam.costs[side],
        beam.moves[side],
        beam.prices[location],
    )
    if state.children < len(costs):
        at = state.children
        state.children += 1
        while at > 0 and costs[(at - 1) // 2] < cost:
            above = (at - 1) // 2
            costs[at], moves[at], at = costs[above], moves[above], above
    else:
        at = 0
        while 2 * at + 1 < len(costs):
            under = 2 * at + 1
            under += under + 1 < len(costs) and costs[under + 1] > costs[under]
            if costs[under] <= cost:
                break
            costs[at], moves[at], at = costs[under], moves[under], under
    costs[at], moves[at] = cost, state.member * len(beam.order) + location


@kernel
def grow(graph: Graph, beam: Beam, rng: np.ndarray, count: int) -> None:
    """Make up to `count` expansions. The beam is finished when `state.depth` is n."""
    state, prices, taken, n = beam.state, beam.prices, beam.taken, len(beam.order)
    for _ in range(count):
        if state.depth == n:
            return
        depth, side, facility = state.depth, state.depth % 2, beam.order[state.depth]
        move, places = beam.moves[side, state.member], beam.places[side, state.member]
        parent, cost = beam.places[1 - side, move // n], beam.costs[side, state.member]
        for k in range(n):
            prices[k], taken[k] = cost + graph.linear[facility, k], 0
        for d in range(depth):
            places[d] = parent[d] if d < depth - 1 else move % n
            taken[np.uintp(places[d])] = 1
        for e in range(graph.first[facility], graph.first[facility + 1]):
            placed = beam.rank[graph.partner[e]]
            for t in range(len(graph.weight) if placed < depth else 0):
                weight, distance = graph.weight[t, e], graph.distance[t, places[placed]]
                for k in range(n):
                    prices[k] += weight * distance[k]
        children, start = beam.costs[1 - side], below(rng, n)
        for k in range(start - n, start):
            if (state.children < len(children) or prices[k] < children[0]) and not taken[k]:
                _keep(beam, 1 - side, k % n)
        state.member += 1
        if state.member == state.parents:
            state.depth += 1
            state.member, state.parents, state.children = 0, state.children, 0


def cheapest(beam: Beam) -> np.ndarray:
    """The best assignment of a finished beam."""
    n = len(beam.order)
    parent, last = divmod(beam.moves[n % 2, beam.costs[n % 2, : beam.state.parents].argmin()], n)
    return np.append(beam.places[1 - n % 2, parent, :-1].astype(np.int64), last)[beam.rank]


class Grower:
    """One beam after another, each from a random facility and half as wide again as the last."""

    def __init__(self, graph: Graph, keeper: Keeper, rng: np.ndarray) -> None:
        self._keeper, self._graph, self._rng = keeper, graph, rng
        self._draw, self._width, self._left = np.random.default_rng(rng).integers, 16, 0
        self._beam: Beam | None = None

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        graph, n = self._graph, len(self._keeper.best)
        if self._beam is None:
            first = int(graph.partner[self._draw(len(graph.partner))])
            self._beam, self._left = new_beam(graph, self._width, first), self._width * n
            self._width = min(self._width * 3 // 2, _MOST_PLACES // n)
        count = min(count, math.ceil(self._left / _EXPANSIONS))
        grow(graph, self._beam, self._rng, count * _EXPANSIONS)
        self._left -= count * _EXPANSIONS
        if self._left <= 0:
            p, self._beam = graph.turned(cheapest(self._beam)), None
            self._keeper.offer(p, self._keeper.task.model.cost(p))
        return count
