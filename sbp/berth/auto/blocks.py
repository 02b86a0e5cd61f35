"""Join ships that fit together exactly into blocks, to search a much smaller problem.

Ships with one stay are stacked, and a ship is followed by one of its size that comes as it leaves.
No section's load changes, and any plan of the blocks is a plan of the ships. But the best plan of
the ships may part them, so a search of the blocks proves nothing.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sbp.berth.columns import Ships
from sbp.berth.model import Fleet, build_model


class Blocks(NamedTuple):
    """Ship i lies `offset[i]` above the position of block `member[i]`."""

    fleet: Fleet
    member: np.ndarray
    offset: np.ndarray


def _stack(first: np.ndarray, last: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each ship, the one at the bottom of its stack, and how far above that it lies."""
    order = np.lexsort((last, first))
    stay = (first * (last.max() + 1) + last)[order]
    below = np.cumsum(size[order]) - size[order]
    bottom = np.searchsorted(stay, stay)
    back = np.argsort(order)
    return order[bottom][back], (below - below[bottom])[back]


def _chain(
    first: np.ndarray, last: np.ndarray, size: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """The same for chains. A ship smaller than `least` follows another only if it comes alone."""
    kind = np.unique(size, return_inverse=True)[1] * (last.max() + 1)
    _, before, after = np.intersect1d(kind + last, kind + first, return_indices=True)
    sure = (np.bincount(first)[first[after]] == 1) | (size[after] >= least)
    leader = np.arange(len(size))
    leader[after[sure]] = before[sure]
    for _ in range(len(size).bit_length()):
        leader = leader[leader]
    return leader, 0 * size


def join(fleet: Fleet, rng: np.random.Generator, late: Callable[[], Any]) -> Blocks:
    """Stack and chain in turn while that joins any. Ties are broken at random.

    Small ships often match by chance, so they are chained only when nothing surer is left.
    """
    n = len(fleet.size)
    order = rng.permutation(n)
    first = fleet.first[order]
    last = fleet.last[order]
    size = fleet.size[order]
    member = np.argsort(order)
    offset = np.zeros(n, np.int64)
    least = (1 + rng.random()) * size.max()
    while least >= fleet.size.min() / 2 and not late():
        count = len(size)
        for rule in (_stack, partial(_chain, least=least)):
            leader, above = rule(first, last, size)
            kept, block = np.unique(leader, return_inverse=True)
            member, offset = block[member], offset + above[member]
            ends = last[kept]
            tops = size[kept]
            np.maximum.at(ends, block, last)
            np.maximum.at(tops, block, above + size)
            first = first[kept]
            last = ends
            size = tops
        least *= 0.7 if len(size) == count else 1
    none = 0 * size
    count = len(size)
    ships = Ships(("",) * count, first, last, size, none, none, none - 1, none, ((),) * count)
    model = build_model(ships)
    return Blocks(model.fleet, np.argsort(model.rows)[member], offset + fleet.head)
