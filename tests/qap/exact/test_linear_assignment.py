import numpy as np
from scipy.optimize import linear_sum_assignment

from sbp.qap.exact.linear_assignment import assign_rows, new_linear_assignment


def test_compiled_assignment_equals_scipy():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        cost = rng.integers(-5, 5 + seed, (1 + seed % 25,) * 2)
        lap = new_linear_assignment(cost)
        total = assign_rows(lap, len(cost), 0, len(cost))
        assert total == cost[linear_sum_assignment(cost)].sum()
        assert (cost >= lap.row_dual[:, None] + lap.column_dual).all()
        assert total == lap.row_dual.sum() + lap.column_dual.sum()
