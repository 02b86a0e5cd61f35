"""The generators."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbp import InputError, berth
from sbp.berth.generate import cut_blocks


@given(st.integers(1, 60), st.integers(0, 1000))
def test_generated_cases_are_compact_and_connected(ships, seed):
    problem = berth.generate(ships, seed=seed)
    assert (len(problem), problem.density, problem.fragmentation) == (ships, 4 * ships, 0)
    assert len(problem.components()) == 1


def test_generators_meet_their_brief():
    assert abs(berth.generate(40, edges=457).conflicts - 457) <= 3
    week = berth.generate_week(60)
    assert week.to_frame()[["fixed_position", "forbidden"]].notna().any().all()
    assert berth.solve(week, iterations=1000).solution is not None


def test_a_case_has_its_edges_within_the_tolerance():
    edges = [berth.generate(30, edges=338, tolerance=0.05, seed=k).conflicts for k in range(5)]
    assert 3 < max(abs(count - 338) for count in edges) <= 0.05 * 338


@given(st.integers(1, 60), st.integers(0, 1000), st.floats(0, 1), st.floats(0, 1), st.booleans())
def test_blocks_cover_each_cell_of_the_rectangle_once(count, seed, l_share, pinwheels, largest):
    rng = np.random.default_rng(seed)
    blocks = cut_blocks(rng, count, 70, 50, 0.6, l_share, pinwheels, largest)
    covered = np.zeros((70, 50), dtype=int)
    for arrival, departure, bottom, top in blocks:
        assert arrival < departure and bottom < top
        covered[arrival:departure, bottom:top] += 1
    assert len(blocks) == count and (covered == 1).all()


@given(st.integers(0, 1000))
def test_no_straight_cut_parts_a_pinwheel(seed):
    blocks = cut_blocks(np.random.default_rng(seed), 5, 9, 9, 0.6, 0, pinwheel_share=1)
    for low, high in (blocks[:, :2].T, blocks[:, 2:].T):
        assert all(((low < line) & (line < high)).any() for line in range(1, 9))


def test_halving_the_largest_piece_makes_equal_blocks():
    halving = SimpleNamespace(random=lambda: 0.5, integers=lambda low, high: (low + high) // 2)
    blocks = cut_blocks(halving, 16, 10, 64, flat=1, l_share=0, largest_first=True)
    assert (blocks[:, 3] - blocks[:, 2] == 4).all()


def test_the_horizon_is_kept_and_bad_cuts_are_errors():
    assert berth.generate(10, horizon=777, pinwheel_share=0.5).calls.departure.max() == 777
    with pytest.raises(InputError, match="horizon must be"):
        berth.generate(10, horizon=3)
    with pytest.raises(InputError, match="pinwheel_share must be"):
        berth.generate(10, pinwheel_share=2)
