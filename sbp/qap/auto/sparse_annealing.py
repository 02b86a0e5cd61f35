"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on sparse flows.

At temperature T, an exchange is accepted if

    delta < T * (a random number from the exponential distribution).

Its delta is priced from the edges of its two facilities alone. An iteration tries one exchange for each
facility, mostly to a location near one of its partners; that choice is ours.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sbp.core.cooling import Cooling
from sbp.core.jit import copy, kernel, step
from sbp.core.resumable import Phase, Phases
from sbp.core.rng import below, exponential
from sbp.qap.auto.sparse_graph import SparseGraph, graph_cost
from sbp.qap.model import Incumbent
from sbp.qap.problem import Cost

_PLATEAU = 32  # iterations at one temperature
_FIRST_CYCLE = 1000  # iterations from hot to cold
_ANYWHERE = 8  # one trial in so many goes to any location
_HOPELESS = 12  # temperatures: a greater delta is refused without a draw

# The temperatures, as multiples of a typical flow times a typical difference of distances.
_HOT = 1.2  # among all locations
_COLD = 0.08  # among the nearest
_LEAST_COOLING = 4  # hot divided by cold
_MOST_COOLING = 300


class _Assignments(NamedTuple):
    """In the graph's roles."""

    p: np.ndarray  # [facility]: its location now
    facility_at: np.ndarray  # [location]: the inverse
    best: np.ndarray  # [facility]: its location in the last that beat the incumbent


@step
def exchange_delta(graph: SparseGraph, p: np.ndarray, r: int, s: int) -> Cost:
    """What exchanging two facilities would add to the cost."""
    delta = graph.linear[0, 0] * 0  # zero, in the matrices' type
    for i, other in ((r, s), (s, r)):
        here = np.uintp(p[i])
        there = np.uintp(p[other])
        if graph.has_linear:
            delta += graph.linear[i, there] - graph.linear[i, here]
        for term in range(len(graph.weight)):
            weight = graph.weight[term]
            distance = graph.distance[term]
            for edge in range(np.uintp(graph.first_edge[i]), np.uintp(graph.first_edge[i + 1])):
                at = np.uintp(p[np.uintp(graph.partner[edge])])
                if at != there:
                    delta += weight[edge] * (distance[at, there] - distance[at, here])
                elif i == r:  # the edge between the two turns round
                    delta += weight[edge] * (distance[here, there] - distance[there, here])
    return delta


@kernel
def _anneal(
    graph: SparseGraph,
    assignments: _Assignments,
    best_cost: Cost,
    temperature: float,
    rng: np.ndarray,
    count: int,
) -> Cost:
    """Make `count` iterations, and return the new `best_cost`."""
    p = assignments.p
    facility_at = assignments.facility_at
    n = len(p)
    for _ in range(count):
        for r in range(n):
            degree = graph.first_edge[r + 1] - graph.first_edge[r]
            if degree > 0 and below(rng, _ANYWHERE) > 0:
                partner = graph.partner[graph.first_edge[r] + below(rng, degree)]
                s = facility_at[graph.nearest[p[partner], below(rng, graph.nearest.shape[1])]]
            else:
                s = below(rng, n)
            delta = exchange_delta(graph, p, r, s)
            if delta <= 0 or (
                delta < _HOPELESS * temperature and delta < temperature * exponential(rng)
            ):
                p[r], p[s] = p[s], p[r]
                facility_at[p[r]] = r
                facility_at[p[s]] = s
        cost = graph_cost(graph, p)
        if cost < best_cost:
            best_cost = cost
            copy(p, assignments.best)
    return best_cost


def temperature_range(graph: SparseGraph) -> tuple[float, float]:
    """Hot lets a typical flow go anywhere. Cold tells the nearest locations from the next."""
    flow = np.abs(graph.weight).mean()
    distance = graph.distance.sum(axis=0, dtype=float)
    nearest = np.take_along_axis(distance, graph.nearest, axis=1)
    hot = max(_HOT * flow * np.abs(distance - distance.mean()).mean(), 1e-300)
    cold = _COLD * flow * np.ptp(nearest, axis=1).mean()
    return float(hot), float(np.clip(cold, hot / _MOST_COOLING, hot / _LEAST_COOLING))


class SparseAnnealing:
    """Cycles from hot to cold. The first plateau is cold, so as to polish a good start."""

    def __init__(
        self,
        graph: SparseGraph,
        temperatures: tuple[float, float],
        incumbent: Incumbent,
        rng: np.ndarray,
    ) -> None:
        self._graph = graph
        self._incumbent = incumbent
        self._rng = rng
        p = graph.translate(incumbent.best)
        self._assignments = _Assignments(p=p.copy(), facility_at=np.argsort(p), best=p.copy())
        self._phases = Phases(self._plateaus(*temperatures))

    def _plateaus(self, hot: float, cold: float) -> Iterator[Phase]:
        cooling = Cooling(self._incumbent.task.run, _FIRST_CYCLE)
        temperature = cold
        while True:
            yield Phase(partial(self._anneal_at, temperature), _PLATEAU)
            temperature = cooling.next(_PLATEAU, hot, cold)

    def _anneal_at(self, temperature: float, count: int) -> int:
        graph = self._graph
        incumbent = self._incumbent
        cost = _anneal(graph, self._assignments, incumbent.cost, temperature, self._rng, count)
        incumbent.offer(graph.translate(self._assignments.best), cost)
        return count

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        return self._phases.advance(count)
