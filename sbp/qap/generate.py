"""Random problems."""

import numpy as np

from sbp.core.errors import require_number, require_whole
from sbp.qap.io.matrices import MAX_ORDER
from sbp.qap.problem import Problem


def generate(order: int, *, density: float = 0.5, symmetric: bool = True, seed: int = 0) -> Problem:
    """Locations on a grid, with flows from 1 to 9 between a share `density` of the facilities.

    If not `symmetric`, flows have a direction and each distance gets a detour of 0 to 2.

    >>> from sbp import qap
    >>> qap.generate(9).distance[0].tolist()
    [0, 1, 2, 1, 2, 3, 2, 3, 4]
    """
    order = require_whole("order", order, 1, MAX_ORDER)
    rng = np.random.default_rng(require_whole("seed", seed))
    present = rng.random((order, order)) < require_number("density", density, 0, 1)
    flow = rng.integers(1, 10, (order, order)) * present
    cells = np.array(np.divmod(np.arange(order), int(np.ceil(np.sqrt(order))))).T
    distance = np.abs(cells[:, None] - cells).sum(axis=2)
    if symmetric:
        return Problem(np.triu(flow, 1) + np.triu(flow, 1).T, distance)
    others = 1 - np.eye(order, dtype=np.int64)
    return Problem(flow * others, (distance + rng.integers(3, size=flow.shape)) * others)
