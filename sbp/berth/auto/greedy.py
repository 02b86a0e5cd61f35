"""A quick plan for any size: fill a valley of the skyline with the best ship that fits in it.

The skyline is a linked list of level segments, and a tree finds the ship, so no pair of ships
is ever listed. Time is about n log n and memory is linear.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.model import Fleet, lowest_allowed
from sbp.core.jit import ints, kernel, step
from sbp.core.steps import NEVER


class _Skyline(NamedTuple):
    """Segments, each stored at its first section."""

    level: np.ndarray
    extra: np.ndarray  # the largest extra clearance of the ships under the segment
    following: np.ndarray
    preceding: np.ndarray


class _Waiting(NamedTuple):
    """A binary tree over the unplaced ships, which are sorted by first section."""

    earliest_last: np.ndarray
    priority: np.ndarray  # the highest below each node
    path: np.ndarray


@step
def _refresh(tree: _Waiting, node: int) -> None:
    tree.earliest_last[node] = min(tree.earliest_last[2 * node], tree.earliest_last[2 * node + 1])
    tree.priority[node] = max(tree.priority[2 * node], tree.priority[2 * node + 1])


@step
def _best_inside(tree: _Waiting, low: int, high: int, end: int) -> int:
    """Among ships low to high - 1, the one of highest priority that has left by section `end`."""
    leaves = len(tree.priority) // 2
    depth = 0
    low, high = low + leaves, high + leaves
    while low < high:
        if low & 1:
            tree.path[depth] = low
            depth = depth + 1
            low = low + 1
        if high & 1:
            tree.path[depth] = high - 1
            depth = depth + 1
            high = high - 1
        low, high = low // 2, high // 2
    best = -1
    to_beat = -1.0
    while depth:
        depth -= 1
        node = tree.path[depth]
        if tree.earliest_last[node] > end or tree.priority[node] <= to_beat:
            continue
        if node >= leaves:
            best = node - leaves
            to_beat = tree.priority[node]
        else:
            better = 2 * node + (tree.priority[2 * node + 1] > tree.priority[2 * node])
            tree.path[depth] = better ^ 1
            tree.path[depth + 1] = better
            depth += 2
    return best


@step
def _link(sky: _Skyline, left: int, right: int) -> None:
    sky.following[left] = right
    sky.preceding[right] = left


@step
def _put(fleet: Fleet, sky: _Skyline, segment: int, ship: int) -> int:
    level = sky.level[segment]
    end = sky.following[segment]
    gap = max(fleet.extra[ship], sky.extra[segment]) if level else 0
    position = lowest_allowed(fleet, ship, level + gap)
    first, last = fleet.first[ship], fleet.last[ship]
    if last < end:
        sky.level[last] = level
        sky.extra[last] = sky.extra[segment]
        _link(sky, last, end)
    if first > segment:
        _link(sky, segment, first)
    _link(sky, first, last)
    sky.level[first] = position + fleet.size[ship]
    sky.extra[first] = fleet.extra[ship]
    return position


@kernel
def _fill(fleet: Fleet, sky: _Skyline, tree: _Waiting, position: np.ndarray) -> None:
    leaves = len(tree.priority) // 2
    sections = len(fleet.begins) - 1
    for node in range(leaves - 1, 0, -1):
        _refresh(tree, node)
    sky.following[0] = sections
    sky.preceding[0] = -1
    segment = 0
    while tree.earliest_last[1] < NEVER:
        before = sky.preceding[segment]
        end = sky.following[segment]
        level = sky.level[segment]
        left = sky.level[before] if before >= 0 else NEVER
        right = sky.level[end] if end < sections else NEVER
        if left <= level:
            segment = before
        elif right < level:
            segment = end
        elif right > level:
            ship = _best_inside(tree, fleet.begins[segment], fleet.begins[end], end)
            if ship < 0:
                sky.level[segment] = min(left, right)
                continue
            position[ship] = _put(fleet, sky, segment, ship)
            node = leaves + ship
            tree.earliest_last[node] = NEVER
            tree.priority[node] = -1.0
            while node > 1:
                node //= 2
                _refresh(tree, node)
        else:
            sky.extra[segment] = max(sky.extra[segment], sky.extra[end])
            _link(sky, segment, sky.following[end])


def greedy_plan(fleet: Fleet, priority: np.ndarray) -> np.ndarray:
    """The positions that these priorities, none of them negative, lead to."""
    leaves = 1 << len(priority).bit_length()
    tree = _Waiting(ints(2 * leaves, fill=NEVER), np.full(2 * leaves, -1.0), ints(256))
    free = np.flatnonzero(fleet.fixed < 0)
    tree.earliest_last[leaves + free] = fleet.last[free]
    tree.priority[leaves + free] = priority[free]
    position = fleet.fixed.copy()
    _fill(fleet, _Skyline(*ints(4, len(fleet.begins))), tree, position)
    return position
