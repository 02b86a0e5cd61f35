"""Berths and tugs that agree: the order, the limits and kept stays, against CP-SAT and `berth.check`."""

import itertools

import numpy as np
import pandas as pd
import pytest

from sbp import InputError, berth, tugs
from sbp.tugs.check import appraise
from tests.tugs.cases import random_port, solve_both_ways

ONE_TUG = """
[sailing]
Quay = [0, 30, 30]
Buoy = [30, 0, 30]
Base = [30, 30, 0]
[berths]
Quay = { meeting_point = "Buoy", base = "Base" }
[tugs]
Otter = { base = "Base", horsepower = 4000 }
[classes]
all = { tugs = 1, horsepower = 1000 }
"""
HEADS = ["ship", "arrival (min)", "departure (min)", "length", "position"]


@pytest.fixture
def one_tug(file):
    """Each move takes 65 minutes."""

    def day(*rows, more=(), **options):
        frame = pd.DataFrame(rows, columns=[*HEADS, *more])
        return tugs.Problem.from_frame(frame, port=file(ONE_TUG, "port.toml"), **options)

    return day


def random_plan(rng, count):
    """Calls that follow each other closely on two short quays, some with limits or without tugs."""
    rows = []
    free = {"A": np.full(4, 10), "B": np.full(4, 10)}  # of each 10 m of quay
    for k in range(count):
        quay = "A" if rng.random() < 0.8 else "B"
        low, high = sorted(rng.choice(5, 2, replace=False))
        begin = free[quay][low:high].max() + rng.choice([0, 0, 3, 10])
        end = begin + rng.integers(5, 40)
        free[quay][low:high] = end
        limits = [t + rng.integers(5, 40) if rng.random() < 0.3 else None for t in (begin, end)]
        crew = 0 if k == 2 and rng.random() < 0.2 else rng.integers(1, 3)
        rows.append((f"S{k}", quay, 10 * low, 10 * (high - low), begin, end, *limits, crew))
    times = ["berthing_time", "leaving_time", "latest_berthing_time", "latest_leaving_time"]
    frame = pd.DataFrame(rows, columns=["ship", "quay", "position", "length", *times, "tugs"])
    frame = frame.assign(horsepower=2000, berthing=2, unberthing=1)
    return frame.iloc[rng.permutation(count)]


def keeps_the_rules(frame, plan, keep_stays):
    """From the definition, over all pairs of calls."""
    start = plan.set_index(["ship", "stage"]).start.to_dict()
    calls = frame.to_dict("records")
    for call in calls:
        call["in"] = start.get((call["ship"], "berthing"), call["berthing_time"])
        call["out"] = start.get((call["ship"], "unberthing"), call["leaving_time"])
        stay = call["leaving_time"] - call["berthing_time"]
        assert not keep_stays or call["out"] - call["in"] >= stay
        assert not call["in"] > (call["latest_berthing_time"] or np.inf)
        assert not call["out"] > (call["latest_leaving_time"] or np.inf)
    for a, b in itertools.permutations(calls, 2):
        tops = [call["position"] + call["length"] for call in (a, b)]
        meet = a["quay"] == b["quay"] and max(a["position"], b["position"]) < min(tops)
        assert not (meet and a["leaving_time"] <= b["berthing_time"] and b["in"] < a["out"])


@pytest.mark.parametrize("seed", range(20))
def test_auto_equals_cp_sat_with_every_rule_on(seed):
    solve_tugs = pytest.importorskip("sbp.benchmarks.peers.cp_sat").solve_tugs
    rng = np.random.default_rng(seed)
    frame = random_plan(rng, 4 if seed == 19 else 3)
    options = {
        "port": random_port(rng, 3),
        "keep_stays": seed % 3 > 0,
        "no_return": seed % 5 == 0,
        "max_wait": [None, 45][seed % 4 == 0],
        "wait_cost": [1, 0.25, 3][seed % 7 % 3],
    }
    problem = tugs.Problem.from_frame(frame, **options)
    exact = solve_tugs(problem, 900, threads=1)
    result = tugs.solve(problem, iterations=30_000)
    assert exact.proved and result.cost == (exact.plan and appraise(problem, exact.plan).cost)
    if not exact.plan:
        assert "What would help" in result.message
        return
    keeps_the_rules(frame, result.to_frame(), options["keep_stays"])
    assert result.lower_bound <= result.cost
    again = tugs.replan(problem, result, np.median(result.solution.start), iterations=1000)
    assert again.cost == result.cost
    shuffled = tugs.dispatch(problem, rng.permutation(len(problem.operations)))
    assert shuffled.fault or appraise(problem, shuffled).cost == shuffled.cost >= result.cost


def test_annealing_equals_the_full_search():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        options = {"port": random_port(rng, 3, shifts=False), "keep_stays": seed % 3 > 0}
        solve_both_ways(tugs.Problem.from_frame(random_plan(rng, 3), **options), 3000)


