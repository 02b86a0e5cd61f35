import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sbp import yard
from sbp.yard import model
from tests.yard.reference import cp_sat


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 2)), min_size=1, max_size=4))
def test_drop_is_the_least_valid_placement(stairs):
    skyline, growth = np.array(stairs).T.copy()
    length, n = 1 + np.cumsum(growth), len(stairs)
    each, ends = np.arange(n), np.array([0, n])
    shapes = model.Shapes(ends, each, each + 1, length, ends[:1], ends[1:], each)
    top = np.zeros(n, dtype=np.int64)
    model.land(shapes, 0, skyline, top)
    valid = [
        bottom
        for bottom in map(np.array, itertools.product(range(6), repeat=n))
        if (bottom >= skyline).all()
        and (np.diff(bottom) <= 0).all()
        and (np.diff(bottom + length) >= 0).all()
    ]
    assert np.array_equal(top - length, np.min(valid, axis=0))


def test_the_best_order_is_the_optimum():
    problem = yard.generate(5, crowd=4, seed=3)
    costs = {yard.drop(problem, order).cost for order in itertools.permutations(range(5))}
    assert len(costs) > 1 and min(costs) == cp_sat(problem.to_frame())
