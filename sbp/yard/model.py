"""The problem as the kernels see it.

Requests only grow, so a layout that is valid just before each request ends is valid at all times.
Those moments are the sections. There are at most as many as requests, whatever the unit of time.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import step
from sbp.core.run import Run
from sbp.core.timeline import crowded_moments
from sbp.yard.io.data import Stairs


class Shapes(NamedTuple):
    """The requests, with their stairs in order of time. Ranges of sections are half-open."""

    start: np.ndarray  # [request]: its first section
    end: np.ndarray  # [request]: the section after its last
    first_stair: np.ndarray  # [request + 1]: its stairs run from here to the next request's first
    stair_start: np.ndarray  # [stair]: its first section
    stair_end: np.ndarray  # [stair]: the section after its last; its start, if it covers none
    length: np.ndarray  # [stair]: in steps
    row: np.ndarray  # [stair]: its row in the input


class YardTask(NamedTuple):
    """What a method is given. A solution is an order in which to drop requests.

    Its cost is the length that it needs; or, with a `yard_length`, the number of requests that
    are not in it. Lengths are in steps.
    """

    shapes: Shapes
    yard_length: int | None  # None when the shortest yard is sought
    lower_bound: int  # on the cost
    initial_order: np.ndarray | None  # [place]: the requests of the user's plan, if there is one
    run: Run


def build_shapes(stairs: Stairs) -> Shapes:
    """Sort the stairs, and count their times in sections."""
    row = stairs.in_sequence()
    request = stairs.request[row]
    first_stair = np.searchsorted(request, np.arange(request[-1] + 2))
    last_stair = first_stair[1:] - 1
    sections = crowded_moments(stairs.start[row], stairs.end[row][last_stair])
    stair_start = np.searchsorted(sections, stairs.start[row])
    stair_end = np.searchsorted(sections, stairs.end[row])
    return Shapes(
        start=stair_start[first_stair[:-1]],
        end=stair_end[last_stair],
        first_stair=first_stair,
        stair_start=stair_start,
        stair_end=stair_end,
        length=stairs.length[row],
        row=row,
    )


def full_lengths(shapes: Shapes) -> np.ndarray:
    """Each request's greatest length, which is that of its last stair."""
    return shapes.length[shapes.first_stair[1:] - 1]


def mean_length(shapes: Shapes) -> float:
    """The mean length of a stair. Methods state their settings in this unit, to suit any scale."""
    return float(shapes.length.mean())


def areas(shapes: Shapes) -> np.ndarray:
    """Each request's lengths, summed over its sections."""
    stair_areas = shapes.length.astype(float) * (shapes.stair_end - shapes.stair_start)
    return np.add.reduceat(stair_areas, shapes.first_stair[:-1])


def degrees(shapes: Shapes) -> np.ndarray:
    """How many others each request meets."""
    started_before_its_end = np.searchsorted(np.sort(shapes.start), shapes.end)
    ended_by_its_start = np.searchsorted(np.sort(shapes.end), shapes.start, side="right")
    return started_before_its_end - ended_by_its_start - 1


@step
def last_stair_of(shapes: Shapes, request: int) -> int:
    """A request's last stair, which is its longest and reaches highest."""
    return shapes.first_stair[request + 1] - 1


@step
def meet(shapes: Shapes, a: int, b: int) -> bool:
    """Whether two requests are ever in the yard together. `&` spares hot loops a branch."""
    return (shapes.start[a] < shapes.end[b]) & (shapes.start[b] < shapes.end[a])
