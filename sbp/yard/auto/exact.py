"""A complete search over orders of dropping, for a few dozen requests. An iteration is a node.

Either a request is dropped next, or it is refused until one that it meets has been dropped. So
each DAG is visited once. A branch fails when some section's lowest landing, plus all that is
still to come there, is above the limit.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, copy, ints, kernel, registers, step
from sbp.core.steps import NEVER
from sbp.yard.model import Shapes, cover, land, meet

OPEN = 0
FOUND = 1
EXHAUSTED = 2
LARGEST = 40


class Tree(NamedTuple):
    """Sets of `members` are bit masks, with one of each kind for each depth."""

    shapes: Shapes
    members: np.ndarray
    meets: np.ndarray
    path: np.ndarray
    refused: np.ndarray
    skylines: np.ndarray
    top: np.ndarray
    lowest: np.ndarray  # over the waiting requests, in each section
    load: np.ndarray
    longest: np.ndarray
    state: Registers


def new_tree(shapes: Shapes, members: np.ndarray) -> Tree:
    """The search for these requests alone. Set `state.limit` and `state.spare` before each call."""
    n = len(members)
    low = shapes.first[members].min()
    meets = [sum(int(meet(shapes, a, b)) << k for k, b in enumerate(members)) for a in members]
    local = shapes._replace(low=shapes.low - low, high=shapes.high - low)
    size = shapes.last[members].max() - low
    state = registers(limit=0, spare=0, depth=0, dropped=0, outcome=OPEN)
    stack = ints(n + 1), ints(n + 1), ints(n + 1, size)
    return Tree(
        local,
        members,
        np.array(meets),
        *stack,
        ints(len(shapes.length)),
        ints(size),
        ints(size),
        ints(size),
        state,
    )


@step
def _choose(tree: Tree) -> int:
    """The waiting request that lands lowest; -1 if this branch cannot succeed.

    Up to `state.spare` requests may stay out.
    """
    shapes = tree.shapes
    state = tree.state
    skyline = tree.skylines[tree.state.depth]
    for s in range(len(skyline)):
        if skyline[s] > state.limit:  # the limit has come down since this branch was entered
            return -1
        tree.lowest[s] = NEVER
        tree.load[s] = 0
        tree.longest[s] = 0
    chosen = -1
    best = NEVER
    spare = state.spare
    for k in range(len(tree.members)):
        r = tree.members[k]
        if state.dropped >> k & 1:
            continue
        if land(shapes, r, skyline, tree.top) > state.limit:
            spare -= 1
            continue
        bottom = 0
        for t in range(shapes.stairs[r], shapes.stairs[r + 1]):
            bottom = tree.top[t] - shapes.length[t]
            for s in range(shapes.low[t], shapes.high[t]):
                tree.lowest[s] = min(tree.lowest[s], bottom)
                tree.load[s] += shapes.length[t]
                tree.longest[s] = max(tree.longest[s], shapes.length[t])
        if not tree.refused[state.depth] >> k & 1 and bottom < best:
            chosen = k
            best = bottom
    for s in range(len(skyline)):
        excess = tree.lowest[s] + tree.load[s] - state.limit
        if tree.load[s] and excess > 0 and (excess - 1) // tree.longest[s] >= spare:
            return -1
    return chosen if spare >= 0 else -1


@kernel
def explore(tree: Tree, count: int) -> int:
    """Visit up to `count` nodes. When FOUND, the order is `members[path[:depth]]`."""
    state = tree.state
    state.outcome = OPEN
    for done in range(1, count + 1):
        k = _choose(tree)
        if k < 0:
            if state.depth == 0:
                state.outcome = EXHAUSTED
                return done
            state.depth -= 1
            state.dropped ^= 1 << tree.path[state.depth]
            tree.refused[state.depth] |= 1 << tree.path[state.depth]
            continue
        skyline = tree.skylines[state.depth + 1]
        copy(tree.skylines[state.depth], skyline)
        land(tree.shapes, tree.members[k], skyline, tree.top)
        cover(tree.shapes, tree.members[k], skyline, tree.top)
        tree.refused[state.depth + 1] = tree.refused[state.depth] & ~tree.meets[k]
        tree.path[state.depth] = k
        state.depth = state.depth + 1
        state.dropped = state.dropped | 1 << k
        if len(tree.members) - state.depth <= state.spare:
            state.outcome = FOUND
            return done
    return count
