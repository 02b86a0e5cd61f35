import itertools

import numpy as np
import pytest

from sbp import InputError, yard
from sbp.core.rng import stream
from sbp.core.run import Run
from sbp.yard import model
from sbp.yard.paper import graph, tabu

PAPER = ["tabu_short", "tabu_long", "swo", "swo_tabu"]


def test_normalisation_gives_one_order_for_each_layout():
    problem = yard.generate(6, crowd=3, seed=2)
    meets, groups = graph.build_graph(model.build_shapes(problem.data.stairs)), {}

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


@pytest.mark.parametrize(("blame", "blind"), [("equal", True), ("ranked", True), ("graded", False)])
def test_only_graded_blame_depends_on_the_labels(blame, blind):
    problem = yard.generate(60, crowd=12)
    on, off = (
        yard.solve(problem, "swo", iterations=500, blame=blame, normalise=flag)
        for flag in (True, False)
    )
    assert np.array_equal(on.solution, off.solution) == blind
    assert off.cost < yard.solve(problem, "swo", iterations=500, blame="random").cost


@pytest.mark.parametrize("options", [{"blame": "area"}, {"blame": "ranked", "push": 0.5}])
def test_a_wrong_blame_is_refused(options):
    with pytest.raises(InputError, match="blame"):
        yard.solve(yard.generate(5), "swo", iterations=1, **options)


@pytest.mark.parametrize("normalise", [True, False])
@pytest.mark.parametrize("method", PAPER)
def test_paper_methods_improve_and_repeat(method, normalise):
    problem = yard.generate(40, crowd=12)
    first, second = (
        yard.solve(problem, method, iterations=20_000, normalise=normalise) for _ in range(2)
    )
    assert np.array_equal(first.solution, second.solution)
    assert first.cost < 0.85 * first.history.cost[0]
    assert yard.solve(problem, method, iterations=0, initial=first).cost == first.cost


def test_long_term_memory_counts_what_the_paper_says():
    shapes = model.build_shapes(yard.generate(12, crowd=6).data.stairs)
    with Run("tabu_long", None, 0, None, 0, 1, False) as run:
        labels = tabu.tabu_long(model.Task(shapes, 0, None, None, run)).leader._labels
    memory, rng, first = tabu.new_memory(labels, 8, 2, 10**6, 0.1), stream(0), labels.state.cost
    residence = np.zeros((12, 12))
    for _ in range(50):
        tabu.tabu_phase(labels, memory, rng, 8)
        residence += np.less.outer(labels.place, labels.place)
    assert np.array_equal(memory.residence, residence)
    assert np.triu(memory.transition).sum() == first - labels.state.cost
    for restarts in [0.0] * 30 + [1.0]:
        tabu.diversify(labels, rng, restarts)
        assert sorted(labels.order) == list(range(12))
