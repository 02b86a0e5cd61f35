"""Dropping, labels and the five methods, against brute force, CP-SAT and the berth solver."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbp import InputError, berth, yard
from sbp.core.rng import stream
from sbp.core.run import Run
from sbp.yard import drop, exact, graph, tabu
from tests.yard.reference import cp_sat

PAPER = ["tabu_short", "tabu_long", "swo", "swo_tabu"]


def tight(seed, count=7):
    """Short, steep requests, which unlike the generator's often need more than their density."""
    rng, rows = np.random.default_rng(seed), []
    for k in range(count):
        times = int(rng.integers(6)) + np.cumsum(rng.integers(1, 3, rng.integers(2, 5)))
        lengths = np.cumsum(rng.integers(1, 5, len(times) - 1))
        rows += [(f"R{k}", times[t], times[t + 1], length) for t, length in enumerate(lengths)]
    return pd.DataFrame(rows, columns=["request", "start", "end", "length"]).sample(
        frac=1, random_state=0
    )


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 2)), min_size=1, max_size=4))
def test_drop_is_the_least_valid_placement(stairs):
    skyline, growth = np.array(stairs).T.copy()
    length, n = 1 + np.cumsum(growth), len(stairs)
    shapes = drop.Shapes(
        np.array([0, n]), np.arange(n), np.arange(n) + 1, length, np.array([0]), np.array([n])
    )
    top = np.zeros(n, dtype=np.int64)
    drop.land(shapes, 0, skyline, top)
    valid = [
        bottom
        for bottom in map(np.array, itertools.product(range(6), repeat=n))
        if (bottom >= skyline).all()
        and (np.diff(bottom) <= 0).all()
        and (np.diff(bottom + length) >= 0).all()
    ]
    assert np.array_equal(top - length, np.min(valid, axis=0))


def test_auto_equals_cp_sat():
    above_density = 0
    for seed in range(120):
        frame = tight(seed, 3 + seed % 5)
        problem = yard.Problem.from_frame(frame)
        result = yard.solve(problem, iterations=10**7, threads=1 + seed % 2)
        assert (result.status, result.cost) == ("optimal", cp_sat(frame)), seed
        above_density += result.cost > problem.density
    assert above_density >= 5


def test_most_requests_equals_cp_sat():
    for seed in range(50):
        frame, length = tight(seed), seed % 25
        problem = yard.Problem.from_frame(frame, yard_length=length)
        result = yard.solve(problem, iterations=10**7)
        assert (result.status, result.cost) == ("optimal", cp_sat(frame, length)), seed
        plan = result.to_frame()
        assert set(plan.request[plan.position.isna()]) == set(result.details["left_out"])
        assert yard.check(problem, plan) == []
        assert yard.solve(problem, iterations=0, initial=plan).cost == result.cost


def test_the_complete_search_alone_finds_the_best_of_all_orders():
    for seed in range(40):
        shapes = drop.build_shapes(yard.Problem.from_frame(tight(seed, 6))._stairs)
        canvas, orders = drop.new_canvas(shapes), map(np.array, itertools.permutations(range(6)))
        best = min(drop.drop_all(shapes, order, *canvas) for order in orders)
        for limit, outcome in ((best, exact.FOUND), (best - 1, exact.EXHAUSTED)):
            tree = exact.new_tree(shapes, np.arange(6))
            tree.state.limit = limit
            exact.explore(tree, 10**6)
            assert tree.state.outcome == outcome


def test_rectangles_are_berthing():
    for seed in range(40):
        problem = yard.generate(12, crowd=5, stairs=1, seed=seed)
        ships = berth.Problem.from_frame(problem.to_frame())
        assert (
            yard.solve(problem, iterations=10**6).cost == berth.solve(ships, iterations=10**6).cost
        )


def test_the_unit_of_time_changes_nothing():
    frame = yard.generate(40).to_frame()
    fine = frame.assign(start=frame.start * 10**12, end=frame.end * 10**12)
    first, second = (
        yard.solve(yard.Problem.from_frame(f), "swo", iterations=200) for f in (frame, fine)
    )
    assert np.array_equal(first.solution, second.solution)


def test_normalisation_gives_one_labelling_for_each_dag():
    problem = yard.generate(6, crowd=3, seed=2)
    meets, normal = graph.build_graph(drop.build_shapes(problem._stairs)), {}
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
    floating = dropped + 3 * (9 - labels)[problem._stairs.request]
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
    shapes = drop.build_shapes(yard.generate(12, crowd=6)._stairs)
    with Run("tabu_long", None, 0, None, 0, 1, False) as run:
        labels = tabu.tabu_long(drop.Task(shapes, 0, None, None, run)).leader._labels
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


def test_auto_repeats_on_two_threads_and_beats_the_hybrid():
    problem = yard.generate(80, crowd=20)
    first, second = (yard.solve(problem, iterations=10_000, threads=2) for _ in range(2))
    assert np.array_equal(first.solution, second.solution)
    assert first.cost < yard.solve(problem, "swo_tabu", iterations=40_000).cost
    with pytest.raises(InputError, match="use auto"):
        yard.solve(yard.Problem.from_frame(problem.to_frame(), yard_length=50), "swo")
