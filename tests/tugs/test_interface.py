"""Days from files, and the command line."""

import json

import pandas as pd
import pytest

from sbp import tugs
from tests.tugs.cases import DAY


def test_an_unknown_berth_is_named(sbp, file):
    refused = sbp("tugs", file(DAY.replace("P2", "P9")))
    assert refused.exit_code == 2 and "row 3, column 'berth': unknown berth 'P9'" in refused.stderr


@pytest.mark.parametrize("plan", ["plan.csv", "plan.xlsx"])
@pytest.mark.parametrize("dated", [False, True])
def test_own_port_end_to_end(sbp, examples, tmp_path, plan, dated):
    frame, path = pd.read_csv(examples / "tug_day.csv"), tmp_path / "day.csv"
    if dated:
        frame["arrival"] = pd.Timestamp("2026-03-02 00:00:20") + pd.to_timedelta(
            frame.arrival, unit="min"
        )
    frame.to_csv(path, index=False)
    options = "--port", examples / "small_port.toml", "--max-wait", 120
    outputs = "--output", tmp_path / plan, "--plot", tmp_path / "plan.png", "--json"
    facts = json.loads(sbp("tugs", path, *options, "--iterations", 5000, *outputs).stdout)
    assert facts["longest_wait"] <= 120 and facts["lower_bound"] <= facts["cost"]
    assert sbp("check", "tugs", path, tmp_path / plan, *options).stdout == "The plan is valid.\n"


def test_a_ship_that_calls_twice_gets_two_names(file):
    problem = tugs.read(file(DAY + "A,150,P3,30,200,30\nB,50,P2,30,100,30\n"))
    assert problem.ships == ("A", "B", "A (2)")
    assert len(tugs.solve(problem, "fat").plot(by="ship").get_yticklabels()) == 3
