"""`sbp berth` and `sbp check berth`, as a planner uses them."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from sbp import berth

HEADER = "ship,arrival,departure,length\n"


@pytest.mark.parametrize(
    ("plan", "plot"), [("p.csv", "p.png"), ("p.xlsx", "p.svg"), ("p.tsv", "p.pdf")]
)
def test_solve_save_draw_and_check(sbp, examples, tmp_path, plan, plot):
    week = examples / "port_week.csv"
    solved = sbp("berth", week, "--output", tmp_path / plan, "--plot", tmp_path / plot, "--json")
    facts = json.loads(solved.stdout)
    assert (solved.exit_code, facts["status"], facts["cost"]) == (
        0,
        "optimal",
        facts["lower_bound"],
    )
    assert (tmp_path / plot).stat().st_size > 5000
    assert sbp("check", "berth", week, tmp_path / plan).exit_code == 0


def test_check_names_both_ships(sbp, file):
    calls = file(HEADER + "Ada,0,5,10\nBea,3,9,10\n")
    checked = sbp("check", "berth", calls, file("ship,position\nAda,0\nBea,9.5\n", "plan.csv"))
    assert checked.exit_code == 1 and "Ada (row 2) and Bea (row 3) overlap" in checked.stdout


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("ship,arrival,departure\nA,0,1\n", "no column for length"),
        ("ship,arrival,length\nA,0,1\n", "no column for departure or duration"),
        (HEADER + "A,0,1,-5\n", "row 2, column 'length': the length is -5"),
        (HEADER + "A,0,1,5\nB,7,3,5\n", "row 3, column 'departure': the departure 3 is before"),
        ("", "empty"),
        (HEADER, "no rows"),
    ],
)
def test_bad_input_leaves_the_old_plan(sbp, file, content, cause):
    old = file("precious", "plan.csv")
    refused = sbp("berth", file(content), "--output", old)
    assert refused.exit_code == 2 and cause in refused.stderr
    assert old.read_text() == "precious"


def test_too_short_a_wharf_exits_1(sbp, file):
    answer = sbp("berth", file(HEADER + "A,0,1,5\n"), "--wharf-length", 4, "--json")
    assert (answer.exit_code, json.loads(answer.stdout)["status"]) == (1, "infeasible")


def test_minimalloc_gets_offsets(sbp, file, tmp_path):
    buffers, plan = file("id,lower,upper,size\na,0,2,4\nb,1,3,8\n"), tmp_path / "plan.csv"
    sbp("berth", buffers, "--output", plan)
    assert list(pd.read_csv(plan)) == ["id", "lower", "upper", "size", "offset"]
    assert sbp("check", "berth", buffers, plan).exit_code == 0


def test_by_plans_each_quay_and_keeps_the_order_of_rows(sbp, file, tmp_path):
    calls = file("quay," + HEADER + "N,A,0,5,10\nS,A,0,5,10\nN,C,1,2,7\n")
    plan, plot = tmp_path / "plan.csv", tmp_path / "plan.png"
    facts = json.loads(
        sbp("berth", calls, "--by", "quay", "--output", plan, "--plot", plot, "--json").stdout
    )
    assert {quay: group["cost"] for quay, group in facts["groups"].items()} == {"N": 17, "S": 10}
    assert pd.read_csv(plan).quay.tolist() == ["N", "S", "N"]
    assert sbp("check", "berth", calls, plan, "--by", "quay").exit_code == 0
    assert sbp("check", "berth", calls, plan, "--where", "quay=N").exit_code == 0


def test_set_passes_a_methods_parameters(sbp, examples):
    path, common = examples / "compact_80.csv", ["--method", "ant_system", "--iterations", 900]
    done = sbp("berth", path, *common, "--json", "--set", "gamma=0.3", "--set", "elite=5")
    expected = berth.solve(berth.read(path), "ant_system", iterations=900, gamma=0.3, elite=5)
    assert json.loads(done.stdout)["cost"] == expected.cost
    assert expected.cost != json.loads(sbp("berth", path, *common, "--json").stdout)["cost"]
    for setting, cause in (
        ("gama=1", "'gamma'?"),
        ("seed=1", "--seed"),
        ("gamma=x", "number"),
        ("gamma", "NAME="),
    ):
        done = sbp("berth", path, *common, "--set", setting)
        assert done.exit_code == 2 and cause in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it has no /dev/stdin")
def test_an_invalid_plan_may_come_through_a_pipe(file):
    calls = file("ship,arrival,departure,length\nAda,0,5,10\nBea,1,6,10\n")
    command = [sys.executable, "-m", "sbp", "check", "berth", calls, "/dev/stdin"]
    plan = "ship,position\nAda,0\nBea,0\n"
    done = subprocess.run(command, input=plan, capture_output=True, text=True, check=False)
    assert done.returncode == 1 and "Ada (row 2) and Bea (row 3) overlap" in done.stdout
