"""The linear assignment problem, by shortest augmenting paths, for use inside kernels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import ints, kernel, step


class Matching(NamedTuple):
    """A cost matrix, of which the top left corner is solved, with the answer and its duals."""

    cost: np.ndarray
    row_dual: np.ndarray
    column_dual: np.ndarray
    shortest: np.ndarray
    column_of: np.ndarray
    row_of: np.ndarray
    came_from: np.ndarray
    columns: np.ndarray


def new_matching(cost: np.ndarray) -> Matching:
    """Allocate the work arrays."""
    return Matching(cost, *np.zeros((3, len(cost)), dtype=cost.dtype), *ints(4, len(cost)))


@step
def _augment(matching: Matching, size: int, start: int) -> None:
    """Match one more row along a shortest path of reduced costs (Dijkstra)."""
    cost, row_dual, column_dual, shortest, column_of, row_of, came_from, columns = matching
    for j in range(size):
        columns[j] = j
        came_from[j] = start
        shortest[j] = cost[start, j] - column_dual[j]
    row = start
    reached = 0
    unseen = size
    length = shortest[0]
    while row >= 0:
        pick = 0
        base = length - row_dual[row]
        for k in range(unseen):
            j = columns[k]
            if row != start and base + cost[row, j] - column_dual[j] < shortest[j]:
                shortest[j] = base + cost[row, j] - column_dual[j]
                came_from[j] = row
            nearest = shortest[columns[pick]]
            if shortest[j] < nearest or (shortest[j] == nearest and row_of[j] < 0):
                pick = k
        unseen -= 1
        reached = columns[pick]
        columns[pick] = columns[unseen]
        columns[unseen] = reached
        length = shortest[reached]
        row = row_of[reached]
    row_dual[start] = length
    for j in columns[unseen + 1 : size]:
        row_dual[row_of[j]] += length - shortest[j]
        column_dual[j] -= length - shortest[j]
    while row != start:
        row = came_from[reached]
        row_of[reached] = row
        column_of[row], reached = reached, column_of[row]


@kernel
def match_rows(matching: Matching, size: int, low: int, high: int) -> Any:
    """Add rows `low` to `high` to the matching, and return the cost of rows 0 to `high`."""
    if low == 0:
        matching.column_dual[:size] = 0
        matching.row_of[:size] = -1
    for row in range(low, high):
        _augment(matching, size, row)
    total = matching.cost[0, 0] * 0
    for row in range(high):
        total += matching.cost[row, matching.column_of[row]]
    return total


def solve_in_time(cost: np.ndarray, late: Callable[[], Any]) -> np.ndarray | None:
    """Each row's column in a least assignment; None if `late` says so before it is found."""
    matching = new_matching(np.ascontiguousarray(cost))
    size = len(cost)
    stride = max(1, 4_000_000 // size**2)
    for low in range(0, size, stride):
        if low and late():
            return None
        match_rows(matching, size, low, min(size, low + stride))
    return matching.column_of
