"""A lower bound on the number of requests that a yard of given length must leave out.

A request that is longer than the yard is left out for certain. Of the others, enough must go to
relieve each overloaded section s. The linear relaxation of this covering problem leaves out a
share x[r], from 0 to 1, of each request r:

    minimise sum(x)  subject to  sum over r of length[s, r] x[r] >= load[s] - yard length.

The relaxation is the textbook's. The bound is worked out anew from its dual solution, as in
Neumaier and Shcherbina (2004), so that it does not rest on the solver's tolerances.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from sbp.core.background import unless_stopped
from sbp.core.timeline import loads
from sbp.yard.model import Shapes, full_lengths

_MOST_COEFFICIENTS = 300_000  # a larger program is not tried
_ROUNDING_ERROR = 1e-6  # allowed for, before the bound is rounded up


def fewest_left_out(
    shapes: Shapes, yard_length: int, seconds: float, stop: Callable[[], object]
) -> int:
    """No plan leaves out fewer requests. The program is given up after `seconds`, or at `stop()`."""
    too_long = full_lengths(shapes) > yard_length
    certain = int(too_long.sum())
    request = np.repeat(np.arange(len(too_long)), np.diff(shapes.first_stair))  # of each stair
    length = np.where(too_long[request], 0, shapes.length)
    excess = loads(shapes.stair_start, shapes.stair_end, length, shapes.end.max()) - yard_length
    overloaded = np.flatnonzero(excess > 0)
    if len(overloaded) == 0:
        return certain

    # The program has a row for each overloaded section, and a stair counts in a range of rows.
    first_row = np.searchsorted(overloaded, shapes.stair_start)
    row_count = np.searchsorted(overloaded, shapes.stair_end) - first_row
    if row_count.sum() > _MOST_COEFFICIENTS or seconds <= 0:
        return certain + 1

    from scipy.optimize import linprog  # imported late, since that takes long
    from scipy.sparse import coo_array

    stair = np.repeat(np.arange(len(length)), row_count)  # of each coefficient
    row = first_row[stair] + np.arange(len(stair)) - np.searchsorted(stair, stair)
    shape = (len(overloaded), len(too_long))
    relief = coo_array((length[stair] / yard_length, (row, request[stair])), shape).tocsr()
    need = excess[overloaded] / yard_length
    solve = partial(
        linprog,
        c=np.ones(len(too_long)),
        A_ub=-relief,
        b_ub=-need,
        bounds=(0, 1),
        options={"time_limit": seconds},
    )
    solved = unless_stopped(solve, stop)
    if solved is None or not solved.success:
        return certain + 1

    # By weak duality, any multipliers that are not negative give a bound.
    multipliers = (-solved.ineqlin.marginals).clip(0)
    bound = multipliers @ need - (multipliers @ relief - 1).clip(0).sum()
    return certain + max(1, math.ceil(bound - _ROUNDING_ERROR))
