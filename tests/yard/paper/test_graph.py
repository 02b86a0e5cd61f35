import itertools

import numpy as np

from sbp import yard
from sbp.yard import model
from sbp.yard.paper import graph


def test_normalisation_gives_one_order_for_each_layout():
    problem = yard.generate(6, crowd=3, seed=2)
    meets = graph.build_graph(model.build_shapes(problem.data.stairs))
    groups = {}

    def layout(order):
        return tuple(yard.drop(problem, order).solution)

    for order in map(np.array, itertools.permutations(range(6))):
        groups.setdefault(layout(order), []).append(order)
        swapped = np.array([3, 1, 2, 0, 4, 5])[order]
        same = layout(swapped) == layout(order)
        assert graph.swap_changes_dag(meets, np.argsort(order), 0, 3) != same
    assert 1 < len(groups) < 720
    for group in groups.values():  # lifting the lowest number first is the least lifting order
        least = min(order[::-1].tolist() for order in group)
        for order in group:
            graph.normalise_order(meets, order, np.zeros(6, int), np.zeros(6, int))
            assert order[::-1].tolist() == least
