import itertools

import numpy as np
import pandas as pd
import pytest

from sbp import InputError, berth, yard
from sbp.yard import model
from sbp.yard.auto import exact
from tests.yard.reference import cp_sat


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
        shapes = model.build_shapes(yard.Problem.from_frame(tight(seed, 6)).data.stairs)
        canvas, orders = model.new_canvas(shapes), map(np.array, itertools.permutations(range(6)))
        best = min(model.drop_all(shapes, order, *canvas) for order in orders)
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


def test_auto_repeats_on_two_threads_and_beats_the_hybrid():
    problem = yard.generate(80, crowd=20)
    first, second = (yard.solve(problem, iterations=10_000, threads=2) for _ in range(2))
    assert np.array_equal(first.solution, second.solution)
    assert first.cost < yard.solve(problem, "swo_tabu", iterations=40_000).cost
    with pytest.raises(InputError, match="use auto"):
        yard.solve(yard.Problem.from_frame(problem.to_frame(), yard_length=50), "swo")
