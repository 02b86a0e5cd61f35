"""Take from another assignment those parts of it that lower the cost.

Where two assignments differ, the facilities fall into rings: each has in the second the location
that the next has in the first. Any set of rings can be taken over. Its price is the sum of a price
for each ring and one for each two, so after one pass over the flows no trial needs them again.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints, step
from sbp.qap.swaps import Terms


class Rings(NamedTuple):
    """Work arrays. Rings are merged into groups, each known by the number of one of its rings."""

    holder: np.ndarray  # the facility at each location
    group: np.ndarray  # of each facility; -1 where the assignments agree
    moved: np.ndarray  # the facilities that are in a ring
    size: np.ndarray  # of each group; 0 once it is taken or merged
    price: np.ndarray
    joint: np.ndarray  # what taking two groups costs beyond their own prices


def new_rings(n: int) -> Rings:
    """Allocate for order n."""
    holder, group, moved, size = ints(4, n)
    return Rings(holder, group, moved, size, np.zeros(n), np.zeros((n // 2 + 1, n // 2 + 1)))


@step
def _find(rings: Rings, p: np.ndarray, q: np.ndarray) -> tuple[int, int]:
    """Number the rings. Returns how many there are, and how many facilities they hold."""
    for i in range(len(p)):
        rings.holder[p[i]] = i
        rings.group[i] = -1
    count = moved = 0
    for first in range(len(p)):
        i = first
        before = moved
        while rings.group[i] < 0 and p[i] != q[i]:
            rings.group[i] = count
            rings.moved[moved] = i
            i = rings.holder[q[i]]
            moved = moved + 1
        rings.size[count] = moved - before
        count += moved > before
    return count, moved


@step
def _price(
    rings: Rings, terms: Terms, p: np.ndarray, q: np.ndarray, count: int, moved: int
) -> None:
    rings.price[:count] = 0.0
    rings.joint[:count, :count] = 0.0
    for i in rings.moved[:moved]:
        ring = rings.group[i]
        rings.price[ring] += float(terms.linear[i, q[i]]) - float(terms.linear[i, p[i]])
        for t in range(len(terms.flow)):
            flow = terms.flow[t, i]
            here = terms.distance[t, p[i]]
            there = terms.distance[t, q[i]]
            alone = 0.0
            end = 0
            for j in range(np.uintp(len(p))):
                alone += float(flow[j]) * (there[np.uintp(p[j])] - here[np.uintp(p[j])])
            rings.price[ring] += alone
            for other in range(count):
                both = 0.0
                end = end + rings.size[other]
                for j in rings.moved[end - rings.size[other] : end]:
                    old = np.uintp(p[np.uintp(j)])
                    new = np.uintp(q[np.uintp(j)])
                    change = there[new] - here[new] - there[old] + here[old]
                    both += float(flow[np.uintp(j)]) * change
                rings.joint[ring, other] += both
    for ring in range(count):
        rings.price[ring] += rings.joint[ring, ring] / 2


@step
def _choose(rings: Rings, count: int, most: int, tolerance: float) -> tuple[int, int]:
    """A group that pays, twice; or the two that help each other most for their price; or -1."""
    size = rings.size
    price = rings.price
    one = -1
    other = -1
    best = 0.0
    for c in range(count):
        if 0 < size[c] <= most and price[c] < -tolerance:
            return c, c
    for c in range(count):
        for d in range(c if size[c] else 0):
            if size[d] and size[c] + size[d] <= most:
                merit = -rings.joint[c, d] / max(price[c], price[d], 1e-100)
                if merit > best:
                    one = c
                    other = d
                    best = merit
    return one, other


@step
def borrow(
    rings: Rings, terms: Terms, p: np.ndarray, q: np.ndarray, most: int, tolerance: float
) -> bool:
    """Improve p by groups of at most `most` facilities from q, and say if any was taken."""
    count, moved = _find(rings, p, q)
    _price(rings, terms, p, q, count, moved)
    size = rings.size
    price = rings.price
    joint = rings.joint
    taken = False
    while True:
        c, d = _choose(rings, count, most, tolerance)
        if c < 0:
            return taken
        for i in rings.moved[:moved]:
            if rings.group[i] == d:
                rings.group[i] = c
                p[i] = q[i] if c == d else p[i]
        if c == d:
            taken = True
            for e in range(count):
                price[e] += joint[c, e]
        else:
            price[c] = price[c] + price[d] + joint[c, d]
            size[c] = size[c] + size[d]
            for e in range(count):
                joint[c, e] = joint[e, c] = joint[c, e] + joint[d, e]
        size[d] = 0
