"""Optima, bounds and proofs when ships may wait."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sbp import berth
from sbp.berth.waiting.auto import beam, windows
from tests.berth.waiting.cases import brute_force, cp_sat, harbour

SEEDS = st.integers(0, 10**6)


def assert_solved(calls, quays, problem, least, solver):
    result = berth.solve(problem, iterations=3_000_000)
    if least == np.inf:
        assert result.status == "infeasible"
        named = set(re.findall(r"S\d+", result.message))
        assert named and (
            len(named) < 3 or solver([c for c in calls if c["ship"] in named], quays) == np.inf
        )
    else:
        assert (result.status, result.cost, result.lower_bound) == ("optimal", least, least)
        assert berth.check(problem, result.to_frame()) == []


@settings(max_examples=80)
@given(SEEDS)
def test_against_brute_force(seed):
    calls, quays, problem = harbour(seed, 4)
    assert_solved(calls, quays, problem, brute_force(calls, quays), brute_force)


@settings(max_examples=120)
@given(SEEDS)
@example(1473)  # a ship has room in sum, but no place
def test_against_cp_sat(seed):
    calls, quays, problem = harbour(seed, 8)
    least = cp_sat(calls, quays)
    assert_solved(calls, quays, problem, least, cp_sat)


def test_a_long_calendar_is_repeatable_valid_and_far_ahead_of_fcfs():
    calls = berth.generate_week(200, days=45).to_frame()
    problem = berth.Problem.from_frame(calls, wharf_length=1100, wait=True)
    first, again = (berth.solve(problem, iterations=100_000, threads=2) for _ in range(2))
    assert first.to_frame().equals(again.to_frame())
    assert 0 < first.lower_bound <= first.cost < berth.solve(problem, "fcfs").cost / 2


def test_a_clash_in_a_long_calendar_names_its_few_ships():
    calls = pd.DataFrame({"ship": range(300), "arrival": range(300), "duration": 2, "length": 4})
    calls.loc[200:203, ["arrival", "length"]] = 200, 6
    result = berth.solve(berth.Problem.from_frame(calls, wharf_length=10, wait=True, max_wait=5))
    assert result.status == "infeasible" and "203 (row 204)" in result.message
    assert result.message.count("(row") < 10


def test_published_weeks(public_data):
    known = pd.read_csv(public_data / "waiting" / "best_known.csv", index_col="name")
    small = known[known.ships < 36]
    assert len(small)
    for name, week in small.iterrows():
        problem = berth.read(public_data / "waiting" / f"{name}.json")
        result = berth.solve(problem, iterations=1_000_000)
        assert result.status == "optimal" and week.bound_waiting <= result.cost <= week.best_waiting
        theirs = pd.read_csv(public_data / "waiting" / "plans" / f"{name}.csv")
        assert berth.check(problem, theirs.rename(columns={"start": "berthing_time"})) == []


def test_a_beam_keeps_within_its_memory(monkeypatch):
    calls = berth.generate_week(30, days=5).to_frame()
    problem = berth.Problem.from_frame(calls, wharf_length=1100, wait=True)
    sizes = []

    def measured_tree(*arguments, **keywords):
        tree = new_tree(*arguments, **keywords)
        sizes.append(tree.nodes.nbytes + tree.alongside.nbytes + tree.apart.nbytes)
        return tree

    new_tree = beam.new_tree
    monkeypatch.setattr(beam, "new_tree", measured_tree)
    monkeypatch.setattr(beam, "_BYTES", 2**16)
    assert berth.solve(problem, iterations=50_000).cost < berth.solve(problem, "fcfs").cost
    assert len(sizes) > 2 and max(sizes) <= 2**16


def test_the_record_plans_are_valid_and_beat_the_published(public_data, root):
    known = pd.read_csv(public_data / "waiting" / "best_known.csv", index_col="name").best_waiting
    paths = sorted((root / "data" / "results" / "05_benchmarks").glob("record_*.csv"))
    assert paths
    for path in paths:
        name, plan = path.stem.removeprefix("record_"), pd.read_csv(path)
        problem = berth.read(public_data / "waiting" / f"{name}.json")
        assert berth.check(problem, plan.rename(columns={"start": "berthing_time"})) == []
        assert (plan.start - problem.calls.arrival).sum() < known[name]


def test_a_window_among_too_many_ships_is_passed_over(monkeypatch):
    calls = pd.DataFrame({"arrival": range(3000), "duration": 9000, "length": 100})
    problem = berth.Problem.from_frame(calls, wharf_length=299_000, wait=True)
    monkeypatch.setattr(windows, "anneal", lambda *_: pytest.fail("A move would take too long."))
    assert berth.solve(problem, iterations=5000).iterations == 5000
