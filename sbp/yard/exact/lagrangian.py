"""A Lagrangian bound on the yard's length, from the room that requests need in order to grow.

The requests of one section lie in a row, and each is hemmed in until one of its two neighbours
leaves. So the yard is at least the sum of their lengths, each taken when it or a neighbour first
leaves. The least such sum over all rows is hard to find, so we keep just one constraint for each
later section s:

    the requests that a neighbour frees at s  <=  the open sides of the requests that leave at s.

A request that outlasts no neighbour has two open sides, and any other has at most one. Relax each
constraint with a Lagrange multiplier u[s] >= 0, never higher on a later section. The requests then
choose independently. One whose last section is e adds the least of

    its full length - 2 u[e],  and  length[t] + u[last section of t] - u[e]  for an earlier stair t.

This holds for any subset of the requests, so a term below zero is left out. Any multipliers give a
bound, and a compass search (Kolda, Lewis and Torczon, 2003) looks for good ones. The bound is ours;
for Lagrangian relaxation, see Fisher (1981).
"""

from collections.abc import Callable

import numpy as np

from sbp.core.jit import ZERO, ints, kernel, step
from sbp.core.timeline import loads
from sbp.yard.model import Shapes, last_stair_of, mean_length

_SECTIONS_TRIED = 8  # the densest ones
_MULTIPLIERS = 32  # for the section tried and those after it; any later one's is zero
_RESOLUTION = 4  # multipliers are whole numbers of this fraction of a step, so that sums are exact
_MOST_SWEEPS = 64
_LONGEST_ROW = 1000  # requests, since the search at one section cannot be cut short
_LARGEST_SHIFT = 2**48  # so that no sum of shifts overflows


@step
def _dual_value(shapes: Shapes, members: np.ndarray, section: int, multipliers: np.ndarray) -> int:
    """The bound from the `members` of a section, times `_RESOLUTION`.

    `multipliers[k]` is that of `section + k`. The last one is zero, and serves all later sections.
    """
    total = 0
    for request in members:
        last_stair = last_stair_of(shapes, request)
        at_leaving = multipliers[min(shapes.end[request] - 1 - section, _MULTIPLIERS)]
        least = _RESOLUTION * shapes.length[last_stair] - 2 * at_leaving
        for stair in range(shapes.first_stair[request], last_stair):
            if shapes.stair_end[stair] > section:
                at_freeing = multipliers[min(shapes.stair_end[stair] - 1 - section, _MULTIPLIERS)]
                least = min(least, _RESOLUTION * shapes.length[stair] + at_freeing - at_leaving)
        total += max(0, least)
    return total


@step
def _shift(multipliers: np.ndarray, begin: int, end: int, shift: int) -> None:
    for k in range(begin, end):
        multipliers[k] += shift


@kernel
def _compass_search(
    shapes: Shapes, members: np.ndarray, section: int, multipliers: np.ndarray, size: int
) -> int:
    """The greatest `_dual_value` found by shifting one multiplier, or all up to it, by `size`.

    That is halved whenever a sweep over all such moves gains nothing.
    """
    best = _dual_value(shapes, members, section, multipliers)
    for _ in range(_MOST_SWEEPS):
        before = best
        for end in range(1, _MULTIPLIERS + 1):
            for shift in (-size, size):
                for begin in (ZERO, end - 1):
                    if multipliers[end - 1] + shift < multipliers[end]:
                        continue  # a later one would be higher
                    if begin > 0 and multipliers[begin] + shift > multipliers[begin - 1]:
                        continue  # an earlier one would be lower
                    _shift(multipliers, begin, end, shift)
                    value = _dual_value(shapes, members, section, multipliers)
                    if value > best:
                        best = value
                    else:
                        _shift(multipliers, begin, end, -shift)
        if best == before:
            size //= 2
        if size == 0:
            break
    return best


def lagrangian_bound(shapes: Shapes, stop: Callable[[], object]) -> int:
    """A length that no plan can undercut: the best found before `stop()`, or else 0."""
    load = loads(shapes.stair_start, shapes.stair_end, shapes.length, shapes.end.max())
    first_size = min(max(1, int(mean_length(shapes))), _LARGEST_SHIFT)
    best = 0
    for section in np.argsort(-load, kind="stable")[:_SECTIONS_TRIED]:
        members = np.flatnonzero((shapes.start <= section) & (section < shapes.end))
        if len(members) > _LONGEST_ROW or stop():
            break
        multipliers = ints(_MULTIPLIERS + 1)
        best = max(best, _compass_search(shapes, members, int(section), multipliers, first_size))
    return (int(best) + _RESOLUTION - 1) // _RESOLUTION  # rounded up to whole steps