def test_the_check_refuses_just_what_the_definition_does():
    verdicts = set()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        frame = random_plan(rng, 6).assign(tugs=1)
        port = random_port(rng, shifts=False).with_more_tugs({"T0": 12})
        problem = tugs.Problem.from_frame(frame, port=port, keep_stays=bool(seed % 2))
        ops = problem.operations
        start = ops.ready + rng.choice([0, 2, 12]) + rng.choice([0, 2, 12], 12, p=[0.9, 0.05, 0.05])
        plan = pd.DataFrame(
            {
                "ship": np.repeat(problem.ships, 2),
                "stage": ops.stage,
                "tug": [tug.name for tug in port.tugs[:12]],
                "start": start,
            }
        )
        faults = tugs.check(problem, plan)
        if any("move before it" in fault for fault in faults):  # a stay shorter than its move in
            continue
        verdicts.add(bool(faults))
        if faults:
            with pytest.raises(AssertionError):
                keeps_the_rules(frame, plan, seed % 2)
        else:
            keeps_the_rules(frame, plan, seed % 2)
    assert verdicts == {False, True}


def test_a_delay_passes_down_the_line(one_tug, caplog):
    ships = ("A", 60, 300, 90, 0), ("B", 300, 600, 90, 50), ("C", 600, 900, 90, 100)
    loose = tugs.solve(one_tug(*ships))
    assert loose.solution.start.tolist() == [60, 300, 365, 600, 665, 900]
    assert "cut short: B by 65 minutes, C by 65 minutes" in caplog.text
    with pytest.raises(InputError, match=r"stays of B, C.*keep_stays=True"):
        tugs.berth_plan(loose)
    kept = tugs.solve(loose.problem, keep_stays=True)
    assert (kept.status, kept.solution.start.tolist()) == (
        "optimal",
        [60, 300, 365, 665, 730, 1030],
    )
    assert "stay ends" in tugs.check(kept.problem, loose)[0]
    retimed = tugs.berth_plan(kept)
    assert retimed.waiting.tolist() == [0, 65, 130] == retimed.tug_delay_out.tolist()
    assert retimed.leaving_time.tolist() == [300, 665, 1030]


def test_a_ship_is_not_brought_into_a_place_that_is_held(one_tug):
    problem = one_tug(("A", 60, 300, 90, 0), ("B", 300, 600, 90, 50))
    plan = pd.DataFrame(
        {"ship": [*"AABB"], "stage": ["berthing", "unberthing"] * 2, "tug": "Otter"}
    )
    plan["start"] = [60, 365, 300, 600]
    assert tugs.check(problem, plan) == [
        "The berthing of B starts at 300, before A moves out of its place, at 365 (the berth order)."
    ]
    assert tugs.check(one_tug(("A", 60, 300, 90, 0), ("B", 300, 600, 90, 90)), plan) == []
    assert tugs.dispatch(problem, [0, 2, 1, 3]).solution.start.tolist() == [60, 300, 365, 600]
    with pytest.raises(InputError, match="before A moves out"):
        tugs.replan(problem, plan, now=320)
    later = tugs.replan(problem, plan, now=250, iterations=100)
    assert later.solution.start.tolist() == [60, 300, 365, 600]


def test_a_fleet_that_is_too_small_is_told_which_moves_and_what_would_help(one_tug):
    quiet = [(f"Q{k}", 1000 + 400 * k, 1200 + 400 * k, 90, 0, None) for k in range(6)]
    ships = ("A", 60, 300, 90, 0, None), ("B", 300, 600, 90, 50, 330), *quiet
    problem = one_tug(*ships, more=["latest_berthing_time"])
    result = tugs.solve(problem, iterations=100)
    assert result.status == "infeasible" and "Q" not in result.message
    for words in (
        "unberthing of A at 300",
        "berthing of B at 300 with 30 minutes",
        "1 more tug of",
    ):
        assert words in result.message
    with pytest.raises(InputError, match="before the planned time"):
        one_tug(("B", 300, 600, 90, 50, 299), more=["latest_berthing_time"])


def test_a_call_with_no_tugs_keeps_its_times(one_tug):
    ships = ("A", 0, 300, 90, 0, 1), ("Works", 310, 600, 90, 0, 0)
    result = tugs.solve(one_tug(*ships, more=["tugs"]))
    late = result.to_frame().assign(start=[30, 330], finish=[95, 395])
    assert "after the start of Works" in tugs.check(result.problem, late)[0]
    assert tugs.solve(result.problem, keep_stays=True).status == "infeasible"


