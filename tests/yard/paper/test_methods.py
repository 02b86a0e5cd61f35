import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbp import yard
from sbp.core.rng import stream
from sbp.core.run import Run
from sbp.yard import model
from sbp.yard.paper import graph, tabu

PAPER = ["tabu_short", "tabu_long", "swo", "swo_tabu"]


def test_normalisation_gives_one_labelling_for_each_dag():
    problem = yard.generate(6, crowd=3, seed=2)
    meets, normal = graph.build_graph(model.build_shapes(problem.coded.stairs)), {}
    for labels in map(np.array, itertools.permutations(range(6))):
        edges = graph.dag_of(problem, graph.layout_of(problem, labels))
        assert all(labels[upper] < labels[lower] for upper, lower in edges)
        normal.setdefault(tuple(edges), []).append(labels)
        swapped = labels[[3, 1, 2, 0, 4, 5]]
        same = np.array_equal(graph.normalise(problem, swapped), graph.normalise(problem, labels))
        assert graph.swap_changes_dag(meets, 5 - labels, 0, 3) != same
    assert 1 < len(normal) < 720
    for group in normal.values():  # lifting the lowest number first is the least lifting order
        least = min(group, key=lambda labels: np.argsort(labels).tolist())
        assert all(np.array_equal(graph.normalise(problem, labels), least) for labels in group)


@given(st.integers(0, 1000))
def test_compact_lowers_any_layout_to_a_dropped_one(seed):
    problem = yard.generate(10, crowd=5, seed=seed)
    labels = np.random.default_rng(seed).permutation(10)
    dropped = graph.layout_of(problem, labels)
    floating = dropped + 3 * (9 - labels)[problem.coded.stairs.request]
    assert yard.check(problem, floating) == []
    assert np.array_equal(graph.compact(problem, floating), dropped)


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
    shapes = model.build_shapes(yard.generate(12, crowd=6)._stairs)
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
