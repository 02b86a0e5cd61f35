"""Layouts, DAGs and acyclic labels.

An edge points from the upper request to the lower, and so from a smaller label to a larger. The
largest label is dropped first. Kernels keep labels as the order of dropping.
"""

import graphlib
from typing import NamedTuple

import numpy as np

from sbp.core.errors import InputError
from sbp.core.jit import ints, kernel, step
from sbp.yard.decoder import drop, order_of
from sbp.yard.model import Shapes, build_shapes, degrees
from sbp.yard.problem import Problem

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


def _order(labels: np.ndarray) -> np.ndarray:
    return np.argsort(labels)[::-1].copy()


def layout_of(problem: Problem, labels: np.ndarray) -> np.ndarray:
    """The layout that labels stand for."""
    return drop(problem, _order(labels)).solution


def dag_of(problem: Problem, layout: np.ndarray) -> list[tuple[int, int]]:
    """The edges (upper, lower) of a valid layout."""
    graph, place = (
        build_graph(build_shapes(problem.coded.stairs)),
        np.argsort(order_of(problem, layout)),
    )
    lists = np.split(graph.neighbours, graph.begins[1:-1])
    return [
        (r, int(other))
        for r, others in enumerate(lists)
        for other in others
        if place[other] < place[r]
    ]


def labels_of(problem: Problem, edges: list[tuple[int, int]]) -> np.ndarray:
    """Lemma 1: acyclic labels for a DAG, by a topological sort."""
    sorter = graphlib.TopologicalSorter({r: list[int]() for r in range(len(problem))})
    for upper, lower in edges:
        sorter.add(lower, upper)
    return np.argsort(list(sorter.static_order()))


def normalise(problem: Problem, labels: np.ndarray) -> np.ndarray:
    """The one labelling for all those that have the same DAG."""
    place = ints(len(problem))
    graph = build_graph(build_shapes(problem.coded.stairs))
    normalise_order(graph, _order(labels), place, ints(len(problem)))
    return len(problem) - 1 - place


def compact(problem: Problem, layout: np.ndarray) -> np.ndarray:
    """The paper's Compact: lower each stair of a valid layout to where dropping puts it.

    No stair rises, so some labelling gives an optimal layout.
    """
    return np.minimum(layout, layout_of(problem, labels_of(problem, dag_of(problem, layout))))