@pytest.mark.parametrize("seed", range(8))
def test_the_retimed_plan_passes_the_berth_check_under_every_rule(seed, examples, tmp_path):
    rng = np.random.default_rng(seed)
    calls = pd.read_csv(examples / "monday.csv").drop(columns=["clearance", "fixed_position"])
    quays = pd.DataFrame({"quay": ["North", "South"], "length": [900, 500], "max_ships": [3, 1]})
    tides = pd.read_csv(examples / "tides.csv", parse_dates=["from", "to"])
    tides["to"] += pd.Timedelta(hours=5)
    rules = {"quays": quays, "tides": tides, "clearance": 15, "changeover": rng.choice([0, 0.5, 2])}
    week = berth.Problem.from_frame(calls.sample(20, random_state=seed), **rules)
    path = tmp_path / ("plan.xlsx" if seed % 2 else "plan.csv")
    berth.solve(week, iterations=2000).save(path)
    port = tugs.Port.read(examples / "estuary_port.toml").with_more_tugs({3000: seed % 2})
    day = tugs.read(path, port=port, keep_stays=True, wait_cost=0.1)
    result = tugs.solve(day, iterations=5000)
    retimed = tugs.berth_plan(result)
    assert result.details["late_moves"] and berth.check(week, retimed) == []
    assert set(retimed.berthing_time) | set(retimed.leaving_time) == set(result.to_frame().start)
    assert berth.check(week, retimed.drop(columns="tug_delay_out")) or not rules["changeover"]
    again = tugs.Problem.from_frame(retimed, port=port, keep_stays=True, max_wait=0)
    assert tugs.check(again, result) == []
    revised = berth.replan(week, retimed, now="2026-03-06 12:00", iterations=500)
    assert berth.check(week, revised) == [] and "tug_delay_out" not in revised.to_frame()
    assert berth.solve(week, initial=retimed, iterations=100).status != "unknown"


def test_a_large_fleet_does_no_worse_than_with_no_late_move():
    week = berth.Problem.from_frame(berth.generate_week().to_frame(), wait=True, wharf_length=1100)
    plan = berth.solve(week, "fcfs").to_frame()
    plan = plan[plan.berthing_time.dt.hour > 0]
    port = tugs.Port.paper().with_more_tugs({4000: 3, 5000: 3})
    problem = tugs.Problem.from_frame(plan, port=port, keep_stays=True, wait_cost=10)
    on_time = tugs.solve(problem, max_wait=0, iterations=1)
    assert on_time.status == "optimal" and tugs.solve(problem, iterations=1).cost <= on_time.cost


def test_a_saved_day_keeps_its_rule(one_tug, tmp_path):
    problem = one_tug(
        ("A", 60, 300, 90, 0, 1), ("Works", 310, 600, 90, 0, 0), more=["tugs"], keep_stays=True
    )
    problem.save(tmp_path / "day.csv")
    assert "stays kept" in repr(tugs.read(tmp_path / "day.csv"))


def test_minutes_that_look_like_times_of_day_stay_minutes(file):
    week = berth.read(
        file("ship,arrival,departure,length\nA,10:00,15:00,150\n"), wharf_length=200, wait=True
    )
    berth.solve(week, "fcfs").save(path := file("", "plan.csv"))
    assert tugs.read(path).operations.ready.tolist() == [600, 900]


def test_a_doubtful_plan_gets_a_notice(one_tug, caplog):
    tugs.solve(one_tug(("A", 60, 300, 90, 0), ("B", 200, 600, 90, 50)))
    assert "A and B are in one place at once" in caplog.text and "holds" not in caplog.text
    caplog.clear()
    rows = ("A", 60, 300, 90, 0, "P1"), ("B", 300, 600, 90, 0, "P2")
    tugs.Problem.from_frame(pd.DataFrame(rows, columns=[*HEADS, "berth"]))
    assert "If this plan is for one wharf" in caplog.text and "at once" not in caplog.text
    late = tugs.solve(one_tug(("A", 0, 300, 90, 0)), max_wait=10)
    assert "before 30, as no tug leaves its base before 0" in late.message


def test_only_a_delay_that_a_ship_took_comes_off_its_changeover(caplog):
    calls = pd.DataFrame(
        [("A", 0, 10, 90), ("B", 5, 15, 90)], columns=["ship", "arrival", "departure", "length"]
    )
    week = berth.Problem.from_frame(calls, wharf_length=100, wait=True, changeover=2)
    plan = calls.assign(position=0, tug_delay_in=0, tug_delay_out=[2, 0])
    assert berth.check(week, plan.assign(berthing_time=[0, 12], leaving_time=[12, 22])) == []
    assert (
        "changeover"
        in berth.check(week, plan.assign(berthing_time=[0, 10], leaving_time=[10, 20]))[0]
    )
    assert (
        "changes its stay"
        in berth.check(week, plan.assign(berthing_time=[0, 13], leaving_time=[13, 23]))[0]
    )
    berth.check(berth.Problem.from_frame(calls), plan)
    assert "checked at the calls' own times" in caplog.text
