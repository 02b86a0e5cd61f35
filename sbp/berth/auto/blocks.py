"""Join ships that fit together exactly into *blocks*, to search a much smaller problem. It is ours.

Ships with one stay are stacked, and a ship is followed by one of its size that comes as it leaves.
No section's load changes, and any plan of the blocks is a plan of the ships. But the best plan of
the ships may part them, so a search of the blocks proves nothing. It is for ships without constraints.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sbp.berth.io.data import NOT_FIXED, Ships
from sbp.berth.model import Fleet, build_model

_SHRINK = 0.7  # of the least size that is chained, whenever nothing more is joined


class Blocks(NamedTuple):
    """A fleet of blocks, and the way back to the ships."""

    fleet: Fleet
    block: np.ndarray  # [ship]: the one that it is in
    offset: np.ndarray  # [ship]: how far it lies above that block's position


def _stack(first: np.ndarray, end: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each ship, the one at the bottom of its stack, and how far above that it lies."""
    order = np.lexsort((end, first))
    stay = (first * (end.max() + 1) + end)[order]
    below = np.cumsum(size[order]) - size[order]
    bottom = np.searchsorted(stay, stay)
    back = np.argsort(order)
    return order[bottom][back], (below - below[bottom])[back]


def _chain(
    first: np.ndarray, end: np.ndarray, size: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """The same for chains. A ship smaller than `least` follows another only if it comes alone."""
    size_key = np.unique(size, return_inverse=True)[1] * (end.max() + 1)
    _, before, after = np.intersect1d(size_key + end, size_key + first, return_indices=True)
    sure = (np.bincount(first)[first[after]] == 1) | (size[after] >= least)
    leader = np.arange(len(size))
    leader[after[sure]] = before[sure]
    for _ in range(len(size).bit_length()):  # pointer doubling, back to the head of each chain
        leader = leader[leader]
    return leader, np.zeros_like(size)


def join(fleet: Fleet, rng: np.random.Generator, stop: Callable[[], object]) -> Blocks:
    """Stack and chain in turn while that joins any, or until `stop()`. Ties are broken at random.

    Small ships often match by chance, so they are chained only when nothing surer is left.
    """
    order = rng.permutation(len(fleet.size))
    first = fleet.first[order]
    end = fleet.end[order]
    size = fleet.size[order]
    block = np.argsort(order)
    offset = np.zeros_like(size)
    least = (1 + rng.random()) * size.max()
    while least >= fleet.size.min() / 2 and not stop():
        count = len(size)
        for rule in (_stack, partial(_chain, least=least)):
            leader, above = rule(first, end, size)
            leaders, joined = np.unique(leader, return_inverse=True)
            offset = offset + above[block]
            block = joined[block]
            joined_end = end[leaders]
            joined_size = size[leaders]
            np.maximum.at(joined_end, joined, end)
            np.maximum.at(joined_size, joined, above + size)
            first = first[leaders]
            end = joined_end
            size = joined_size
        if len(size) == count:
            least *= _SHRINK
    model = build_model(_as_ships(first, end, size))
    return Blocks(
        fleet=model.fleet, block=np.argsort(model.rows)[block], offset=offset + fleet.lowest
    )


def _as_ships(first: np.ndarray, end: np.ndarray, size: np.ndarray) -> Ships:
    zeros = np.zeros_like(size)
    return Ships(
        name=("",) * len(size),
        arrival=first,
        departure=end,
        length=size,
        clearance=zeros,
        end_clearance=zeros,
        fixed=np.full_like(size, NOT_FIXED),
        alignment=zeros,
        forbidden=((),) * len(size),
    )
