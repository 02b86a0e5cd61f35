"""A start for large problems: Frank-Wolfe steps on the doubly stochastic relaxation.

This is the idea of the FAQ method (Vogelstein et al., 2015). From a random assignment, exchanges
alone are slow to find the overall shape of a large solution.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.qap.assignment import solve_in_time
from sbp.qap.model import Model

_STEPS = 30
_GRID = 2.0**14


def _coarse(matrix: np.ndarray, unit: float) -> np.ndarray:
    return np.rint(matrix / unit)


def relaxed_start(model: Model, late: Callable[[], Any]) -> np.ndarray | None:
    """The best assignment met on the way, or None if there was no time for one.

    All the factors are small whole numbers, so the matrix products are exact, and the same on
    every machine whatever order its BLAS adds in.
    """
    n = len(model.matrices.flow)
    units = [max(float(np.abs(m).max()), 1e-150) / 4096 for m in model.matrices[:2]]
    flow, distance = map(_coarse, model.matrices[:2], units)
    linear = np.clip(model.matrices.linear / units[0] / units[1], -1e15, 1e15)

    def slope(mix: np.ndarray) -> np.ndarray:
        return (flow @ mix @ distance.T + flow.T @ mix @ distance) / _GRID + linear

    mix = np.full((n, n), np.rint(_GRID / n))
    best = None
    lowest = np.inf
    for _ in range(_STEPS):
        if late() or (p := solve_in_time(here := slope(mix), late)) is None:
            break
        if (cost := model.cost(p)) < lowest:
            best = p
            lowest = cost
        corner = _GRID * np.eye(n)[p]
        there = flow @ distance.T[p] + flow.T @ distance[p] + linear
        fall = (here * (corner - mix)).sum()
        bend = ((there - here) * (corner - mix)).sum()
        if fall >= 0:
            break
        mix = np.rint(mix + (min(1.0, -fall / bend) if bend > 0 else 1.0) * (corner - mix))
    return best
