"""The graph of requests that meet, and the normalisation of its acyclic labels.

An edge points from the upper request to the lower, and so from a smaller label to a larger. The
largest label is dropped first. Kernels keep labels as the order of dropping.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.errors import InputError
from sbp.core.jit import kernel, step
from sbp.yard.model import Shapes, degrees

_MAX_EDGES = 30_000_000


class Graph(NamedTuple):
    """Request r meets `neighbours[begins[r] : begins[r + 1]]`."""

    begins: np.ndarray
    neighbours: np.ndarray


def build_graph(shapes: Shapes) -> Graph:
    """List the pairs that meet."""
    index = np.concatenate([[0], np.cumsum(degrees(shapes))])
    if index[-1] > _MAX_EDGES:
        raise InputError(f"Over {_MAX_EDGES // 2:,} pairs of requests meet. Use the method auto.")
    neighbours = np.empty(index[-1], dtype=np.int32)
    for r in range(len(shapes.first)):
        meets = (shapes.first < shapes.last[r]) & (shapes.first[r] < shapes.last)
        meets[r] = False
        neighbours[index[r] : index[r + 1]] = np.flatnonzero(meets)
    return Graph(index, neighbours)


@step
def find_places(order: np.ndarray, place: np.ndarray) -> None:
    """Invert an order."""
    for k in range(len(order)):
        place[order[k]] = k


@kernel
def normalise_order(graph: Graph, order: np.ndarray, place: np.ndarray, above: np.ndarray) -> None:
    """Relabel by lifting requests off the top: always the lowest-numbered one that is free."""
    find_places(order, place)
    for r in range(len(order)):
        above[r] = 0
        for other in graph.neighbours[graph.begins[r] : graph.begins[r + 1]]:
            above[r] += place[other] > place[r]
    free = 0
    for k in range(len(order) - 1, -1, -1):
        while above[free]:
            free += 1
        order[k] = lifted = free
        above[lifted] = -1
        for other in graph.neighbours[graph.begins[lifted] : graph.begins[lifted + 1]]:
            above[other] -= 1  # those lifted before go further below zero
            free = min(free, other) if above[other] == 0 else free
    find_places(order, place)


@step
def swap_changes_dag(graph: Graph, place: np.ndarray, a: int, b: int) -> bool:
    """Whether swapping two labels turns an edge: if not, it normalises to the same solution."""
    low, high = min(place[a], place[b]), max(place[a], place[b])
    for r in (a, b):
        for other in graph.neighbours[graph.begins[r] : graph.begins[r + 1]]:
            if low <= place[other] <= high:
                return True
    return False
