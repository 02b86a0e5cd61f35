"""The problem as the kernels see it, and the drop routine.

Requests only grow, so a layout that is valid just before each request ends is valid at all times.
Those moments are the sections. There are at most as many as requests, whatever the unit of time.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints, kernel, step
from sbp.core.run import Run
from sbp.core.timeline import crowded_moments
from sbp.yard.columns import Stairs


class Shapes(NamedTuple):
    """Request r has the stairs `stairs[r]` to `stairs[r + 1]`, in order of time."""

    stairs: np.ndarray
    low: np.ndarray  # each stair's sections; none, if it ends before the next one begins
    high: np.ndarray
    length: np.ndarray
    first: np.ndarray  # each request's sections
    last: np.ndarray
    rows: np.ndarray  # each stair's row in the input


class Task(NamedTuple):
    """What a method is given. A solution is an order in which to drop requests."""

    shapes: Shapes
    bound: int
    yard: int | None  # if given, the cost is the number of requests that are not in the order
    start: np.ndarray | None
    run: Run


def build_shapes(stairs: Stairs) -> Shapes:
    """Sort the stairs, and count their times in sections."""
    rows = stairs.in_sequence()
    request, start, end, length = (column[rows] for column in stairs)
    index = np.searchsorted(request, np.arange(request[-1] + 2))
    moments = crowded_moments(start, end[index[1:] - 1])
    low, high = np.searchsorted(moments, start), np.searchsorted(moments, end)
    return Shapes(index, low, high, length, low[index[:-1]], high[index[1:] - 1], rows)


def areas(shapes: Shapes) -> np.ndarray:
    """Each request's lengths, summed over its sections."""
    cells = shapes.length.astype(float) * (shapes.high - shapes.low)
    return np.add.reduceat(cells, shapes.stairs[:-1])


def degrees(shapes: Shapes) -> np.ndarray:
    """How many others each request meets."""
    begun = np.searchsorted(np.sort(shapes.first), shapes.last)
    return begun - np.searchsorted(np.sort(shapes.last), shapes.first, side="right") - 1


def new_canvas(shapes: Shapes) -> tuple[np.ndarray, np.ndarray]:
    """A skyline, and a top for each stair."""
    return ints(shapes.last.max()), ints(len(shapes.length))


@step
def meet(shapes: Shapes, a: int, b: int) -> bool:
    """Whether two requests are ever in the yard together."""
    return (shapes.first[a] < shapes.last[b]) & (shapes.first[b] < shapes.last[a])


@step
def land(shapes: Shapes, request: int, skyline: np.ndarray, top: np.ndarray) -> int:
    """Find where a request comes to rest: the top of each stair. Returns the highest.

    A stair contains the one before it. So it starts no lower than the skyline under any later
    stair, and ends no lower than any earlier stair ends: one pass back, and one pass forward.
    Unsigned indices spare each access a test for a negative one.
    """
    begin = np.uintp(shapes.stairs[request])
    end = np.uintp(shapes.stairs[request + 1])
    one = np.uintp(1)
    level = 0
    t = end
    while t > begin:
        t -= one
        for s in range(np.uintp(shapes.low[t]), np.uintp(shapes.high[t])):
            level = max(level, skyline[s])
        top[t] = level + shapes.length[t]
    level = 0
    for stair in range(begin, end):
        top[stair] = level = max(level, top[stair])
    return level


@step
def cover(shapes: Shapes, request: int, skyline: np.ndarray, top: np.ndarray) -> None:
    """Raise the skyline to a request that has landed."""
    for t in range(np.uintp(shapes.stairs[request]), np.uintp(shapes.stairs[request + 1])):
        level = top[t]
        for s in range(np.uintp(shapes.low[t]), np.uintp(shapes.high[t])):
            skyline[s] = level


@kernel
def drop_all(shapes: Shapes, order: np.ndarray, skyline: np.ndarray, top: np.ndarray) -> int:
    """Drop requests into an empty yard, in order. Returns the length needed."""
    skyline[:] = 0
    peak = 0
    for request in order:
        peak = max(peak, land(shapes, request, skyline, top))
        cover(shapes, request, skyline, top)
    return peak


@kernel
def drop_what_fits(
    shapes: Shapes, order: np.ndarray, yard: int, skyline: np.ndarray, top: np.ndarray
) -> int:
    """Drop requests, passing over those that would stick out. The rest move to the front."""
    count = 0
    for k in range(len(order)):
        if land(shapes, order[k], skyline, top) <= yard:
            cover(shapes, order[k], skyline, top)
            order[count], order[k] = order[k], order[count]
            count += 1
    return count
