import itertools

import numpy as np

from sbp.yard import dropping
from sbp.yard.exact.branch_and_bound import explore, found_order, new_order_tree
from tests.yard.reference import best_of_all_orders, shapes_of, steep


def search(shapes, limit, may_stay_out=0):
    tree = new_order_tree(shapes, np.arange(len(shapes.start)))
    tree.state.limit = limit
    tree.state.may_stay_out = may_stay_out
    explore(tree, 10**6)
    assert tree.state.found != tree.state.exhausted
    return tree


def test_it_finds_the_best_of_all_orders_and_nothing_better():
    for seed in range(40):
        shapes = shapes_of(steep(seed, 6))
        best = best_of_all_orders(shapes)
        order = found_order(search(shapes, best))
        assert sorted(order) == list(range(6))
        assert dropping.pile_up(shapes, order).height == best
        assert search(shapes, best - 1).state.exhausted


def test_it_leaves_out_as_few_as_any_order_does():
    for seed in range(20):
        shapes = shapes_of(steep(seed, 5))
        limit = best_of_all_orders(shapes) * 2 // 3
        orders = map(np.array, itertools.permutations(range(5)))
        fewest = 5 - max(dropping.move_fitting_to_front(shapes, order, limit) for order in orders)
        order = found_order(search(shapes, limit, fewest))
        assert len(order) == 5 - fewest
        assert dropping.pile_up(shapes, order).height <= limit
        assert search(shapes, limit, fewest - 1).state.exhausted
