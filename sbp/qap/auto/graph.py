"""A problem whose flows are sparse, as lists of each facility's partners."""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import step
from sbp.qap.model import Matrices

_NEAR = 12
_SPARSE = 8  # a facility with flows has them, on average, with at most one in this many


class Graph(NamedTuple):
    """Facility i has the links `first[i]` to `first[i + 1]`, and each flow is listed at both ends.

    With i at location k, link e costs the sum over t of `weight[t, e] * distance[t, l, k]`, where
    l is the location of `partner[e]`. There is one term t if either matrix is symmetric, else two.
    """

    first: np.ndarray
    partner: np.ndarray
    weight: np.ndarray
    distance: np.ndarray
    linear: np.ndarray
    near: np.ndarray  # for each location, those where a partner costs least
    priced: bool  # whether there is a linear term
    flipped: bool  # the distances are the sparse matrix, so the two sides have changed roles

    def turned(self, p: np.ndarray) -> np.ndarray:
        """The model's assignment for one of the graph's, and the other way round."""
        return np.argsort(p) if self.flipped else p


def sparse_graph(matrices: Matrices) -> Graph | None:
    """The graph of whichever matrix is sparse, if either is."""
    for flipped, matrix in enumerate(matrices[:2]):
        links = ((matrix != 0) | (matrix != 0).T).sum(axis=1)
        if links.any() and links[links > 0].mean() * _SPARSE <= len(matrix):
            return new_graph(matrices, bool(flipped))
    return None


def new_graph(matrices: Matrices, flipped: bool) -> Graph:
    """List the links."""
    flow, distance, linear = matrices
    if flipped:
        flow, distance, linear = distance, flow, linear.T
    n = len(flow)
    i, j = np.nonzero((flow != 0) | (flow != 0).T)
    out = flow[i, j]
    back = flow[j, i]
    if np.array_equal(distance, distance.T):
        weights = [out + back]
        distances = [distance]
    elif np.array_equal(out, back):
        weights = [out]
        distances = [distance + distance.T]
    else:
        weights = [back, out]
        distances = [distance, distance.T]
    price = np.sum(distances, axis=0) * (1.0 if flow.sum(dtype=float) >= 0 else -1.0)
    np.fill_diagonal(price, np.inf)
    count = min(_NEAR, n - 1)
    limits = np.partition(price, count - 1)[:, count - 1]
    near = np.empty((n, count), np.int64)
    for k, row in enumerate(price):
        within = np.roll(np.flatnonzero(row <= limits[k]), -k)  # ties favour no location
        near[k] = within[np.argsort(row[within], kind="stable")[:count]]
    if flow.dtype != float and max(np.abs(d).max() for d in distances) < 2**15:
        distances = [d.astype(np.int16) for d in distances]  # to stay in the processor's cache
    arrays = np.searchsorted(i, np.arange(n + 1)), j, weights, distances, linear, near
    return Graph(*map(np.ascontiguousarray, arrays), bool(linear.any()), flipped)  # type: ignore[call-arg, arg-type]


@step
def graph_cost(graph: Graph, p: np.ndarray) -> Any:
    """The cost of an assignment."""
    cost = graph.linear[0, 0] * 0
    for i in range(len(p)):
        cost += graph.linear[i, p[i]] if graph.priced else 0
        for e in range(graph.first[i], graph.first[i + 1]):
            for t in range(len(graph.weight) if graph.partner[e] < i else 0):
                cost += graph.weight[t, e] * graph.distance[t, p[graph.partner[e]], p[i]]
    return cost
