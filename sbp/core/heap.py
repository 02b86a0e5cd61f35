"""A bounded binary heap, which keeps the items with the smallest keys, as a beam search needs."""

import numpy as np

from sbp.core.jit import step


@step
def keep_smallest(keys: np.ndarray, items: np.ndarray, count: int, key: float, item: int) -> int:
    """Add an item to the heap `keys[:count]`, `items[:count]`, and return the new count.

    The largest key is `keys[0]`. If the arrays are full, that entry makes room, so the caller must
    first see that `key` is smaller.
    """
    if count < len(keys):
        hole = count
        count += 1
        while hole > 0 and keys[(hole - 1) // 2] < key:
            parent = (hole - 1) // 2
            keys[hole] = keys[parent]
            items[hole] = items[parent]
            hole = parent
    else:
        hole = 0
        while 2 * hole + 1 < count:
            child = 2 * hole + 1
            # Take the larger child. A branch here, which cannot be predicted, costs a beam 30%.
            child += child + 1 < count and keys[child + 1] > keys[child]
            if keys[child] <= key:
                break
            keys[hole] = keys[child]
            items[hole] = items[child]
            hole = child
    keys[hole] = key
    items[hole] = item
    return count
