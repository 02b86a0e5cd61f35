"""Optima, bounds and proofs when ships may wait."""

import itertools
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sbp import berth
from sbp.berth.waiting.auto import beam, windows
from sbp.berth.waiting.check import appraise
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


def published_cost(problem, folder, plan):
    """A plan of starts and positions, in the objective under which its set is published."""
    appraised = appraise(problem, plan.rename(columns={"start": "berthing_time"}))
    assert not appraised.fault
    if folder != "waiting_by_place":
        return appraised.cost
    stays = json.loads(Path(problem.inputs[0]).read_text())["handling_time"]
    ends = [
        start + own[at] for start, at, own in zip(plan.start, plan.position, stays, strict=True)
    ]
    shortest = sum(
        min(own[: 1 - length]) for own, length in zip(stays, problem.calls.length, strict=True)
    )
    assert sum(ends) == appraised.cost + problem.calls.arrival.sum() + shortest
    return sum(ends)


@pytest.mark.parametrize("folder", ["waiting", "waiting_by_place", "waiting_due"])
def test_the_record_plans_are_valid_and_beat_the_published(public_data, root, folder):
    known = pd.read_csv(public_data / folder / "best_known.csv", index_col="name")
    published = known.best_waiting if folder == "waiting" else known.primal_bound
    prefix = "record_" if folder == "waiting" else f"{folder}_record_"
    paths = sorted((root / "data" / "results" / "05_benchmarks").glob(f"{prefix}*.csv"))
    assert paths
    for path in paths:
        name = path.stem.removeprefix(prefix)
        problem = berth.read(public_data / folder / f"{name}.json")
        theirs = pd.read_csv(public_data / folder / "plans" / f"{name}.csv")
        assert published_cost(problem, folder, theirs) == published[name]
        assert published_cost(problem, folder, pd.read_csv(path)) < published[name]


def test_quays_that_share_no_ship_are_proved_apart():
    weeks = [berth.generate_week(24, days=8, seed=seed).to_frame() for seed in range(3)]
    alone = [berth.Problem.from_frame(week, wharf_length=1100, wait=True) for week in weeks]
    least = [berth.solve(problem, iterations=10**6) for problem in alone]
    calls = pd.concat([week.assign(quays=f"Q{k}") for k, week in enumerate(weeks)])
    quays = pd.DataFrame({"quay": ["Q0", "Q1", "Q2"], "length": 1100})
    result = berth.solve(berth.Problem.from_frame(calls, quays=quays), iterations=10**6, threads=2)
    assert (result.status, result.cost) == ("optimal", sum(own.cost for own in least))


def queue(ships, lengths, seed=0):
    rng = np.random.default_rng(seed)
    columns = {"arrival": (0, ships // 2), "duration": (4, 40), "length": lengths}
    return pd.DataFrame({name: rng.integers(*span, ships) for name, span in columns.items()})


def shortest_first(calls, wharf):
    """The waiting if, hour by hour, each waiting ship that fits berths, the shortest stay first."""
    free = np.zeros(wharf, dtype=int)  # when each metre is
    waiting = list(calls.sort_values("duration", kind="stable").itertuples())
    total = 0
    for hour in itertools.takewhile(lambda _: waiting, itertools.count()):
        for ship in [ship for ship in waiting if ship.arrival <= hour]:
            at = bytes(free <= hour).find(b"\1" * ship.length)
            if at >= 0:
                free[at : at + ship.length] = hour + ship.duration
                total += hour - ship.arrival
                waiting.remove(ship)
    return total


def test_a_long_queue_is_at_once_level_with_the_simple_rule_and_then_ahead():
    calls = queue(150, (9, 40))
    problem = berth.Problem.from_frame(calls, wharf_length=120, wait=True)
    rule = shortest_first(calls, 120)
    assert berth.solve(problem, iterations=1000).cost <= rule
    first, again = (berth.solve(problem, iterations=150_000, threads=2) for _ in range(2))
    assert 0.7 * first.cost < first.lower_bound < first.cost == again.cost < 0.98 * rule


def test_berths_for_one_ship_end_near_their_bound():
    calls = queue(80, (1, 2)).assign(ship=range(80))
    slow = calls[::2].assign(quay="A", duration=2 * calls.duration)[["ship", "quay", "duration"]]
    quays = pd.DataFrame({"quay": [*"ABCDE"], "length": 1})
    problem = berth.Problem.from_frame(calls, quays=quays, stays=slow, changeover=1)
    first, again = (berth.solve(problem, iterations=10**6, threads=2) for _ in range(2))
    assert first.cost == again.cost <= 1.005 * first.lower_bound


def test_a_window_among_too_many_ships_is_passed_over(monkeypatch):
    calls = pd.DataFrame({"arrival": range(3000), "duration": 9000, "length": 100})
    problem = berth.Problem.from_frame(calls, wharf_length=299_000, wait=True)
    monkeypatch.setattr(windows, "anneal", lambda *_: pytest.fail("A move would take too long."))
    assert berth.solve(problem, iterations=5000).iterations == 5000
