"""The generators."""

from hypothesis import given
from hypothesis import strategies as st

from sbp import berth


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
