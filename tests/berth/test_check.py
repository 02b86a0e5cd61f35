"""`check`, when no ship may wait."""

import itertools

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from sbp import berth
from tests.berth import reference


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
