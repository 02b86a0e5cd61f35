"""Joining ships into blocks keeps the loads, and never leads to a false plan or proof."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbp import berth
from sbp.berth.auto import search
from sbp.berth.auto.blocks import join
from sbp.berth.auto.greedy import greedy_plan
from sbp.berth.model import build_model


def coarse(seed, n, **settings):
    """So few times and lengths that many ships match by chance."""
    arrival, stay, length = np.random.default_rng(seed).integers(1, [[9], [4], [4]], (3, n))
    calls = {"arrival": arrival, "departure": arrival + stay, "length": length}
    return berth.Problem.from_frame(pd.DataFrame(calls), **settings)


@given(st.integers(0, 10**6), st.integers(1, 60))
def test_any_plan_of_the_blocks_is_a_plan_of_the_ships(seed, n):
    fleet, rng = build_model(coarse(seed, n).data.ships).fleet, np.random.default_rng(seed)
    blocks = join(fleet, rng, lambda: False)
    places = greedy_plan(blocks.fleet, rng.random(len(blocks.fleet.size)))
    low = places[blocks.block] + blocks.offset
    meet = np.less.outer(fleet.first, fleet.end) & np.less.outer(low, low + fleet.size)
    assert np.array_equal(meet & meet.T, np.eye(n))
    assert (low + fleet.size).max() == (places + blocks.fleet.size).max()


@pytest.mark.parametrize("settings", [{}, {"clearance": 1, "end_clearance": 3}])
def test_the_optimum_is_the_same_with_blocks_first_and_without_them(monkeypatch, settings):
    monkeypatch.setattr(search, "_HEAD_START", 0)
    for seed in range(80):
        problem, found = berth.generate(40, density=12, seed=seed), set()
        problem = berth.Problem.from_frame(problem.to_frame().iloc[2:], **settings)
        for worth in (0, 1):
            monkeypatch.setattr(search, "_WORTH_JOINING", worth)
            result = berth.solve(problem, iterations=10**7)
            found.add((result.status, result.cost))
        assert found == {("optimal", result.cost)}, seed


def test_a_bound_of_the_blocks_is_not_taken_for_the_ships(monkeypatch):
    """Some of these are joined by chance, in a way that rules out every best plan."""
    monkeypatch.setattr(search, "_HEAD_START", 0)
    spoilt = 0
    for seed in range(60):
        problem = berth.generate(150, density=16, seed=seed)
        blocks = join(build_model(problem.data.ships).fleet, np.random.default_rng([0, 0]), bool)
        fleet = blocks.fleet
        calls = {"arrival": fleet.first, "departure": fleet.end, "length": fleet.size}
        joined = berth.Problem.from_frame(pd.DataFrame(calls))
        spoilt += berth.solve(joined, iterations=10**6).lower_bound > joined.density
        assert berth.solve(problem, iterations=10**6).lower_bound == 16
    assert spoilt


def test_blocks_solve_a_compact_case_of_2000_ships():
    assert berth.solve(berth.generate(2000, seed=14), iterations=200_000).status == "optimal"
