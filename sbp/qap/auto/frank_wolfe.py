"""A start for large problems: Frank-Wolfe steps, as in the FAQ method (Vogelstein et al., 2015).

From a random assignment, exchanges alone are slow to find the overall shape of a large solution. So
let X[i, k] be the share of facility i at location k, with rows and columns that add up to 1. The cost's
gradient is

    flow X distance' + flow' X distance + linear.

Each step finds the least linear assignment of that, and moves X towards it for as long as that pays.
"""

from collections.abc import Callable

import numpy as np

from sbp.qap.exact.linear_assignment import solve_in_time
from sbp.qap.model import Model

_STEPS = 30
_WHOLE = 2.0**14  # X is kept in whole numbers, with this for 1
_LEVELS = 4096  # the flows and distances are rounded to whole numbers up to this size
_LARGEST_LINEAR = 1e15  # in those units


def _unit(matrix: np.ndarray) -> float:
    return max(float(np.abs(matrix).max()), 1e-150) / _LEVELS


def frank_wolfe_start(model: Model, out_of_time: Callable[[], bool]) -> np.ndarray | None:
    """The best assignment met on the way, or None if there was no time for one.

    All the factors are small whole numbers, so the matrix products are exact, and the same on
    every machine whatever order its BLAS adds in.
    """
    flow, distance, linear = model.matrices
    n = len(flow)
    flow_unit = _unit(flow)
    distance_unit = _unit(distance)
    flow = np.rint(flow / flow_unit)
    distance = np.rint(distance / distance_unit)
    linear = np.clip(linear / flow_unit / distance_unit, -_LARGEST_LINEAR, _LARGEST_LINEAR)

    shares = np.full((n, n), np.rint(_WHOLE / n))
    best = None
    best_cost = np.inf
    for _ in range(_STEPS):
        if out_of_time():
            break
        gradient = (flow @ shares @ distance.T + flow.T @ shares @ distance) / _WHOLE + linear
        p = solve_in_time(gradient, out_of_time)
        if p is None:
            break
        if (cost := model.cost(p)) < best_cost:
            best = p
            best_cost = cost
        direction = _WHOLE * np.eye(n)[p] - shares
        gradient_at_p = flow @ distance.T[p] + flow.T @ distance[p] + linear
        slope = (gradient * direction).sum()
        curvature = ((gradient_at_p - gradient) * direction).sum()
        if slope >= 0:
            break
        length = min(1.0, -slope / curvature) if curvature > 0 else 1.0
        shares = np.rint(shares + length * direction)
    return best
