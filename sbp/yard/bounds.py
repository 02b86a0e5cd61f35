"""A bound on the requests that a yard of given length must leave out."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sbp.core.background import unless_stopped
from sbp.core.timeline import loads
from sbp.yard.model import Shapes

_LARGEST_PROGRAM = 300_000  # coefficients


def fewest_left_out(
    shapes: Shapes, yard: int, seconds: float, stop: Callable[[], Any] = lambda: False
) -> int:
    """The requests that are too long alone, and the fewest others that relieve every section.

    The second part is a linear program, in which a request may be left out in part.
    """
    too_long = shapes.length[shapes.stairs[1:] - 1] > yard
    request = np.repeat(np.arange(len(too_long)), np.diff(shapes.stairs))
    length = np.where(too_long[request], 0, shapes.length)
    excess = loads(shapes.low, shapes.high, length, shapes.last.max()) - yard
    crowded = np.flatnonzero(excess > 0)
    low, high = np.searchsorted(crowded, shapes.low), np.searchsorted(crowded, shapes.high)
    if not len(crowded) or (high - low).sum() > _LARGEST_PROGRAM or seconds <= 0:
        return int(too_long.sum()) + bool(len(crowded))

    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    stair = np.repeat(np.arange(len(low)), high - low)
    row = np.arange(len(stair)) - np.searchsorted(stair, stair) + low[stair]
    shape = len(crowded), len(too_long)
    relief = coo_array((length[stair] / yard, (row, request[stair])), shape).tocsr()
    need = excess[crowded] / yard
    program = np.ones(shape[1]), -relief, -need
    call = partial(linprog, *program, bounds=(0, 1), options={"time_limit": seconds})
    solved = unless_stopped(call, stop)
    # Any prices give a bound, so working it out from them does not rely on the solver's tolerances.
    price = (
        (-solved.ineqlin.marginals).clip(0) if solved and solved.success else np.zeros(len(need))
    )
    bound = price @ need - (price @ relief - 1).clip(0).sum()
    return int(too_long.sum()) + max(1, math.ceil(bound - 1e-6))
