"""The drop routine of model.py again, on sixteen sections at a time, in narrow numbers."""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import step
from sbp.core.simd import WIDTH, if_less, lane, load, max_from_here, max_so_far, spread, store
from sbp.yard.model import Shapes


class Profiles(NamedTuple):
    """Request r's length in each of its sections is at `length[begins[r] : begins[r + 1]]`."""

    first: np.ndarray
    begins: np.ndarray
    length: np.ndarray  # padded with -1 to whole vectors
    top: np.ndarray  # of the request that landed last, in each of its sections


def build_profiles(shapes: Shapes) -> Profiles:
    """The type of the numbers holds all requests, one on top of another."""
    total = shapes.length[shapes.stairs[1:] - 1].sum()
    kind = next(k for k in (np.int16, np.int32, np.int64) if total <= np.iinfo(k).max)
    spans = shapes.last - shapes.first
    padding = -spans % WIDTH
    after = shapes.stairs[1:]
    counts = np.insert(shapes.high - shapes.low, after, padding)
    length = np.insert(shapes.length.astype(kind), after, -1).repeat(counts)
    begins = np.append(0, np.cumsum(spans + padding))
    return Profiles(shapes.first, begins, length, np.zeros(spans.max() + 8 * WIDTH, kind))


@step
def _larger(a: Any, b: Any) -> Any:
    return if_less(a, b, b, a)


@step
def fall(profiles: Profiles, request: int, skyline: np.ndarray, onto: np.ndarray, at: int) -> None:
    """Let a request come to rest on a skyline, and write its top from `onto[at]` on."""
    first = profiles.first[request]
    begin = profiles.begins[request]
    size = profiles.begins[request + 1] - begin
    length = profiles.length
    top = profiles.top
    level = zero = spread(0, top)
    for k in range(size - WIDTH, -1, -WIDTH):
        own = load(length, begin + k)
        under = _larger(level, max_from_here(if_less(own, zero, zero, load(skyline, first + k))))
        store(top, k, under + own)
        level = spread(lane(under, 0), top)
    level = zero
    for k in range(0, size, WIDTH):
        own = load(length, begin + k)
        under = load(skyline, first + k)
        reach = _larger(level, max_so_far(under + own))
        store(onto, at + k, if_less(own, zero, under, _larger(reach, load(top, k))))
        level = spread(lane(reach, WIDTH - 1), top)


@step
def drop(profiles: Profiles, request: int, skyline: np.ndarray) -> None:
    """Land a request and raise the skyline to it."""
    fall(profiles, request, skyline, skyline, profiles.first[request])


@step
def longest_chain(profiles: Profiles, request: int, skyline: np.ndarray, depth: np.ndarray) -> int:
    """The length needed where a request lies between a skyline and what hangs above it."""
    begin = profiles.begins[request]
    top = profiles.top
    fall(profiles, request, skyline, top, 0)
    longest = zero = spread(0, top)
    for k in range(0, profiles.begins[request + 1] - begin, WIDTH):
        chain = if_less(load(profiles.length, begin + k), zero, zero, load(top, k) + load(depth, k))
        longest = _larger(longest, chain)
    return lane(max_from_here(longest), 0)
