"""A quick plan for any size: fill a valley of the skyline with the best ship that fits in it.

This is the best-fit heuristic for strip packing (Burke, Kendall and Whitwell, 2004), for rectangles
that can only slide up. The skyline is a linked list of level segments, and a tree finds the ship, so
no pair of ships is ever listed. Time is about n log n and memory is linear.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.io.data import NOT_FIXED
from sbp.berth.model import Fleet, lowest_allowed
from sbp.core.jit import ints, kernel, step
from sbp.core.steps import NEVER

_NO_SHIP = -1
_NO_SEGMENT = -1
_NO_PRIORITY = -1.0  # below that of any ship
_STACK_SIZE = 256  # three nodes for each level of the deepest possible tree, and to spare


class _Segments(NamedTuple):
    """The skyline. A segment has the number of its first section."""

    level: np.ndarray  # [segment]
    extra: np.ndarray  # [segment]: the largest extra clearance of the ships under it
    following: np.ndarray  # [segment]: the next, which begins where this one ends
    preceding: np.ndarray  # [segment]: the one before, or _NO_SEGMENT


class _ShipTree(NamedTuple):
    """A segment tree over the unplaced ships, which are sorted by first section. Node 1 is its root."""

    earliest_end: np.ndarray  # [node]: of the ships below it, or NEVER
    priority: np.ndarray  # [node]: the highest below it, or _NO_PRIORITY
    stack: np.ndarray  # [depth]: the nodes that a query has yet to visit


@step
def _refresh(tree: _ShipTree, node: int) -> None:
    tree.earliest_end[node] = min(tree.earliest_end[2 * node], tree.earliest_end[2 * node + 1])
    tree.priority[node] = max(tree.priority[2 * node], tree.priority[2 * node + 1])


@step
def _best_inside(tree: _ShipTree, low: int, high: int, end: int) -> int:
    """Among ships low to high - 1, the one of highest priority that has left by section `end`."""
    leaves = len(tree.priority) // 2
    depth = 0
    low += leaves
    high += leaves
    while low < high:
        if low & 1:
            tree.stack[depth] = low
            depth += 1
            low += 1
        if high & 1:
            high -= 1
            tree.stack[depth] = high
            depth += 1
        low //= 2
        high //= 2
    best = _NO_SHIP
    to_beat = _NO_PRIORITY
    while depth:
        depth -= 1
        node = tree.stack[depth]
        if tree.earliest_end[node] > end or tree.priority[node] <= to_beat:
            continue
        if node >= leaves:
            best = node - leaves
            to_beat = tree.priority[node]
        else:
            left = 2 * node
            better = left + 1 if tree.priority[left + 1] > tree.priority[left] else left
            tree.stack[depth] = better ^ 1  # its sibling, which is visited after it
            tree.stack[depth + 1] = better
            depth += 2
    return best


@step
def _link(sky: _Segments, left: int, right: int) -> None:
    sky.following[left] = right
    sky.preceding[right] = left


@step
def _put(fleet: Fleet, sky: _Segments, segment: int, ship: int) -> int:
    """Place a ship on a segment, which it may cut in three. Return its position."""
    level = sky.level[segment]
    following = sky.following[segment]
    gap = max(fleet.extra[ship], sky.extra[segment]) if level else 0
    position = lowest_allowed(fleet, ship, level + gap)
    first = fleet.first[ship]
    end = fleet.end[ship]
    if end < following:
        sky.level[end] = level
        sky.extra[end] = sky.extra[segment]
        _link(sky, end, following)
    if first > segment:
        _link(sky, segment, first)
    _link(sky, first, end)
    sky.level[first] = position + fleet.size[ship]
    sky.extra[first] = fleet.extra[ship]
    return position


@kernel
def _fill(fleet: Fleet, sky: _Segments, tree: _ShipTree, position: np.ndarray) -> None:
    """Walk downhill to a valley. Place a ship there, or else raise it to its lower wall."""
    leaves = len(tree.priority) // 2
    sections = len(fleet.first_ship) - 1
    for node in range(leaves - 1, 0, -1):
        _refresh(tree, node)
    sky.following[0] = sections
    sky.preceding[0] = _NO_SEGMENT
    segment = 0
    while tree.earliest_end[1] < NEVER:
        before = sky.preceding[segment]
        end = sky.following[segment]
        level = sky.level[segment]
        left = NEVER if before == _NO_SEGMENT else sky.level[before]
        right = sky.level[end] if end < sections else NEVER
        if left <= level:
            segment = before
        elif right < level:
            segment = end
        elif right == level:  # merge the two
            sky.extra[segment] = max(sky.extra[segment], sky.extra[end])
            _link(sky, segment, sky.following[end])
        else:
            ship = _best_inside(tree, fleet.first_ship[segment], fleet.first_ship[end], end)
            if ship == _NO_SHIP:
                sky.level[segment] = min(left, right)
                continue
            position[ship] = _put(fleet, sky, segment, ship)
            node = leaves + ship
            tree.earliest_end[node] = NEVER
            tree.priority[node] = _NO_PRIORITY
            while node > 1:
                node //= 2
                _refresh(tree, node)


def greedy_plan(fleet: Fleet, priority: np.ndarray) -> np.ndarray:
    """The positions that these priorities, none of them negative, lead to."""
    leaves = 1 << len(priority).bit_length()
    tree = _ShipTree(
        earliest_end=ints(2 * leaves, fill=NEVER),
        priority=np.full(2 * leaves, _NO_PRIORITY),
        stack=ints(_STACK_SIZE),
    )
    free = np.flatnonzero(fleet.fixed == NOT_FIXED)
    tree.earliest_end[leaves + free] = fleet.end[free]
    tree.priority[leaves + free] = priority[free]
    size = len(fleet.first_ship)
    sky = _Segments(level=ints(size), extra=ints(size), following=ints(size), preceding=ints(size))
    position = fleet.fixed.copy()
    _fill(fleet, sky, tree, position)
    return position
