"""The paper's graph form (Sections 2 and 3), and the relative-order matrix R (Section 4.2).

A permutation maps each vertex to its label, from 0. Nothing here is used by the solvers.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from sbp.berth.problem import Problem

Arcs = dict[tuple[int, int], float]


class Graph(NamedTuple):
    """Ships first, then an imaginary ship for each forbidden interval.

    The paper leaves the auxiliary vertices to another paper, so theirs is a reconstruction: a
    forbidden interval is a vertex pinned at its place, with an edge to its ship alone.
    """

    weight: list[float]
    edges: Arcs  # weighted by the clearance between the two ships
    end_clearance: list[float]  # the weight of the arcs from v_l and to v_r, for real ships
    pinned: dict[int, float]  # the longest path from v_l to these vertices must be just this


def conflict_graph(problem: Problem) -> Graph:
    """A vertex for each ship, and an edge for each pair that is in port together."""
    ships, user = problem.coded.ships, problem.coded.scale.user
    meet = np.maximum.outer(ships.arrival, ships.arrival) < np.minimum.outer(
        ships.departure, ships.departure
    )
    pairs = np.argwhere(np.triu(meet, 1)).tolist()
    edges = {(u, v): user(max(ships.clearance[u], ships.clearance[v])) for u, v in pairs}
    weight = user(ships.length).tolist()
    pinned = {v: user(place) for v, place in enumerate(ships.fixed) if place >= 0}
    for ship, intervals in enumerate(ships.forbidden):
        for low, high in intervals:
            edges[ship, len(weight)], pinned[len(weight)] = 0, user(low)
            weight.append(user(high - low))
    return Graph(weight, edges, user(ships.end_clearance).tolist(), pinned)


def orient(graph: Graph, permutation: np.ndarray) -> Arcs:
    """The DAG in which each edge points from its smaller label to its larger."""
    return {
        (u, v) if permutation[u] < permutation[v] else (v, u): weight
        for (u, v), weight in graph.edges.items()
    }


def label(graph: Graph, arcs: Arcs) -> np.ndarray:
    """The one labelling of a DAG in which the lowest-numbered free vertex always comes next."""
    count = len(graph.weight)
    waiting = np.bincount([v for _, v in arcs], minlength=count)
    free = np.flatnonzero(waiting == 0).tolist()
    permutation = np.empty(count, dtype=np.int64)
    for place in range(count):
        if not free:
            raise ValueError("The arcs form a circuit.")
        vertex = heapq.heappop(free)
        permutation[vertex] = place
        for successor in (v for u, v in arcs if u == vertex):
            waiting[successor] -= 1
            if not waiting[successor]:
                heapq.heappush(free, successor)
    return permutation


def normalise(graph: Graph, permutation: np.ndarray) -> np.ndarray:
    """The same labelling for all the permutations that induce the same DAG."""
    return label(graph, orient(graph, permutation))


def longest_path(graph: Graph, arcs: Arcs) -> tuple[float, list[float]]:
    """The cost of a DAG and the ships' positions. It is infinite if a pinned vertex is pushed."""
    ships = len(graph.end_clearance)
    position = graph.end_clearance + [0.0] * (len(graph.weight) - ships)
    for vertex in np.argsort(label(graph, arcs)).tolist():
        pushes = [
            position[u] + graph.weight[u] + gap for (u, v), gap in arcs.items() if v == vertex
        ]
        position[vertex] = max([position[vertex], *pushes])
        if round(position[vertex], 9) > graph.pinned.get(vertex, math.inf):
            return math.inf, position[:ships]
        position[vertex] = graph.pinned.get(vertex, position[vertex])
    ends = (position[v] + graph.weight[v] + graph.end_clearance[v] for v in range(ships))
    return max(ends), position[:ships]


def relative_order(permutation: np.ndarray) -> np.ndarray:
    """R: below the diagonal, whether ship i is packed before ship j."""
    return np.tril(np.less.outer(permutation, permutation), -1)


def decode(matrix: np.ndarray) -> np.ndarray:
    """The permutation behind R, by inserting one ship after another."""
    permutation = np.zeros(len(matrix), dtype=np.int64)
    for ship in range(1, len(matrix)):
        place = ship - np.count_nonzero(matrix[ship, :ship])
        permutation[:ship] += permutation[:ship] >= place
        permutation[ship] = place
    if not np.array_equal(relative_order(permutation), np.tril(matrix, -1)):
        raise ValueError("No permutation has this matrix: its orders form a circuit.")
    return permutation
