"""Which boxes in time and space come too close. For the checks alone: no solver uses this."""

import bisect
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np


class Boxes(NamedTuple):
    """Half-open in both directions. Two that meet in time keep the larger of their clearances.

    Each array has an entry for each box.
    """

    start: np.ndarray
    end: np.ndarray
    bottom: np.ndarray
    top: np.ndarray
    clearance: np.ndarray


def _solid(boxes: Boxes) -> np.ndarray:
    return np.flatnonzero((boxes.start < boxes.end) & (boxes.bottom < boxes.top))


def clashes(boxes: Boxes) -> Iterator[tuple[int, int, Any, Any]]:
    """Each pair that is too close, the earlier first, with their distance and the one needed."""
    if _neighbours_keep_apart(boxes):
        return
    lasting = _solid(boxes)
    order = lasting[np.argsort(boxes.start[lasting], kind="stable")]
    start = boxes.start[order]
    end = boxes.end[order]
    bottom = boxes.bottom[order]
    top = boxes.top[order]
    clearance = boxes.clearance[order]
    for k, stop in enumerate(np.searchsorted(start, end)):
        later = slice(k + 1, stop)
        distance = np.maximum(bottom[later] - top[k], bottom[k] - top[later])
        needed = np.maximum(clearance[later], clearance[k])
        for m in np.flatnonzero(distance < needed):
            yield order[k], order[k + 1 + m], distance[m], needed[m]


def _neighbours_keep_apart(boxes: Boxes) -> bool:
    """Sweep through time, with the boxes that are present sorted from the bottom up.

    If each newcomer keeps its distance from its two neighbours, all pairs keep theirs. That
    passes a valid plan in n log n steps, however many pairs there are.
    """
    bottom = boxes.bottom.tolist()
    top = boxes.top.tolist()
    clearance = boxes.clearance.tolist()
    lasting = _solid(boxes)
    times = np.concatenate([boxes.end[lasting], boxes.start[lasting]])
    # A box that comes is its index, and one that leaves is the complement of that.
    events = np.concatenate([~lasting, lasting])[np.argsort(times, kind="stable")]
    places: list[Any] = []
    present: list[int] = []
    for box in events.tolist():
        if box < 0:
            slot = bisect.bisect_left(places, bottom[~box])
            del places[slot], present[slot]
            continue
        slot = bisect.bisect_left(places, bottom[box])
        for other in present[max(0, slot - 1) : slot + 1]:
            distance = max(bottom[box] - top[other], bottom[other] - top[box])
            if distance < clearance[box] or distance < clearance[other]:
                return False
        places.insert(slot, bottom[box])
        present.insert(slot, box)
    return True
