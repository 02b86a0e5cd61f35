"""The graph of requests that meet, and the normalisation of its labels (Chen, Fu and Lim, 2002).

A solution gives each request a label. An edge points from the upper request to the lower, and so
from a smaller label to a larger: the graph is then acyclic, a DAG. The largest label is dropped
first. Kernels keep the labels as an order of dropping, in which each request has a place:

    label = number of requests - place.

Many labellings give the same DAG, and so the same layout. Normalisation picks one of them.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.errors import InputError
from sbp.core.jit import kernel, step
from sbp.yard.model import Shapes, degrees

_MOST_PAIRS = 15_000_000  # of requests that meet
_LIFTED = -1  # in place of a count of the neighbours above


class Graph(NamedTuple):
    """For each request its neighbours, which are those that it meets."""

    first_edge: np.ndarray  # [request + 1]: its edges run from here to the next request's first
    neighbour: np.ndarray  # [edge]: the request at its other end


def build_graph(shapes: Shapes) -> Graph:
    """List the pairs that meet, once from each end."""
    first_edge = np.concatenate([[0], np.cumsum(degrees(shapes))])
    if first_edge[-1] > 2 * _MOST_PAIRS:
        raise InputError(f"Over {_MOST_PAIRS:,} pairs of requests meet. Use the method auto.")
    neighbour = np.empty(first_edge[-1], dtype=np.int32)
    for request in range(len(shapes.start)):
        meets = (shapes.start < shapes.end[request]) & (shapes.start[request] < shapes.end)
        meets[request] = False
        neighbour[first_edge[request] : first_edge[request + 1]] = np.flatnonzero(meets)
    return Graph(first_edge=first_edge, neighbour=neighbour)


@step
def find_places(order: np.ndarray, place: np.ndarray) -> None:
    """Invert an order."""
    for k in range(len(order)):
        place[order[k]] = k


@kernel
def normalise_order(graph: Graph, order: np.ndarray, place: np.ndarray, above: np.ndarray) -> None:
    """Relabel by lifting requests off the top: always the lowest-numbered one that is free.

    `above` is a work array, for the number of neighbours that still lie above each request.
    """
    find_places(order, place)
    for request in range(len(order)):
        above[request] = 0
        for other in graph.neighbour[graph.first_edge[request] : graph.first_edge[request + 1]]:
            above[request] += place[other] > place[request]  # branch-free on purpose
    first_free = 0  # no request with a lower number is free
    for k in range(len(order) - 1, -1, -1):
        while above[first_free] != 0:
            first_free += 1
        lifted = first_free
        order[k] = lifted
        above[lifted] = _LIFTED
        for other in graph.neighbour[graph.first_edge[lifted] : graph.first_edge[lifted + 1]]:
            above[other] -= 1  # those lifted before go further below zero
            if above[other] == 0:
                first_free = min(first_free, other)
    find_places(order, place)


@step
def swap_changes_dag(graph: Graph, place: np.ndarray, a: int, b: int) -> bool:
    """Whether swapping two labels turns an edge: if not, it normalises to the same solution."""
    low = min(place[a], place[b])
    high = max(place[a], place[b])
    for request in (a, b):
        for other in graph.neighbour[graph.first_edge[request] : graph.first_edge[request + 1]]:
            if low <= place[other] <= high:
                return True
    return False
