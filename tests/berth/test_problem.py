"""The problem's measures, the generators, `check`, and the picture."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbp import berth
from tests.berth import reference


def test_measures_and_components(file):
    problem = berth.read(file("arrival,duration,length\n0,4,2.5\n2,2,1\n4,6,1\n"))
    assert (problem.density, problem.conflicts) == (3.5, 1)
    assert problem.fragmentation == pytest.approx(1 - 18 / 35)
    assert [len(part) for part in problem.components()] == [2, 1]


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


@given(st.integers(0, 10**6))
def test_check_agrees_with_the_definition(seed):
    calls = reference.random_calls(seed, 4)
    problem = berth.Problem.from_frame(reference.frame_of(calls))
    for places in np.random.default_rng(seed).integers(0, 30, (20, len(calls))) / 2:
        placed = list(zip(calls, places, strict=True))
        broken = sum(not reference.apart(*a, *b) for a, b in itertools.combinations(placed, 2))
        found = berth.check(problem, places)
        assert sum(" and " in line for line in found) == broken
        assert bool(found) == (broken > 0 or not all(reference.allowed(*a) for a in placed))


def test_check_understands_a_sorted_plan_and_names_each_edit(examples):
    problem = berth.read(examples / "port_week.csv")
    plan = berth.solve(problem, iterations=10**5).to_frame()
    name = plan.ship[0]
    assert berth.check(problem, plan.sort_values("position")) == []
    assert berth.check(problem, plan[["ship", "position"]][::-1]) == []
    assert berth.check(problem, plan[1:]) == [f"{name} (row 2) is missing from the plan."]
    assert "one too many" in berth.check(problem, pd.concat([plan, plan[:1]]))[0]
    assert "another length" in berth.check(problem, plan.assign(length=plan.length - 1))[0]
    assert "no position" in berth.check(problem, plan.assign(position=np.nan))[0]


def test_a_year_of_calls_is_drawn_around_its_busiest_time():
    result = berth.solve(berth.generate_week(1000, days=365), iterations=1000)
    ax = result.plot()
    assert np.ptp(ax.get_xlim()) < 30 and "(m)" in ax.get_ylabel() and len(ax.texts) > 10
    assert np.ptp(result.plot(window="all").get_xlim()) > 360
