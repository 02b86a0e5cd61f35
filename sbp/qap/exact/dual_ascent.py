"""The dual ascent of Hahn and Grant (1998): a bound that rises as costs are moved about.

An assignment costs

    the bound + the sum of single[i, k] + the sum of pair[i, k, j, m],

over its couplings (i, k), and over each ordered two of them. Each step here moves cost from the pairs
towards the bound and leaves that total unchanged, or lowers it by rounding. No entry is ever negative,
so the bound is true at all times. All of it is in whole numbers.

A coupling is *eliminated* once no assignment with it can cost less than the cutoff.

`pair` is flat, with `size` entries along each of its four axes. To step over the row i, the loops count
`a + (a >= i)`, which is branch-free on purpose.
"""

import numpy as np

from sbp.core.jit import ZERO, step
from sbp.qap.exact.linear_assignment import LinearAssignment, assign_rows

ELIMINATED = 2**56  # as a cost: above every other. The sum of 64 such values is safe.


@step
def spread_singles(single: np.ndarray, pair: np.ndarray, size: int) -> None:
    """Share out each coupling's own cost among its pairs, and level each pair with its reverse."""
    for i in range(size):
        for k in range(size):
            if single[i, k] < ELIMINATED:
                share = single[i, k] // (size - 1)
                block = (i * size + k) * size * size
                single[i, k] -= share * (size - 1)
                for at in range(np.uintp(block), np.uintp(block + size * size)):
                    pair[at] += share
    area = np.uintp(size * size)
    for one in range(area):
        for other in range(one):
            half = min(ELIMINATED, (pair[one * area + other] + pair[other * area + one]) >> 1)
            pair[one * area + other] = half
            pair[other * area + one] = half


@step
def gather_pairs(
    single: np.ndarray, pair: np.ndarray, size: int, i: int, k: int, lap: LinearAssignment
) -> None:
    """Raise a coupling's own cost by the least that its pairs can add: a linear assignment."""
    cost = lap.cost
    area = size * size
    own = i * size + k
    for a in range(size - 1):
        j = a + (a >= i)
        for b in range(size - 1):
            m = b + (b >= k)
            possible = single[np.uintp(j), np.uintp(m)] < ELIMINATED
            value = pair[np.uintp(own * area + j * size + m)]
            cost[np.uintp(a), np.uintp(b)] = value if possible else ELIMINATED
    single[i, k] = min(ELIMINATED, single[i, k] + assign_rows(lap, size - 1, ZERO, size - 1))
    for a in range(np.uintp(size - 1)):
        row = own * area + (np.intp(a) + (a >= i)) * size
        for b in range(np.uintp(size - 1)):
            reduced = cost[a, b] - lap.row_dual[a] - lap.column_dual[b]
            pair[np.uintp(row + np.intp(b) + (b >= k))] = reduced


@step
def reduce_singles(single: np.ndarray, size: int, gap: int, lap: LinearAssignment) -> int:
    """Take the least linear assignment out of the couplings' own costs, and return its cost.

    `gap` is the cutoff less the bound so far. A coupling that would close it is eliminated.
    """
    for i in range(size):
        for k in range(size):
            lap.cost[i, k] = single[i, k]
    gain = min(ELIMINATED, int(assign_rows(lap, size, ZERO, size)))
    for i in range(size):
        for k in range(size):
            reduced = single[i, k] - lap.row_dual[i] - lap.column_dual[k]
            possible = single[i, k] < ELIMINATED and gain + reduced < gap
            single[i, k] = reduced if possible else ELIMINATED
    return gain
