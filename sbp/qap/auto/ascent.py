"""Hahn and Grant's dual ascent (1998): a bound that rises as costs are moved about.

A *coupling* is a facility at a location. An assignment costs the bound, plus `single[i, k]` for
each of its couplings, plus `pair[i, k, j, l]` for each ordered two. Each step here moves cost
from pairs towards the bound and leaves that sum unchanged, or lowers it by rounding. No entry is
ever negative, so the bound is true at all times. All of it is in whole numbers.

A coupling is *dead* once no assignment with it can cost less than the cutoff.
"""

import numpy as np

from sbp.core.jit import ZERO, step
from sbp.qap.assignment import Matching, match_rows

DEAD = 2**56  # above every cost. The sum of 64 such values is safe.


@step
def spread(single: np.ndarray, pair: np.ndarray, size: int) -> None:
    """Share out each coupling's own cost among its pairs, and level each pair with its mirror image."""
    for i in range(size):
        for k in range(size):
            if single[i, k] < DEAD:
                share = single[i, k] // (size - 1)
                block = (i * size + k) * size * size
                single[i, k] -= share * (size - 1)
                for at in range(np.uintp(block), np.uintp(block + size * size)):
                    pair[at] += share
    area = np.uintp(size * size)
    for one in range(area):
        for other in range(one):
            half = min(DEAD, (pair[one * area + other] + pair[other * area + one]) >> 1)
            pair[one * area + other] = pair[other * area + one] = half


@step
def gather(
    single: np.ndarray, pair: np.ndarray, size: int, i: int, k: int, matching: Matching
) -> None:
    """Raise a coupling's own cost by the least that its pairs can add: a linear assignment."""
    cost = matching.cost
    area = size * size
    own = i * size + k
    for a in range(size - 1):
        j = a + (a >= i)
        for b in range(size - 1):
            m = b + (b >= k)
            alive = single[np.uintp(j), np.uintp(m)] < DEAD
            value = pair[np.uintp(own * area + j * size + m)]
            cost[np.uintp(a), np.uintp(b)] = value if alive else DEAD
    single[i, k] = min(DEAD, single[i, k] + match_rows(matching, size - 1, ZERO, size - 1))
    for a in range(np.uintp(size - 1)):
        row = own * area + (np.intp(a) + (a >= i)) * size
        for b in range(np.uintp(size - 1)):
            rest = cost[a, b] - matching.row_dual[a] - matching.column_dual[b]
            pair[np.uintp(row + np.intp(b) + (b >= k))] = rest


@step
def settle(single: np.ndarray, size: int, room: int, matching: Matching) -> int:
    """Take the least assignment out of the couplings' own costs, and return it.

    `room` is the cutoff less the bound so far. A coupling that would fill it dies.
    """
    for i in range(size):
        for k in range(size):
            matching.cost[i, k] = single[i, k]
    gain = min(DEAD, match_rows(matching, size, ZERO, size))
    for i in range(size):
        for k in range(size):
            rest = single[i, k] - matching.row_dual[i] - matching.column_dual[k]
            single[i, k] = rest if single[i, k] < DEAD and gain + rest < room else DEAD
    return gain
