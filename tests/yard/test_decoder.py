import itertools

from sbp import yard
from tests.yard.reference import cp_sat


def test_the_best_order_is_the_optimum():
    problem = yard.generate(5, crowd=4, seed=3)
    costs = {yard.drop(problem, order).cost for order in itertools.permutations(range(5))}
    assert len(costs) > 1 and min(costs) == cp_sat(problem.to_frame())
