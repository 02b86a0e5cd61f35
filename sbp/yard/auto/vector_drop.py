"""The drop routine of `dropping.py` again, on `WIDTH` sections at a time, in narrow numbers.

Take each section of a request as a stair of its own. Since lengths never fall, the top in section
s is the greater of two running maxima:

    length[s] + max(skyline[u] for u >= s)  and  max(skyline[u] + length[u] for u <= s).

Each takes one pass, and a few instructions for a whole vector (`core/simd.py`). This is ours.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from sbp.core.jit import step
from sbp.core.simd import WIDTH, if_less, lane, load, max_from_here, max_so_far, spread, store
from sbp.yard.model import Shapes, full_lengths

Vector = TypeVar("Vector")

_OUTSIDE = -1  # in place of a length, in the lanes past a request's end
# Spare entries at the end of a work array: for a vector that starts at the last section, and to
# keep two threads' arrays out of one cache line.
SKYLINE_PADDING = 4 * WIDTH
_TOP_PADDING = 8 * WIDTH


class Profiles(NamedTuple):
    """Each request's length in each of its sections, padded to whole vectors, end to end."""

    start: np.ndarray  # [request]: its first section
    first_entry: np.ndarray  # [request + 1]: its entries run from here to the next request's first
    length: np.ndarray  # [entry]: in steps, or `_OUTSIDE`
    top: np.ndarray  # [section from a request's start]: of the request that is landing


def build_profiles(shapes: Shapes) -> Profiles:
    """Their numbers are of the narrowest type that holds all requests, one on top of another."""
    total = full_lengths(shapes).sum()
    dtype = next(kind for kind in (np.int16, np.int32, np.int64) if total <= np.iinfo(kind).max)
    spans = shapes.end - shapes.start
    padding = -spans % WIDTH
    # The padding goes in as one more stair, after each request's last.
    after_last = shapes.first_stair[1:]
    lengths = np.insert(shapes.length.astype(dtype), after_last, _OUTSIDE)
    repeats = np.insert(shapes.stair_end - shapes.stair_start, after_last, padding)
    return Profiles(
        start=shapes.start,
        first_entry=np.append(0, np.cumsum(spans + padding)),
        length=lengths.repeat(repeats),
        top=np.zeros(spans.max() + _TOP_PADDING, dtype),
    )


def new_skyline(shapes: Shapes, profiles: Profiles) -> np.ndarray:
    """An empty skyline that the vectors can read and write."""
    return np.zeros(shapes.end.max() + SKYLINE_PADDING, profiles.length.dtype)


@step
def _larger(a: Vector, b: Vector) -> Vector:
    return if_less(a, b, b, a)


@step
def _land(
    profiles: Profiles, request: int, skyline: np.ndarray, target: np.ndarray, offset: int
) -> None:
    """Let a request come to rest on a skyline, and write its top from `target[offset]` on.

    Lanes past the request's end get the skyline's own height, so `target` may be the skyline.
    """
    start = profiles.start[request]
    begin = profiles.first_entry[request]
    size = profiles.first_entry[request + 1] - begin
    top = profiles.top
    zero = spread(0, top)

    carried = zero  # the running maximum of the vectors already passed
    for k in range(size - WIDTH, -1, -WIDTH):
        length = load(profiles.length, begin + k)
        under = if_less(length, zero, zero, load(skyline, start + k))
        bottom = _larger(carried, max_from_here(under))
        store(top, k, bottom + length)
        carried = spread(lane(bottom, 0), top)

    carried = zero
    for k in range(0, size, WIDTH):
        length = load(profiles.length, begin + k)
        under = load(skyline, start + k)
        reach = _larger(carried, max_so_far(under + length))
        store(target, offset + k, if_less(length, zero, under, _larger(reach, load(top, k))))
        carried = spread(lane(reach, WIDTH - 1), top)


@step
def drop_onto(profiles: Profiles, request: int, skyline: np.ndarray) -> None:
    """Land a request, and raise the skyline to it."""
    _land(profiles, request, skyline, skyline, profiles.start[request])


@step
def longest_path(profiles: Profiles, request: int, skyline: np.ndarray, above: np.ndarray) -> int:
    """The length needed where a request lies on a skyline, and under other requests.

    `above` is the length that those need in each section, counted from the request's start.
    """
    begin = profiles.first_entry[request]
    top = profiles.top
    _land(profiles, request, skyline, top, 0)
    zero = spread(0, top)
    longest = zero
    for k in range(0, profiles.first_entry[request + 1] - begin, WIDTH):
        length = load(profiles.length, begin + k)
        longest = _larger(longest, if_less(length, zero, zero, load(top, k) + load(above, k)))
    return lane(max_from_here(longest), 0)
