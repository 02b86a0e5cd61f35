"""The order of a berth plan: which ship must have left before which other comes in."""

from typing import NamedTuple

import numpy as np

_TOUCHING = 1e-9  # the noise in a sum of lengths


class Stretches(NamedTuple):
    """The part of a quay that each call holds, and when. Each array has an entry for each call."""

    quay: np.ndarray  # its number
    position: np.ndarray
    length: np.ndarray
    clearance: np.ndarray  # two ships keep the larger of theirs
    begin: np.ndarray
    end: np.ndarray
    max_ships: np.ndarray  # that its quay takes at once; 0 for any number


def successions(calls: Stretches) -> list[tuple[int, int]]:
    """The pairs (a, b) in which b berths only when a has left, in order of b's time.

    A pair that follows from two others is mostly left out. If these pairs keep their order, the
    plan stays valid at any other times.
    """
    pairs = set[tuple[int, int]]()
    for quay in np.unique(calls.quay):
        own = np.flatnonzero((calls.quay == quay) & (calls.begin < calls.end))
        pairs.update(_on_one_stretch(calls, own[np.argsort(calls.end[own], kind="stable")]))
        pairs.update(_within_max_ships(calls, own[np.argsort(calls.begin[own], kind="stable")]))
    return sorted(pairs, key=lambda pair: (calls.begin[pair[1]], pair[1], pair[0]))


def _is_before(calls: Stretches, others: np.ndarray, ship: int) -> np.ndarray:
    """Which of the others have left when this ship comes, from a place too close to its own."""
    above = calls.position[others] - calls.position[ship] - calls.length[ship]
    below = calls.position[ship] - calls.position[others] - calls.length[others]
    needed = np.maximum(calls.clearance[others], calls.clearance[ship])
    too_close = np.maximum(above, below) < needed - _TOUCHING
    return too_close & (calls.end[others] <= calls.begin[ship])


def _on_one_stretch(calls: Stretches, by_end: np.ndarray) -> list[tuple[int, int]]:
    """Each ship follows the last one before it, and then any that this one does not follow."""
    pairs = []
    for ship in by_end.tolist():
        earlier = by_end[_is_before(calls, by_end, ship)]
        while len(earlier):
            last = int(earlier[-1])
            pairs.append((last, ship))
            earlier = earlier[:-1][~_is_before(calls, earlier[:-1], last)]
    return pairs


def _within_max_ships(calls: Stretches, by_begin: np.ndarray) -> list[tuple[int, int]]:
    """Once a quay has had its number of ships, each takes the turn of the first to have left."""
    pairs = []
    holders: list[int] = []  # the last ship in each turn
    for ship in by_begin[calls.max_ships[by_begin] > 0].tolist():
        if len(holders) >= calls.max_ships[ship]:
            first = min(holders, key=lambda holder: calls.end[holder])
            holders.remove(first)
            if calls.end[first] <= calls.begin[ship]:
                pairs.append((first, ship))
        holders.append(ship)
    return pairs
