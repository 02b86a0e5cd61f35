"""Replanning, and starting from a plan."""

import copy
import json
import math

import numpy as np
import pandas as pd
import pytest

from sbp import InputError, berth
from tests.berth.waiting.weeks import cp_sat, week

NOW = "2026-03-03 09:00"


def revised_options(made, old, now, move_cost):
    """Each ship's options under the rules of a replan."""
    options = []
    for call in made.calls:
        own = made.options(call)
        if call["ship"] in old:
            quay, place, start = old[call["ship"]]
            if call["arrival"] <= start < now:
                options.append([option for option in own if option[:3] == (quay, place, start)])
                continue
            own = [(*o[:4], o[4] + move_cost * (o[:2] != (quay, place))) for o in own]
        options.append([option for option in own if option[2] >= now])
    return options


@pytest.mark.parametrize("seed", range(25))
def test_against_cp_sat(seed):
    rng = np.random.default_rng(seed)
    made = week(seed, 7, single=seed % 4 == 0)
    made.calls = [call | {"max_wait": None} for call in made.calls if made.options(call)]
    monday = copy.deepcopy(made)
    monday.calls.pop()  # which is new on Tuesday
    plan = berth.solve(monday.problem(), iterations=3000)
    if plan.solution is None:
        return
    places = zip(monday.calls, *plan.solution, strict=True)
    old = {c["ship"]: (quay, at, c["arrival"] + wait) for c, at, wait, quay in places}
    made.calls.pop(0)
    made.calls[0] |= {end: made.calls[0][end] + 5 for end in ("arrival", "departure")}
    now, move_cost = int(rng.integers(2, 12)), int(rng.choice([0, 1, 7]))
    least = cp_sat(made, revised_options(made, old, now, move_cost))
    problem = made.problem()
    result = berth.replan(problem, plan, now, move_cost, iterations=10**6)
    if least == math.inf:
        assert result.status == "infeasible"
        return
    assert (result.status, result.cost) == ("optimal", least)
    assert berth.check(problem, result.to_frame()) == []
    for call, at, wait, quay, change in zip(
        made.calls, *result.solution, result.to_frame().change, strict=True
    ):
        before = old.get(call["ship"])
        retimed = "" if before == (quay, at, call["arrival"] + wait) else "retimed"
        assert change == ("new" if not before else "moved" if before[:2] != (quay, at) else retimed)


@pytest.fixture
def monday(examples):
    problem = berth.read(examples / "port_week.csv", wharf_length=1100, wait=True)
    return berth.solve(problem, iterations=20_000)


def changed(result, edit):
    return berth.Problem.from_frame(edit(result.problem.to_frame()), wharf_length=1100, wait=True)


def test_an_unchanged_week_keeps_even_a_poor_plan(monday, tmp_path):
    poor = berth.solve(monday.problem, "fcfs")
    poor.save(tmp_path / "plan.xlsx")
    result = berth.replan(monday.problem, tmp_path / "plan.xlsx", NOW, iterations=5000)
    assert result.to_frame().drop(columns="change").equals(poor.to_frame())
    assert (result.status, result.cost) == ("feasible", poor.cost) and "is kept" in result.message
    dearer = changed(monday, lambda calls: calls.assign(wait_cost=2))
    assert berth.replan(dearer, poor, NOW, iterations=5000).cost < poor.cost


def test_a_ship_that_calls_twice_is_matched_by_its_arrivals():
    calls = pd.DataFrame(
        {"ship": ["A", "B", "A"], "arrival": [0, 5, 20], "duration": 4, "length": 3}
    )
    plan = berth.solve(berth.Problem.from_frame(calls, wharf_length=9, wait=True)).to_frame()
    plan["position"] = [0, 1.5, 4.25]
    later = berth.Problem.from_frame(calls[1:].assign(arrival=[5, 18]), wharf_length=9, wait=True)
    result = berth.replan(later, plan, now=16 / 3)
    assert result.to_frame()[["position", "change"]].values.tolist() == [
        [1.5, ""],
        [4.25, "retimed"],
    ]
    assert result.details["cancelled"] == []  # its first call is over


def test_now_and_the_cost_of_a_move_are_not_rounded():
    calls = pd.DataFrame({"ship": [*"AB"], "arrival": [0, 10], "duration": 10, "length": 10})
    plan = calls.assign(position=0, berthing_time=[0, 10])
    news = calls.assign(arrival=[1, 10])
    result = berth.replan(
        berth.Problem.from_frame(news, wharf_length=20, wait=True), plan, 1.25, 0.5
    )
    assert (result.status, result.cost, len(result.details["moved"])) == ("optimal", 0.75, 1)


