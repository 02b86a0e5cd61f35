"""The bounded heap against sorting."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sbp.core.heap import keep_smallest


@given(st.lists(st.integers(0, 20), max_size=40), st.integers(1, 9))
def test_the_smallest_keys_are_kept_with_their_items(offered, width):
    keys, items = np.zeros((2, width), dtype=int)
    count = 0
    for item, key in enumerate(offered):
        if count < width or key < keys[0]:
            count = keep_smallest(keys, items, count, key, item)
    assert sorted(keys[:count]) == sorted(offered)[:width]
    assert [offered[item] for item in items[:count]] == keys[:count].tolist()
    assert len(set(items[:count])) == count
