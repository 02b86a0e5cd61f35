import itertools

import pytest

from sbp import qap
from tests.qap.cases import all_costs, random_problem


@pytest.mark.parametrize("scale", [1, 10**13, 0.37], ids=["int32", "int64", "float"])
def test_every_combination_equals_brute_force(scale):
    features = itertools.product((0, 1), (0, 2, 9), range(4), (0, 1), (0, 2), (0, 1))
    for seed, combination in enumerate(features):
        problem = random_problem(seed, *combination, scale)
        costs = all_costs(problem)[1]
        best = costs.max() if problem.maximize else costs.min()
        best = pytest.approx(best, abs=1e-9) if scale == 0.37 else best
        result = qap.solve(problem, iterations=10**6, seed=seed)
        assert (result.status, result.cost, result.lower_bound) == ("optimal", best, best), seed
        assert type(result.cost) is type(scale)
        method = ("tabu", "grasp", "ant_system")[seed % 3]
        other = qap.solve(
            problem, method, iterations=3000, seed=seed, **{"alpha": 1} if method == "grasp" else {}
        )
        assert other.cost == best, (seed, method)
