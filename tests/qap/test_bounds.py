import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from sbp import datasets, qap
from sbp.qap import assignment, bounds
from sbp.qap.model import build_model
from tests.qap.cases import all_costs, random_problem

BOUNDS = {"nug15": 963, "nug20": 2057, "nug30": 4539, "els19": 11971949, "kra30a": 68360}


def test_compiled_assignment_equals_scipy():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        cost = rng.integers(-5, 5 + seed, (1 + seed % 25,) * 2)
        matching = assignment.new_matching(cost)
        total = assignment.match_rows(matching, len(cost), 0, len(cost))
        assert total == cost[linear_sum_assignment(cost)].sum()
        assert (cost >= matching.row_dual[:, None] + matching.column_dual).all()
        assert total == matching.row_dual.sum() + matching.column_dual.sum()


def test_no_partial_bound_exceeds_the_best_completion():
    for seed in range(100):
        problem = random_problem(seed)
        p, costs = all_costs(problem)
        assert qap.gilmore_lawler(problem) <= costs.min()
        partial, placed, z1 = bounds.new_partial(build_model(problem).matrices), {}, 0
        for facility, location in enumerate(p[seed % len(p)].tolist()):
            placed[facility], z1 = location, z1 + bounds.couple(partial, facility, location, 1)
            p, costs = p[keep := p[:, facility] == location], costs[keep]
            paper, joint = (z1 + bounds.completion_bound(partial, both) for both in (False, True))
            assert paper == qap.gilmore_lawler(problem, placed) <= joint <= costs.min()


@pytest.mark.parametrize("name", BOUNDS)
def test_published_bounds(public_data, name):
    problem = datasets.qaplib(name)
    reported = qap.solve(problem, "tabu", iterations=0).lower_bound
    assert qap.gilmore_lawler(problem) == reported == BOUNDS[name]
