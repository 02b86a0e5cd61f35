"""The bound of Gilmore (1962) and Lawler (1963), for a problem and for a partial assignment.

Facility i at location k pays at least

    l[i, k] = linear[i, k] + (the flows of i, ascending) . (the distances from k, descending),

so no assignment costs less than the least linear assignment of l. The paper's equation 8 bounds the
completions of a partial assignment by z1 + z23 + z4: the cost among the placed facilities, the least
between the placed and the others, and this bound on the others.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.core.jit import ZERO, ints, kernel, step
from sbp.core.result import require_problem
from sbp.qap.exact.linear_assignment import (
    LinearAssignment,
    assign_rows,
    new_linear_assignment,
    solve_in_time,
)
from sbp.qap.io.labels import resolve_pins
from sbp.qap.model import EXACT_IN_FLOATS, UNASSIGNED, Matrices, Model, build_model
from sbp.qap.problem import Cost, Placements, Problem

# What `couple` does. A literal 1 or -1 in a kernel would compile another copy of it.
PLACE = np.int64(1)
REMOVE = np.int64(-1)


def least_products(matrices: Matrices) -> np.ndarray:
    """For each facility and location, the least that the facility's flows could cost there."""
    n = len(matrices.flow)
    off_diagonal = ~np.eye(n, dtype=bool)
    shape = n, max(n - 1, 0)
    flows = np.sort(matrices.flow[off_diagonal].reshape(shape))
    distances = np.sort(matrices.distance[off_diagonal].reshape(shape))[:, ::-1]
    largest = n * float(np.abs(flows).max(initial=0)) * float(np.abs(distances).max(initial=0))
    if largest < EXACT_IN_FLOATS:  # floats multiply far faster than integers
        return (flows.astype(float) @ distances.T.astype(float)).astype(flows.dtype)
    return flows @ distances.T


def _least_assignment(cost: np.ndarray) -> Cost:
    """By SciPy, which needs no compiling, unless it would round."""
    from scipy.optimize import linear_sum_assignment

    if cost.dtype != float and np.abs(cost).max(initial=0) > EXACT_IN_FLOATS / (len(cost) + 1):
        return assign_rows(new_linear_assignment(cost), len(cost), 0, len(cost))
    return cost[linear_sum_assignment(cost)].sum().item()


def gilmore_lawler(problem: Problem, partial: Placements | None = None) -> float:
    """A cost that no assignment beats.

    With `partial`, a mapping from facility to location, it is the paper's z1 + z23 + z4 (its
    equation 8) for the assignments that extend it: the cost among the placed facilities, the
    least between the placed and the others, and the Gilmore-Lawler bound of the others.

    >>> from sbp import qap
    >>> problem = qap.Problem([[0, 5], [1, 0]], [[0, 1], [3, 0]])
    >>> qap.gilmore_lawler(problem), qap.gilmore_lawler(problem, {0: 1})
    (8, 16)
    """
    require_problem(problem, Problem)
    if partial is None:
        model = build_model(problem)
        parts = [least_products(model.matrices) + model.matrices.linear]
    else:
        pins = resolve_pins({**problem.fixed, **partial}, problem.facilities, problem.locations)
        model = build_model(problem, pins)
        parts = [model.matrices.linear, least_products(model.matrices)]
    return model.sign * (model.constant + sum(map(_least_assignment, parts)))


def root_bound(model: Model, out_of_time: Callable[[], bool]) -> Cost:
    """The Gilmore-Lawler bound of a model; a weaker one if its assignment takes too long."""
    n = len(model.locations)
    if n < 2:
        return model.cost(np.arange(n))
    cost = least_products(model.matrices) + model.matrices.linear
    columns = solve_in_time(cost, out_of_time)
    if columns is None:
        columns = cost.argmin(axis=1)
    return cost[np.arange(n), columns].sum().item()