def test_a_past_that_cannot_have_been_is_named():
    calls = pd.DataFrame({"ship": [*"AB"], "arrival": [0, 10], "duration": 10, "length": 10})
    longer = berth.Problem.from_frame(calls.assign(duration=15), wharf_length=20, wait=True)
    result = berth.replan(longer, calls.assign(position=0, berthing_time=[0, 10]), now=12)
    assert result.status == "infeasible" and "A (row 1) and B (row 2) overlap" in result.message


def test_a_span_neither_cancels_a_ship_nor_gives_its_berth_away():
    calls = pd.DataFrame({"ship": [*"ABC"], "arrival": [0, 1, 18], "duration": 10, "length": 9})

    def read(calls, **span):
        return berth.Problem.from_frame(calls, wharf_length=9, wait=True, **span)

    plan = berth.solve(read(calls))  # B lies from 10 to 20
    with pytest.raises(InputError, match="still in port: B"):
        berth.replan(read(calls, start=12), plan, now=12)
    later = read(calls.assign(arrival=[0, 1, 30]), end=24)
    assert berth.replan(later, plan, now=12).details["cancelled"] == []


def test_a_closure_may_have_begun_and_a_longer_wharf_is_a_change():
    calls = pd.DataFrame({"ship": [*"AB"], "arrival": [0, 2], "duration": 10, "length": 5})
    plan = berth.solve(berth.Problem.from_frame(calls, wharf_length=5, wait=True))
    longer = berth.Problem.from_frame(calls, wharf_length=10, wait=True)
    assert berth.replan(longer, plan, now=1).cost == 1
    assert berth.replan(longer, plan.to_frame(), now=1, move_cost=0).cost == 0
    works = {"ship": ["Works"], "arrival": 0, "duration": 30, "length": 5}
    closed = pd.concat([calls, pd.DataFrame(works).assign(fixed_position=5, max_wait=0)])
    result = berth.replan(berth.Problem.from_frame(closed, wharf_length=10, wait=True), plan, now=1)
    assert (result.cost, result.details["new"]) == (8, ["Works"])


def test_on_the_command_line(sbp, file, monday, tmp_path):
    monday.save(tmp_path / "monday.csv")
    calls = monday.problem.to_frame()
    calls.loc[12, ["arrival", "departure"]] += pd.Timedelta(hours=7)
    news = file(calls.drop(index=20).to_csv(index=False))
    options = "berth", news, "--wharf-length", 1100, "--wait", "--iterations", 5000
    revise = "--replan", tmp_path / "monday.csv", "--now", NOW
    done = sbp(*options, *revise, "--move-cost", 1000, "--json", "--output", tmp_path / "new.csv")
    facts = json.loads(done.stdout)
    assert facts["cancelled"] == [calls.ship[20]] and facts["moved"] == facts["new"] == []
    assert calls.ship[12] in facts["retimed"]
    assert sbp("check", *options[:5], tmp_path / "new.csv").exit_code == 0
    assert f"cancelled       {calls.ship[20]}" in sbp(*options, *revise).stdout
    assert "both --replan PLAN and --now" in sbp(*options, *revise[:2]).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"now": 30}, "Give a date and time"),
        ({"now": "03/04/2026 10:00"}, "Give a date and time"),
        ({"now": "2026-03-03T09:00+01:00"}, "UTC offset"),
        ({"now": NOW, "move_cost": -1}, "move_cost"),
        ({"now": NOW, "initial": "plan.csv"}, "Leave out"),
    ],
)
def test_bad_arguments(monday, arguments, cause):
    with pytest.raises(InputError, match=cause):
        berth.replan(monday.problem, monday, **arguments)


def test_an_initial_plan_changes_only_where_that_gains(monday):
    best = berth.solve(monday.problem, iterations=300_000)
    plan = best.to_frame()
    for seed in range(1, 4):
        assert (
            berth.solve(best.problem, initial=best, seed=seed, iterations=9000)
            .to_frame()
            .equals(plan)
        )
    edited = plan.drop(columns=["leaving_time", "waiting"])
    edited.loc[plan.leaving_time.idxmax(), "berthing_time"] += pd.Timedelta(hours=5)
    for seed in range(1, 4):
        result = berth.solve(best.problem, initial=edited, seed=seed, iterations=20_000)
        assert result.to_frame().equals(plan)
