import numpy as np
import pytest

from sbp import InputError, berth, yard
from tests.yard.reference import cp_sat, steep


def test_auto_equals_cp_sat():
    above_density = 0
    for seed in range(120):
        frame = steep(seed, 3 + seed % 5)
        problem = yard.Problem.from_frame(frame)
        result = yard.solve(problem, iterations=10**7, threads=1 + seed % 2)
        assert (result.status, result.cost) == ("optimal", cp_sat(frame)), seed
        above_density += result.cost > problem.density
    assert above_density >= 5


def test_most_requests_equals_cp_sat():
    for seed in range(50):
        frame = steep(seed)
        length = seed % 25
        problem = yard.Problem.from_frame(frame, yard_length=length)
        result = yard.solve(problem, iterations=10**7)
        assert (result.status, result.cost) == ("optimal", cp_sat(frame, length)), seed
        plan = result.to_frame()
        assert set(plan.request[plan.position.isna()]) == set(result.details["left_out"])
        assert yard.check(problem, plan) == []
        assert yard.solve(problem, iterations=0, initial=plan).cost == result.cost


def test_rectangles_are_berthing():
    for seed in range(40):
        problem = yard.generate(12, crowd=5, stairs=1, seed=seed)
        ships = berth.Problem.from_frame(problem.to_frame())
        assert (
            yard.solve(problem, iterations=10**6).cost == berth.solve(ships, iterations=10**6).cost
        )


def test_auto_repeats_on_two_threads_and_beats_the_hybrid():
    problem = yard.generate(80, crowd=20)
    first, second = (yard.solve(problem, iterations=10_000, threads=2) for _ in range(2))
    assert np.array_equal(first.solution, second.solution)
    assert first.cost < yard.solve(problem, "swo_tabu", iterations=40_000).cost
    with pytest.raises(InputError, match="use auto"):
        yard.solve(yard.Problem.from_frame(problem.to_frame(), yard_length=50), "swo")