class PartialAssignment(NamedTuple):
    """A partial assignment, with what a kernel needs to bound it.

    A *row* counts the free facilities and a *column* the vacant locations, as of the last bound.
    """

    matrices: Matrices
    jointly: bool  # bound z23 + z4 by one linear assignment, which is tighter than the paper's two
    location_of: np.ndarray  # [facility]: its location, or UNASSIGNED
    facility_at: np.ndarray  # [location]: its facility, or UNASSIGNED
    added_cost: np.ndarray  # [facility, location]: equation 7, what the coupling would add to z1
    by_flow: np.ndarray  # [facility, rank]: all facilities, by ascending flow from it
    by_distance: np.ndarray  # [location, rank]: all locations, by descending distance from it
    free: np.ndarray  # [row]: the facility
    vacant: np.ndarray  # [column]: the location
    sorted_flows: np.ndarray  # [row, rank]: its flows to the other free facilities, ascending
    sorted_distances: np.ndarray  # [column, rank]: to the other vacant locations, descending
    lap: LinearAssignment  # of rows to columns


def new_partial_assignment(matrices: Matrices, jointly: bool) -> PartialAssignment:
    """The empty assignment."""
    flow, distance, linear = matrices
    n = len(flow)
    return PartialAssignment(
        matrices=matrices,
        jointly=jointly,
        location_of=ints(n, fill=UNASSIGNED),
        facility_at=ints(n, fill=UNASSIGNED),
        added_cost=linear.copy(),
        by_flow=np.argsort(flow, kind="stable"),
        by_distance=np.argsort(-distance, kind="stable"),
        free=ints(n),
        vacant=ints(n),
        sorted_flows=np.zeros_like(flow),
        sorted_distances=np.zeros_like(flow),
        lap=new_linear_assignment(np.zeros_like(flow)),
    )


@kernel
def couple(partial: PartialAssignment, facility: int, location: int, sign: np.int64) -> Cost:
    """PLACE a facility at a location, or REMOVE it from there. Returns the change in z1."""
    flow, distance, _ = partial.matrices
    if sign == PLACE:
        partial.location_of[facility] = location
        partial.facility_at[location] = facility
    else:
        partial.location_of[facility] = UNASSIGNED
        partial.facility_at[location] = UNASSIGNED
    for i in range(len(flow)):
        out = sign * flow[i, facility]
        back = sign * flow[facility, i]
        if out or back:
            for k in range(len(flow)):
                added = out * distance[k, location] + back * distance[location, k]
                partial.added_cost[i, k] += added
    return sign * partial.added_cost[facility, location]


@step
def _list_unassigned(
    matrix: np.ndarray, order: np.ndarray, mate: np.ndarray, listed: np.ndarray, entries: np.ndarray
) -> int:
    """List the facilities or locations with no `mate`, and their entries with each other in `order`.

    Returns how many there are.
    """
    size = 0
    for i in range(len(mate)):
        if mate[i] == UNASSIGNED:
            listed[size] = i
            count = 0
            for j in order[i]:  # branch-free on purpose: an unwanted entry is overwritten
                entries[size, count] = matrix[i, j]
                count += (mate[j] == UNASSIGNED) & (j != i)
            size += 1
    return size


@kernel
def completion_bound(partial: PartialAssignment) -> Cost:
    """z23 + z4: the least that the free facilities can add to the cost."""
    flow, distance, _ = partial.matrices
    flows = partial.sorted_flows
    distances = partial.sorted_distances
    size = _list_unassigned(flow, partial.by_flow, partial.location_of, partial.free, flows)
    _list_unassigned(distance, partial.by_distance, partial.facility_at, partial.vacant, distances)
    cost = partial.lap.cost
    zero = cost[0, 0] * 0
    for i in range(size):
        for k in range(size):
            cost[i, k] = partial.added_cost[partial.free[i], partial.vacant[k]]
    z23 = zero if partial.jointly else assign_rows(partial.lap, size, ZERO, size)
    for i in range(size):
        for k in range(size):
            least = cost[i, k] if partial.jointly else zero
            for j in range(size - 1):
                least += flows[i, j] * distances[k, j]
            cost[i, k] = least
    return z23 + assign_rows(partial.lap, size, ZERO, size)
