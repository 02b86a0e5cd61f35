"""Beam search (Ow and Morton, 1988): grow assignments along the flows, one facility at each depth.

To *expand* a partial assignment is to try the next facility at each vacant location. Such a child costs

    its parent's cost + the linear cost + the cost of the facility's edges to those placed,

and only the cheapest children are kept: as many as the beam's *width*.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sbp.core.heap import keep_smallest
from sbp.core.jit import ints, kernel, step
from sbp.core.record import Record
from sbp.core.resumable import Phase, Phases
from sbp.core.rng import below
from sbp.qap.auto.sparse_graph import SparseGraph
from sbp.qap.model import Incumbent

_EXPANSIONS = 16  # in an iteration
_FIRST_WIDTH = 16
_MOST_ENTRIES = 2**22  # the greatest width, times n


class BeamState(Record):
    """The scalars of a `Beam`."""

    depth: int = 0  # facilities that the parents have placed
    parents: int = 1  # how many there are
    parent: int = 0  # the one to expand next
    children: int = 0  # kept so far


class Beam(NamedTuple):
    """Two *layers*: the parents in `depth % 2`, and their children in the other. Each is a heap."""

    order: np.ndarray  # [depth]: the facility that is placed there
    depth_of: np.ndarray  # [facility]: the inverse
    costs: np.ndarray  # [layer, member]
    origins: np.ndarray  # [layer, member]: its parent * n + its last location
    locations: np.ndarray  # [layer, member, depth]: written when the member is expanded
    child_costs: np.ndarray  # [location]: of the parent that is being expanded
    taken: np.ndarray  # [location]: 1 if that parent uses it, else 0
    state: BeamState


def _placing_order(graph: SparseGraph, first: int) -> np.ndarray:
    """From `first` on, take the facility with most partners placed; of those, the first reached.

    That closes the cycles of the flows early, which is what exposes a wrong placement.
    """
    n = len(graph.linear)
    priority = np.zeros(n)
    priority[first] = 1
    order = ints(n)
    for depth in range(n):
        i = order[depth] = priority.argmax()
        priority[graph.partner[graph.first_edge[i] : graph.first_edge[i + 1]]] += n * n - depth
        priority[i] = -np.inf
    return order


def new_beam(graph: SparseGraph, width: int, first: int) -> Beam:
    """A beam that holds the empty assignment, and will place the facility `first` first."""
    n = len(graph.linear)
    order = _placing_order(graph, first)
    return Beam(
        order=order,
        depth_of=np.argsort(order),
        costs=np.zeros((2, width), graph.linear.dtype),
        origins=ints(2, width),
        locations=np.zeros((2, width, n), np.int16),
        child_costs=np.zeros(n, graph.linear.dtype),
        taken=ints(n),
        state=BeamState(),
    )


@step
def _price_children(graph: SparseGraph, beam: Beam) -> None:
    """Write out the next parent's locations, and fill in `child_costs` and `taken`."""
    n = len(beam.order)
    depth = beam.state.depth
    parent = beam.state.parent
    layer = depth % 2
    facility = beam.order[depth]
    child_costs = beam.child_costs
    taken = beam.taken
    cost = beam.costs[layer, parent]
    for k in range(n):
        child_costs[k] = cost + graph.linear[facility, k]
        taken[k] = 0

    origin = beam.origins[layer, parent]
    inherited = beam.locations[1 - layer, origin // n]
    locations = beam.locations[layer, parent]
    for d in range(depth):
        locations[d] = inherited[d] if d < depth - 1 else origin % n
        taken[np.uintp(locations[d])] = 1

    for edge in range(graph.first_edge[facility], graph.first_edge[facility + 1]):
        placed_at = beam.depth_of[graph.partner[edge]]
        if placed_at < depth:
            for term in range(len(graph.weight)):
                weight = graph.weight[term, edge]
                distance = graph.distance[term, locations[placed_at]]
                for k in range(n):
                    child_costs[k] += weight * distance[k]


@kernel
def expand(graph: SparseGraph, beam: Beam, rng: np.ndarray, count: int) -> None:
    """Make up to `count` expansions. The beam is finished when `state.depth` is n."""
    state = beam.state
    child_costs = beam.child_costs
    taken = beam.taken
    n = len(beam.order)
    for _ in range(count):
        if state.depth == n:
            return
        _price_children(graph, beam)
        costs = beam.costs[1 - state.depth % 2]
        origins = beam.origins[1 - state.depth % 2]
        children = state.children
        start = below(rng, n)  # so that ties favour no location
        for place in range(start, start + n):
            k = place if place < n else place - n
            cost = child_costs[np.uintp(k)]
            if (children < len(costs) or cost < costs[0]) and not taken[np.uintp(k)]:
                children = keep_smallest(costs, origins, children, cost, state.parent * n + k)
        state.children = children
        state.parent += 1
        if state.parent == state.parents:
            state.depth += 1
            state.parent = 0
            state.parents = state.children
            state.children = 0


def cheapest(beam: Beam) -> np.ndarray:
    """The best assignment of a finished beam."""
    n = len(beam.order)
    layer = n % 2
    member = beam.costs[layer, : beam.state.parents].argmin()
    parent, last = divmod(beam.origins[layer, member], n)
    return np.append(beam.locations[1 - layer, parent, :-1].astype(np.int64), last)[beam.depth_of]


class BeamSearch:
    """One beam after another, each from a random facility and half as wide again as the last."""

    def __init__(self, graph: SparseGraph, incumbent: Incumbent, rng: np.ndarray) -> None:
        self._graph = graph
        self._incumbent = incumbent
        self._rng = rng
        self._phases = Phases(self._beams())

    def _beams(self) -> Iterator[Phase]:
        graph = self._graph
        n = len(graph.linear)
        generator = np.random.default_rng(self._rng)
        width = _FIRST_WIDTH
        while True:
            first = int(graph.partner[generator.integers(len(graph.partner))])
            beam = new_beam(graph, width, first)
            iterations = math.ceil(width * n / _EXPANSIONS)
            yield Phase(partial(self._expand, beam), iterations - 1)
            yield Phase(partial(self._finish_beam, beam), 1)
            width = min(width * 3 // 2, _MOST_ENTRIES // n)

    def _expand(self, beam: Beam, count: int) -> int:
        expand(self._graph, beam, self._rng, count * _EXPANSIONS)
        return count

    def _finish_beam(self, beam: Beam, count: int) -> int:
        """The beam's last iteration, which offers its result."""
        self._expand(beam, count)
        p = self._graph.translate(cheapest(beam))
        self._incumbent.offer(p, self._incumbent.task.model.cost(p))
        return count

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        return self._phases.advance(count)
