"""Annealing on sparse flows. An exchange is priced from the links of its two facilities alone.

An iteration tries one exchange for each facility, mostly to a location near one of its partners.
"""

from typing import Any

import numpy as np

from sbp.core.cooling import Cooling
from sbp.core.jit import copy, kernel, step
from sbp.core.rng import below, exponential
from sbp.qap.auto.graph import Graph, graph_cost
from sbp.qap.model import Keeper

_STAGE = 32  # iterations at one temperature


@step
def change(graph: Graph, p: np.ndarray, r: int, s: int) -> Any:
    """What exchanging two facilities would add to the cost."""
    total = graph.linear[0, 0] * 0
    for i, other in ((r, s), (s, r)):
        here = np.uintp(p[i])
        there = np.uintp(p[other])
        if graph.priced:
            total += graph.linear[i, there] - graph.linear[i, here]
        for t in range(len(graph.weight)):
            weight = graph.weight[t]
            distance = graph.distance[t]
            for e in range(np.uintp(graph.first[i]), np.uintp(graph.first[i + 1])):
                at = np.uintp(p[np.uintp(graph.partner[e])])
                if at != there:
                    total += weight[e] * (distance[at, there] - distance[at, here])
                elif i == r:  # their own link turns round
                    total += weight[e] * (distance[here, there] - distance[there, here])
    return total


@kernel
def _anneal(
    graph: Graph, walk: np.ndarray, best: Any, temperature: float, rng: np.ndarray, count: int
) -> Any:
    """Make `count` iterations, and return the best cost.

    The rows of `walk` are the assignment, its inverse, and the assignment that costs `best`.
    """
    p = walk[0]
    facility_at = walk[1]
    n = walk.shape[1]
    for _ in range(count):
        for r in range(n):
            links = graph.first[r + 1] - graph.first[r]
            if links and below(rng, 8):
                partner = graph.partner[graph.first[r] + below(rng, links)]
                s = facility_at[graph.near[p[partner], below(rng, graph.near.shape[1])]]
            else:
                s = below(rng, n)
            rise = change(graph, p, r, s)
            if rise <= 0 or (rise < 12 * temperature and rise < temperature * exponential(rng)):
                p[r], p[s] = p[s], p[r]
                facility_at[p[r]] = r
                facility_at[p[s]] = s
        cost = graph_cost(graph, p)
        if cost < best:
            best = cost
            copy(p, walk[2])
    return best


def temperatures(graph: Graph) -> tuple[float, float]:
    """Hot lets a typical flow go anywhere. Cold tells the nearest locations from the next."""
    flow = np.abs(graph.weight).mean()
    distance = graph.distance.sum(axis=0, dtype=float)
    near = np.take_along_axis(distance, graph.near, axis=1)
    hot = max(1.2 * flow * np.abs(distance - distance.mean()).mean(), 1e-300)
    return float(hot), float(np.clip(0.08 * flow * np.ptp(near, axis=1).mean(), hot / 300, hot / 4))


class Annealer:
    """Cycles from hot to cold. The first stage is cold, so as to polish a good start."""

    def __init__(
        self, graph: Graph, limits: tuple[float, float], keeper: Keeper, rng: np.ndarray
    ) -> None:
        self._keeper = keeper
        self._graph = graph
        self._limits = limits
        self._rng = rng
        p = graph.turned(keeper.best)
        self._walk = np.array([p, np.argsort(p), p])
        self._cooling = Cooling(keeper.task.run, 1000)
        self._temperature = limits[1]
        self._left = _STAGE

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        if not self._left:
            self._temperature, self._left = self._cooling.next(_STAGE, *self._limits), _STAGE
        keeper = self._keeper
        count = min(count, self._left)
        cost = _anneal(self._graph, self._walk, keeper.cost, self._temperature, self._rng, count)
        keeper.offer(self._graph.turned(self._walk[2]), cost)
        self._left -= count
        return count
