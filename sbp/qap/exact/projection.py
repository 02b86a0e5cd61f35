"""The projection bound of Hadley, Rendl and Wolkowicz (1992).

Take the means of the rows and columns out of both matrices. What they add to the cost is a linear
assignment. Because a permutation is a rotation, what is left costs at least

    (the eigenvalues of the flows, ascending) . (those of the distances, descending).

If both matrices are asymmetric, their skew parts take away at most the greatest product of their
singular values.
"""

import math
from collections.abc import Callable

import numpy as np

from sbp.qap.exact.linear_assignment import solve_in_time
from sbp.qap.model import Model
from sbp.qap.problem import Cost

_GRID = 2.0**-30  # of the terms' size. Their rounding errors are about n * 2**-53 of it.
_MARGIN = 0.37  # of the grid, taken off before rounding: no simple fraction, which a bound might be
_LEAST_UNIT = 1e-200  # smaller products are too near to underflow


def _projected(matrix: np.ndarray) -> np.ndarray:
    """The matrix in an orthonormal basis of the vectors whose entries sum to 0."""
    root = math.sqrt(len(matrix))
    for _ in range(2):
        matrix = (matrix[1:] - (matrix[0] + matrix.sum(axis=0) / root) / (1 + root)).T
    return matrix


def _least_product(flow: np.ndarray, distance: np.ndarray) -> float:
    pair = _projected(flow), _projected(distance)
    of_flow, of_distance = (np.linalg.eigvalsh((m + m.T) / 2) for m in pair)
    least = (of_flow * of_distance[::-1]).sum()
    if not any(np.array_equal(m, m.T) for m in (flow, distance)):
        of_flow, of_distance = (np.linalg.svd((m - m.T) / 2, compute_uv=False) for m in pair)
        least -= (of_flow * of_distance).sum()
    return float(least)


def projection_bound(model: Model, out_of_time: Callable[[], bool]) -> Cost:
    """A cost that no assignment beats; minus infinity if the time runs out first.

    It is rounded down to a grid far coarser than its error. So it is a true bound, and the last
    bits of the eigenvalues, which differ between machines, do not show in it.
    """
    flow, distance, linear = model.matrices
    n = len(flow)
    flow_unit = float(np.abs(flow).max())
    distance_unit = float(np.abs(distance).max())
    unit = flow_unit * distance_unit
    if unit < _LEAST_UNIT or out_of_time():
        return -math.inf
    flow = flow / flow_unit
    distance = distance / distance_unit
    means = sum(np.outer(flow.sum(axis=a), distance.sum(axis=a)) for a in (0, 1)) / n
    cost = linear + unit * means
    p = solve_in_time(cost, out_of_time)
    if p is None or out_of_time():
        return -math.inf
    rest = _least_product(flow, distance) - flow.sum() * distance.sum() / n**2
    bound = cost[np.arange(n), p].sum() + unit * rest
    size = unit * math.sqrt((flow**2).sum() * (distance**2).sum()) + n * np.abs(cost).max()
    grid = math.ldexp(_GRID, math.frexp(size)[1])
    safe = math.floor(bound / grid - _MARGIN) * grid
    return safe if linear.dtype == float else math.ceil(safe)
