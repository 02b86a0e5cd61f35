"""The drop routine, on which every method stands: from an order of requests to their positions.

Picture time running across and the yard running up. The skyline is the height, in each section,
of the requests dropped so far. The next request falls onto it, each stair as low as it can while
it still contains the stair before it. So the top of stair t is

    top[t] = max over stairs u <= t of (length[u] + the highest skyline under any stair >= u).

The routine is that of Chen, Fu and Lim (2002), in our reconstruction.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints, kernel, step
from sbp.yard.model import Shapes


class Pile(NamedTuple):
    """Some requests, dropped into an empty yard."""

    skyline: np.ndarray  # [section]: the height of the pile
    top: np.ndarray  # [stair]: where it ends; 0 if its request was not dropped
    height: int  # the length of yard that the pile needs


def pile_up(shapes: Shapes, order: np.ndarray) -> Pile:
    """Drop these requests in order. A kernel, which may not allocate, calls `drop_all` instead."""
    skyline = ints(shapes.end.max())
    top = ints(len(shapes.length))
    height = drop_all(shapes, order, skyline, top)
    return Pile(skyline=skyline, top=top, height=height)


def move_fitting_to_front(shapes: Shapes, order: np.ndarray, yard_length: int) -> int:
    """Drop requests in order, passing over those that would stick out. Returns how many fit.

    Those move to the front of `order`, and keep their sequence.
    """
    skyline = ints(shapes.end.max())
    top = ints(len(shapes.length))
    return _drop_what_fits(shapes, order, yard_length, skyline, top)


@step
def land(shapes: Shapes, request: int, skyline: np.ndarray, top: np.ndarray) -> int:
    """Find where a request comes to rest: the top of each stair. Returns the highest.

    A stair starts no lower than the skyline under any later stair, and ends no lower than any
    earlier stair ends: one pass back, and one pass forward. Unsigned indices spare each access a
    test for a negative one.
    """
    begin = np.uintp(shapes.first_stair[request])
    end = np.uintp(shapes.first_stair[request + 1])
    bottom = 0
    stair = end
    while stair > begin:
        stair -= np.uintp(1)
        for section in range(
            np.uintp(shapes.stair_start[stair]), np.uintp(shapes.stair_end[stair])
        ):
            bottom = max(bottom, skyline[section])
        top[stair] = bottom + shapes.length[stair]
    highest = 0
    for later in range(begin, end):
        highest = max(highest, top[later])
        top[later] = highest
    return highest


@step
def raise_skyline(shapes: Shapes, request: int, skyline: np.ndarray, top: np.ndarray) -> None:
    """Raise the skyline to a request that has landed."""
    begin = np.uintp(shapes.first_stair[request])
    end = np.uintp(shapes.first_stair[request + 1])
    for stair in range(begin, end):
        height = top[stair]
        for section in range(
            np.uintp(shapes.stair_start[stair]), np.uintp(shapes.stair_end[stair])
        ):
            skyline[section] = height


@kernel
def drop_all(shapes: Shapes, order: np.ndarray, skyline: np.ndarray, top: np.ndarray) -> int:
    """Drop requests into an empty yard, and fill the arrays of a `Pile`. Returns its height."""
    skyline[:] = 0
    height = 0
    for request in order:
        height = max(height, land(shapes, request, skyline, top))
        raise_skyline(shapes, request, skyline, top)
    return height


@kernel
def _drop_what_fits(
    shapes: Shapes, order: np.ndarray, yard_length: int, skyline: np.ndarray, top: np.ndarray
) -> int:
    fitting = 0
    for place in range(len(order)):
        if land(shapes, order[place], skyline, top) <= yard_length:
            raise_skyline(shapes, order[place], skyline, top)
            order[fitting], order[place] = order[place], order[fitting]
            fitting += 1
    return fitting
