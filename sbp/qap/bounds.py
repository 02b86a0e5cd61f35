"""The Gilmore-Lawler bound, and the paper's bound on completing a partial assignment."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import ZERO, ints, kernel, step
from sbp.core.result import require_problem
from sbp.qap.assignment import Matching, match_rows, new_matching, solve_in_time
from sbp.qap.model import Matrices, Model, build_model
from sbp.qap.problem import Problem, resolve_pins

_EXACT_IN_FLOATS = 2**50


def least_products(matrices: Matrices) -> np.ndarray:
    """For each facility and location, the least that the facility's flows could cost there.

    That is its flows in ascending order times the location's distances in descending order.
    """
    n = len(matrices.flow)
    others = ~np.eye(n, dtype=bool)
    flows, distances = (np.sort(m[others].reshape(n, max(n - 1, 0))) for m in matrices[:2])
    if (
        n * float(np.abs(flows).max(initial=0)) * float(np.abs(distances).max(initial=0))
        < _EXACT_IN_FLOATS
    ):
        product = flows.astype(float) @ distances[:, ::-1].T.astype(
            float
        )  # far faster than integers
        return product.astype(flows.dtype)
    return flows @ distances[:, ::-1].T


def _least_assignment(cost: np.ndarray) -> Any:
    from scipy.optimize import linear_sum_assignment

    if cost.dtype != float and np.abs(cost).max(initial=0) > _EXACT_IN_FLOATS / (len(cost) + 1):
        return match_rows(new_matching(cost), len(cost), 0, len(cost))  # SciPy would round
    return cost[linear_sum_assignment(cost)].sum().item()


def gilmore_lawler(problem: Problem, partial: Mapping[Any, Any] | None = None) -> float:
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


def root_bound(model: Model, late: Callable[[], Any]) -> Any:
    """The Gilmore-Lawler bound of a model; a weaker one if its assignment takes too long."""
    cost = least_products(model.matrices) + model.matrices.linear
    columns = solve_in_time(cost, late)
    columns = cost.argmin(axis=1) if columns is None else columns
    return cost[np.arange(len(cost)), columns].sum().item()


class Partial(NamedTuple):
    """A partial assignment, with what a kernel needs to bound it."""

    matrices: Matrices
    location_of: np.ndarray  # -1 for a free facility
    facility_at: np.ndarray
    cross: np.ndarray  # equation 7: a coupling's linear cost and its flows with the placed
    by_flow: np.ndarray  # each facility's partners, by ascending flow
    by_distance: np.ndarray  # each location's others, by descending distance
    free: np.ndarray  # the free facilities, then the vacant locations
    ranked: np.ndarray  # their sorted flows, then their sorted distances
    matching: Matching


def new_partial(matrices: Matrices) -> Partial:
    """The empty assignment."""
    flow, distance, linear = matrices
    n = len(flow)
    orders = np.argsort(flow, kind="stable"), np.argsort(-distance, kind="stable")
    matching = new_matching(np.zeros_like(flow))
    work = ints(2, n), np.zeros((2, n, n), dtype=flow.dtype)
    return Partial(
        matrices, ints(n, fill=-1), ints(n, fill=-1), linear.copy(), *orders, *work, matching
    )


@kernel
def couple(partial: Partial, facility: int, location: int, sign: int) -> Any:
    """Place a facility (sign 1) or take it away (sign -1). Returns the change in z1."""
    flow, distance, _ = partial.matrices
    partial.location_of[facility] = location if sign > 0 else -1
    partial.facility_at[location] = facility if sign > 0 else -1
    for i in range(len(flow)):
        out = sign * flow[i, facility]
        back = sign * flow[facility, i]
        for k in range(len(flow) if out or back else 0):
            partial.cross[i, k] += out * distance[k, location] + back * distance[location, k]
    return sign * partial.cross[facility, location]


@step
def _rank(
    partial: Partial, side: int, values: np.ndarray, order: np.ndarray, partner: np.ndarray
) -> int:
    size = 0
    for i in range(len(partner)):
        if partner[i] < 0:
            partial.free[side, size] = i
            count = 0
            for j in order[i]:
                partial.ranked[side, size, count] = values[i, j]
                count += (partner[j] < 0) & (j != i)
            size += 1
    return size


@kernel
def completion_bound(partial: Partial, jointly: bool) -> Any:
    """z23 + z4, by two assignments as in the paper, or more tightly by one for their sum."""
    size = _rank(partial, 0, partial.matrices.flow, partial.by_flow, partial.location_of)
    _rank(partial, 1, partial.matrices.distance, partial.by_distance, partial.facility_at)
    cost = partial.matching.cost
    free = partial.free
    ranked = partial.ranked
    bound = cost[0, 0] * 0
    for i in range(size):
        for k in range(size):
            cost[i, k] = partial.cross[free[0, i], free[1, k]]
    if not jointly:
        bound = match_rows(partial.matching, size, ZERO, size)
    for i in range(size):
        for k in range(size):
            least = cost[i, k] * jointly
            for j in range(size - 1):
                least += ranked[0, i, j] * ranked[1, k, j]
            cost[i, k] = least
    return bound + match_rows(partial.matching, size, ZERO, size)
