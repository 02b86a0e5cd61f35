"""A problem whose flows are sparse, as adjacency lists.

A facility's *partners* are those with a flow to or from it. It has an *edge* to each.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import step
from sbp.qap.model import Matrices
from sbp.qap.problem import Cost

_NEAREST = 12  # locations that are listed for each
_SPARSE = 8  # a facility with flows has them, on average, with at most one in this many


class SparseGraph(NamedTuple):
    """Each flow is listed at both of its ends.

    With a facility at location k, its edge e costs the sum over the terms t of
    `weight[t, e] * distance[t, l, k]`, where l is the location of `partner[e]`. There is one term if
    either matrix is symmetric, else two.
    """

    first_edge: np.ndarray  # [facility, and one more]: its edges run up to the next one's first
    partner: np.ndarray  # [edge]: the facility at its other end
    weight: np.ndarray  # [term, edge]
    distance: np.ndarray  # [term, location, location]
    linear: np.ndarray  # [facility, location]
    nearest: np.ndarray  # [location, rank]: the locations where a partner costs least
    has_linear: bool  # whether any of `linear` is not 0
    inverted: bool  # the distances are the sparse matrix, so facilities and locations change roles

    def translate(self, p: np.ndarray) -> np.ndarray:
        """The model's assignment for one of the graph's, and the other way round."""
        return np.argsort(p) if self.inverted else p


def _linked(matrix: np.ndarray) -> np.ndarray:
    return (matrix != 0) | (matrix != 0).T


def _is_sparse(matrix: np.ndarray) -> bool:
    degrees = _linked(matrix).sum(axis=1)
    return degrees.any() and degrees[degrees > 0].mean() * _SPARSE <= len(matrix)


def graph_if_sparse(matrices: Matrices) -> SparseGraph | None:
    """The graph of whichever matrix is sparse, if either is."""
    if _is_sparse(matrices.flow):
        return new_graph(matrices, inverted=False)
    if _is_sparse(matrices.distance):
        return new_graph(matrices, inverted=True)
    return None


def _nearest_locations(flow: np.ndarray, distances: list[np.ndarray]) -> np.ndarray:
    """For each location, those where a partner costs least: the farthest, if flows are rewarded."""
    n = len(flow)
    price = np.sum(distances, axis=0) * (1.0 if flow.sum(dtype=float) >= 0 else -1.0)
    np.fill_diagonal(price, np.inf)
    count = min(_NEAREST, n - 1)
    limits = np.partition(price, count - 1)[:, count - 1]
    nearest = np.empty((n, count), np.int64)
    for k, row in enumerate(price):
        within = np.roll(np.flatnonzero(row <= limits[k]), -k)  # ties favour no location
        nearest[k] = within[np.argsort(row[within], kind="stable")[:count]]
    return nearest


def new_graph(matrices: Matrices, inverted: bool) -> SparseGraph:
    """List the edges of the flows; or if `inverted`, of the distances."""
    flow, distance, linear = matrices
    if inverted:
        flow, distance = distance, flow
        linear = linear.T
    owner, partner = np.nonzero(_linked(flow))
    out = flow[owner, partner]
    back = flow[partner, owner]
    if np.array_equal(distance, distance.T):
        weights = [out + back]
        distances = [distance]
    elif np.array_equal(out, back):
        weights = [out]
        distances = [distance + distance.T]
    else:
        weights = [back, out]
        distances = [distance, distance.T]
    nearest = _nearest_locations(flow, distances)
    if flow.dtype != float and max(np.abs(d).max() for d in distances) < 2**15:
        distances = [d.astype(np.int16) for d in distances]  # to stay in the processor's cache
    return SparseGraph(
        first_edge=np.searchsorted(owner, np.arange(len(flow) + 1)),
        partner=np.ascontiguousarray(partner),
        weight=np.ascontiguousarray(weights),
        distance=np.ascontiguousarray(distances),
        linear=np.ascontiguousarray(linear),
        nearest=nearest,
        has_linear=bool(linear.any()),
        inverted=inverted,
    )


@step
def graph_cost(graph: SparseGraph, p: np.ndarray) -> Cost:
    """The cost of an assignment."""
    cost = graph.linear[0, 0] * 0  # zero, in the matrices' type
    for i in range(len(p)):
        if graph.has_linear:
            cost += graph.linear[i, p[i]]
        for edge in range(graph.first_edge[i], graph.first_edge[i + 1]):
            partner = graph.partner[edge]
            if partner < i:
                for term in range(len(graph.weight)):
                    cost += graph.weight[term, edge] * graph.distance[term, p[partner], p[i]]
    return cost
