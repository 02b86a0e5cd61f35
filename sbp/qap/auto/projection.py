"""The projection bound of Hadley, Rendl and Wolkowicz (1992).

Take the means of the rows and columns out of both matrices. What they add to the cost is a linear
assignment. What is left costs at least the least product of the two sets of eigenvalues, because
a permutation is a rotation. If both matrices are asymmetric, their skew parts take away at most
the greatest product of their singular values.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.qap.assignment import solve_in_time
from sbp.qap.model import Model

_GRID = 2.0**-30  # of the terms' size. Their rounding errors are about n * 2**-53 of it.


def _projected(matrix: np.ndarray) -> np.ndarray:
    """The matrix in an orthonormal basis of the vectors whose entries sum to 0."""
    root = math.sqrt(len(matrix))
    for _ in range(2):
        matrix = (matrix[1:] - (matrix[0] + matrix.sum(axis=0) / root) / (1 + root)).T
    return matrix


def _least_product(flow: np.ndarray, distance: np.ndarray) -> float:
    pair = _projected(flow), _projected(distance)
    ours, theirs = (np.linalg.eigvalsh((m + m.T) / 2) for m in pair)
    least = (ours * theirs[::-1]).sum()
    if not any(np.array_equal(m, m.T) for m in (flow, distance)):
        ours, theirs = (np.linalg.svd((m - m.T) / 2, compute_uv=False) for m in pair)
        least -= (ours * theirs).sum()
    return float(least)


def projection_bound(model: Model, late: Callable[[], Any]) -> Any:
    """A cost that no assignment beats; minus infinity if `late` says so before it is found.

    It is rounded down to a grid far coarser than its error. So it is a true bound, and the last
    bits of the eigenvalues, which differ between machines, do not show in it.
    """
    n = len(model.matrices.flow)
    linear = model.matrices.linear
    units = [float(np.abs(m).max()) for m in model.matrices[:2]]
    if (unit := units[0] * units[1]) < 1e-200 or late():
        return -math.inf
    flow, distance = (m / u for m, u in zip(model.matrices[:2], units, strict=True))
    means = sum(np.outer(flow.sum(axis=a), distance.sum(axis=a)) for a in (0, 1)) / n
    cost = linear + unit * means
    if (p := solve_in_time(cost, late)) is None or late():
        return -math.inf
    rest = _least_product(flow, distance) - flow.sum() * distance.sum() / n**2
    bound = cost[np.arange(n), p].sum() + unit * rest
    size = unit * math.sqrt((flow**2).sum() * (distance**2).sum()) + n * np.abs(cost).max()
    grid = math.ldexp(_GRID, math.frexp(size)[1])
    safe = math.floor(bound / grid - 0.37) * grid  # no simple fraction, which a bound might be
    return safe if linear.dtype == float else math.ceil(safe)
