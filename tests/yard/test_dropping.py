import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sbp.yard import dropping, model


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 2)), min_size=1, max_size=4))
def test_drop_is_the_least_valid_placement(stairs):
    skyline, growth = np.array(stairs).T.copy()
    n = len(stairs)
    length = 1 + np.cumsum(growth)
    each = np.arange(n)
    shapes = model.Shapes(
        start=np.array([0]),
        end=np.array([n]),
        first_stair=np.array([0, n]),
        stair_start=each,
        stair_end=each + 1,
        length=length,
        row=each,
    )
    top = np.zeros(n, dtype=np.int64)
    dropping.land(shapes, 0, skyline, top)
    valid = [
        bottom
        for bottom in map(np.array, itertools.product(range(6), repeat=n))
        if (bottom >= skyline).all()
        and (np.diff(bottom) <= 0).all()
        and (np.diff(bottom + length) >= 0).all()
    ]
    assert np.array_equal(top - length, np.min(valid, axis=0))
