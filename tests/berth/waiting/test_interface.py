"""Waiting as a planner meets it: files, plans edited by hand, the curve and the chart."""

import json

import pandas as pd
import pytest

from sbp import InputError, berth

CALLS = (
    "ship,ETA,ETD,LOA,wait_cost,max_wait\n"
    "Ash,2027-04-19 08:00,2027-04-19 17:20,180.5,1,\n"
    "Birch,2027-04-19 09:07,2027-04-19 12:00,150.25,2.5,12:00\n"
    "Cedar,2027-04-19 10:00,2027-04-19 23:00,119.5,1,0\n"
)


@pytest.fixture
def result(file):
    return berth.solve(berth.read(file(CALLS), wharf_length=300, wait=True))


def test_times_and_prices_are_exact(result, tmp_path):
    plan = result.to_frame()  # Ash lets Birch go first, and waits from 8:00 to 12:00
    assert (result.status, result.cost, plan.waiting.tolist()) == ("optimal", 4, [4, 0, 0])
    assert str(plan.leaving_time[0]) == "2027-04-19 21:20:00"
    assert [*plan][6:10] == ["position", "berthing_time", "leaving_time", "waiting"]
    assert plan.latest_berthing_time.astype(str)[1] == "2027-04-19 21:07:00"
    assert result.details["ships_delayed"] == 1 and result.details["longest_wait"] == 4
    for path in (tmp_path / "plan.csv", tmp_path / "plan.xlsx"):
        result.save(path)
        assert berth.check(result.problem, path) == []


@pytest.mark.parametrize(
    ("row", "changes", "fault"),
    [
        (0, {"berthing_time": "2027-04-19 11:59"}, "overlap"),
        (0, {"leaving_time": "2027-04-19 20:00"}, "changes its stay"),
        (1, {"berthing_time": "2027-04-19 09:00"}, "before it arrives"),
        (2, {"berthing_time": "2027-04-19 10:30"}, "waits for 0.5, but may wait 0"),
        (2, {"position": 200}, "needs a wharf of 319.5"),
    ],
)
def test_check_finds_what_an_edit_broke(result, row, changes, fault):
    plan = result.to_frame().astype(object)
    plan.loc[row, list(changes)] = list(changes.values())
    assert any(fault in found for found in berth.check(result.problem, plan[::-1]))


def test_a_plan_edited_by_hand_is_checked_and_improved(result, caplog):
    plan = result.to_frame()
    plan.loc[0, "berthing_time"] += pd.Timedelta(hours=1, seconds=1)
    assert berth.check(result.problem, plan) == [] and "out of date" in caplog.text
    assert berth.solve(result.problem, initial=plan, iterations=0).cost == 5
    assert berth.solve(result.problem, initial=plan).cost == 4


def test_quays_on_the_command_line(sbp, file, examples, tmp_path):
    options = examples / "busy_week.csv", "--quays", examples / "quays.csv"
    plan, chart = tmp_path / "plan.csv", tmp_path / "plan.png"
    done = sbp(
        "berth", *options, "--iterations", 20_000, "--json", "--output", plan, "--plot", chart
    )
    assert json.loads(done.stdout)["ships_delayed"] > 0 and chart.exists()
    assert sbp("check", "berth", *options, plan).exit_code == 0
    frame = pd.read_csv(plan).assign(assigned_quay="South")
    faults = sbp("check", "berth", *options, file(frame.to_csv(index=False))).stdout
    assert all(words in faults for words in ("deep", "not among its quays", "but that takes"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"wait": True}, "either `wharf_length` or `quays`"),
        ({"max_wait": 3}, "needs wait=True"),
        ({"quays": pd.DataFrame({"quay": ["A", "a"], "length": 9})}, "a name of its own"),
        ({"quays": pd.DataFrame({"quay": ["A"], "length (ft)": 9})}, "Use one unit"),
    ],
)
def test_bad_options(file, options, cause):
    with pytest.raises(InputError, match=cause):
        berth.read(file(CALLS), **options)


def test_what_cannot_wait_says_so(file, result):
    assert "wait=True" in berth.solve(berth.read(file(CALLS), wharf_length=300)).message
    short = berth.solve(berth.read(file(CALLS), wharf_length=160, wait=True))
    assert short.status == "infeasible" and "Ash" in short.message and "Birch" not in short.message
    with pytest.raises(InputError, match="lets no ship wait"):
        berth.solve(result.problem, "ant_system")


@pytest.mark.parametrize("options", [{}, {"wharf_length": 300, "wait": True}])
def test_the_curve_ends_at_the_shortest_wharf(file, options):
    curve = berth.waiting_curve(berth.read(file(CALLS), **options), [300, 160], plot=True)
    assert curve.wharf_length.tolist() == [160, 300, 450.25]
    assert curve.cost.fillna(-1).tolist() == [-1, 4, 0] and curve.lower_bound[1] == 4


def test_the_curve_takes_one_quay_of_several():
    calls = pd.DataFrame({"arrival": [0, 0, 0], "departure": [5, 6, 7], "length": 100})
    quays = pd.DataFrame({"quay": ["North", "South"], "length": [100, 150]})
    problem = berth.Problem.from_frame(calls, quays=quays)
    curve = berth.waiting_curve(problem, [50, 150, 200], quay="South", iterations=1000)
    assert curve.to_numpy().tolist() == [[50, 16, 16], [150, 5, 5], [200, 0, 0]]
    usual = berth.waiting_curve(problem, quay="South", iterations=10)
    assert usual.wharf_length.tolist() == [120, 135, 150, 165, 180, 195]
    with pytest.raises(InputError, match="as in quay='North'"):
        berth.waiting_curve(problem)
