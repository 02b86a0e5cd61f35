"""A bound above the density, from the requests of one moment and the room they need to grow.

These requests lie in a row, and each is hemmed in until one of its two neighbours leaves. So the
yard is at least the sum of their lengths, each taken when it or a neighbour first leaves. Those
that leave early cannot be everybody's neighbour.

Put a price on each section, never higher on a later one. A request that outlasts a neighbour pays
one such neighbour the price of that neighbour's last section. Payments cancel, so the sum is
unchanged. Each request then counts at least the least of:

- its full length, less two payments received;
- the length of an earlier stair, plus the price of that stair's last section, less one payment.

This holds for any subset of the requests, so a count below zero is left out. Any prices give a
bound, and a local search looks for good ones.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.jit import ints, kernel, step
from sbp.core.timeline import loads
from sbp.yard.model import Shapes

_MOMENTS = 8  # the densest sections are tried
_PRICED = 32  # sections from there on; later ones are free
_PARTS = 4  # of a unit of length, in which prices are counted
_SWEEPS = 64
_LONGEST_ROW = 1000  # requests, since a climb cannot be cut short
_LARGEST_SHIFT = 2**48  # so that no sum of shifts overflows


@step
def _worth(shapes: Shapes, members: np.ndarray, section: int, price: np.ndarray) -> int:
    total = 0
    for r in members:
        final = shapes.stairs[r + 1] - 1
        payment = price[min(shapes.last[r] - 1 - section, _PRICED)]
        least = _PARTS * shapes.length[final] - 2 * payment
        for t in range(shapes.stairs[r], final):
            if shapes.high[t] > section:
                paid = price[min(shapes.high[t] - 1 - section, _PRICED)]
                least = min(least, _PARTS * shapes.length[t] + paid - payment)
        total += max(0, least)
    return total


@kernel
def _climb(shapes: Shapes, members: np.ndarray, section: int, price: np.ndarray, size: int) -> int:
    """Shift one price, or all up to it, by `size`. Halve that whenever a sweep gains nothing."""
    best = _worth(shapes, members, section, price)
    for _ in range(_SWEEPS):
        before = best
        for move in range(4 * _PRICED):
            high = move // 4 + 1
            low = (high - 1) * (move & 1)
            shift = size if move & 2 else -size
            if price[high - 1] + shift < price[high] or (
                low > 0 and price[low] + shift > price[low - 1]
            ):
                continue
            for s in range(low, high):
                price[s] += shift
            worth = _worth(shapes, members, section, price)
            if worth > best:
                best = worth
            else:
                for s in range(low, high):
                    price[s] -= shift
        if best == before:
            size //= 2
        if size == 0:
            break
    return best


def room_to_grow(shapes: Shapes, late: Callable[[], Any]) -> int:
    """A length that no plan can undercut; 0 if there is no time to look for one."""
    load = loads(shapes.low, shapes.high, shapes.length, shapes.last.max())
    bound = 0
    size = min(max(1, int(shapes.length.mean())), _LARGEST_SHIFT)
    for section in np.argsort(-load, kind="stable")[:_MOMENTS]:
        members = np.flatnonzero((shapes.first <= section) & (section < shapes.last))
        if len(members) > _LONGEST_ROW or late():
            break
        worth = _climb(shapes, members, int(section), ints(_PRICED + 1), size)
        bound = max(bound, -(-int(worth) // _PARTS))
    return bound
