"""The linear assignment problem, for use inside kernels.

Give each row its own column, at the least sum of costs. Rows are added one at a time, each along a
shortest augmenting path (Tomizawa, 1971; Jonker and Volgenant, 1987). At the end no *reduced cost*

    cost[i, k] - row_dual[i] - column_dual[k]

is negative, and the duals add up to the least sum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints, kernel, step
from sbp.qap.model import UNASSIGNED
from sbp.qap.problem import Cost

_ENTRIES_BETWEEN_LOOKS = 4_000_000  # at the clock, if each row visited the whole matrix


class LinearAssignment(NamedTuple):
    """A cost matrix, of which the top left corner is solved, with the answer and its duals."""

    cost: np.ndarray  # [row, column]
    row_dual: np.ndarray  # [row]
    column_dual: np.ndarray  # [column]
    column_of: np.ndarray  # [row]: the answer
    row_of: np.ndarray  # [column]: its inverse, or UNASSIGNED
    shortest: np.ndarray  # [column]: the length of the shortest path to it so far
    came_from: np.ndarray  # [column]: the row before it on that path
    columns: np.ndarray  # [place]: those that the search has not reached, and then the others


def new_linear_assignment(cost: np.ndarray) -> LinearAssignment:
    """Allocate the work arrays for a cost matrix, which is not copied."""
    row_dual, column_dual, shortest = np.zeros((3, len(cost)), dtype=cost.dtype)
    column_of, row_of, came_from, columns = ints(4, len(cost))
    return LinearAssignment(
        cost=cost,
        row_dual=row_dual,
        column_dual=column_dual,
        column_of=column_of,
        row_of=row_of,
        shortest=shortest,
        came_from=came_from,
        columns=columns,
    )


@step
def _augment(lap: LinearAssignment, size: int, start: int) -> None:
    """Assign one more row along a shortest path of reduced costs."""
    cost = lap.cost
    row_dual = lap.row_dual
    column_dual = lap.column_dual
    row_of = lap.row_of
    shortest = lap.shortest
    columns = lap.columns
    for j in range(size):
        columns[j] = j
        lap.came_from[j] = start
        shortest[j] = cost[start, j] - column_dual[j]

    # Dijkstra's search, until it reaches a column that has no row.
    row = start
    reached = 0
    unreached = size
    length = shortest[0]
    while row >= 0:
        pick = 0
        base = length - row_dual[row]
        for k in range(unreached):
            j = columns[k]
            if row != start and base + cost[row, j] - column_dual[j] < shortest[j]:
                shortest[j] = base + cost[row, j] - column_dual[j]
                lap.came_from[j] = row
            nearest = shortest[columns[pick]]
            if shortest[j] < nearest or (shortest[j] == nearest and row_of[j] == UNASSIGNED):
                pick = k
        unreached -= 1
        reached = columns[pick]
        columns[pick] = columns[unreached]
        columns[unreached] = reached
        length = shortest[reached]
        row = row_of[reached]

    # Make the path's reduced costs zero, and move each of its rows to the next column.
    row_dual[start] = length
    for k in range(unreached + 1, size):
        j = columns[k]
        row_dual[row_of[j]] += length - shortest[j]
        column_dual[j] -= length - shortest[j]
    while row != start:
        row = lap.came_from[reached]
        row_of[reached] = row
        lap.column_of[row], reached = reached, lap.column_of[row]


@kernel
def assign_rows(lap: LinearAssignment, size: int, low: int, high: int) -> Cost:
    """Add rows `low` to `high` of the `size` by `size` corner. Returns the cost of all so far."""
    if low == 0:
        for j in range(size):
            lap.column_dual[j] = 0
            lap.row_of[j] = UNASSIGNED
    for row in range(low, high):
        _augment(lap, size, row)
    total = lap.cost[0, 0] * 0  # zero, in the matrix's type
    for row in range(high):
        total += lap.cost[row, lap.column_of[row]]
    return total


def solve_in_time(cost: np.ndarray, out_of_time: Callable[[], bool]) -> np.ndarray | None:
    """Each row's column in a least assignment; None if the time runs out first."""
    lap = new_linear_assignment(np.ascontiguousarray(cost))
    size = len(cost)
    rows = max(1, _ENTRIES_BETWEEN_LOOKS // size**2)
    for low in range(0, size, rows):
        if low and out_of_time():
            return None
        assign_rows(lap, size, low, min(size, low + rows))
    return lap.column_of
