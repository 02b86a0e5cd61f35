"""Small pieces of search that the kernels of several problems use."""

import numpy as np

from sbp.core.jit import step

NEVER = 1 << 61  # above every cost and position, and safe to add to one


@step
def luby(index: int) -> int:
    """Term `index`, from 1, of the restart sequence 1 1 2 1 1 2 4 ... (Luby et al., 1993)."""
    while True:
        size = 1
        while size < index:
            size = 2 * size + 1
        if size == index:
            return (size + 1) // 2
        index -= size // 2


@step
def relocate(items: np.ndarray, source: int, target: int) -> None:
    """Move one item to another place, and shift those in between."""
    item = items[source]
    for k in range(source, target):
        items[k] = items[k + 1]
    for k in range(source, target, -1):
        items[k] = items[k - 1]
    items[target] = item


@step
def sort_by(items: np.ndarray, count: int, key: np.ndarray) -> None:
    """Stable insertion sort of `items[:count]` by `key[item]`: quick when nearly in order."""
    for k in range(1, count):
        item = items[k]
        slot = k
        while slot > 0 and key[items[slot - 1]] > key[item]:
            items[slot] = items[slot - 1]
            slot -= 1
        items[slot] = item
