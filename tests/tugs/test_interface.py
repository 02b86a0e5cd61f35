"""Port files, days, `check`, and the command line."""

import json

import pandas as pd
import pytest

from sbp import InputError, tugs

DAY = "ship,length,berth,berthing,handling,unberthing\nA,150,P1,30,300,30\nB,50,P2,30,100,30\n"
PLAN = pd.DataFrame(
    [
        ("A", "berthing", "B1-2600", 15, 64, True),
        ("A", "berthing", "B1-3200", 15, 64, False),
        ("A", "unberthing", "B1-2600", 364, 413, True),
        ("A", "unberthing", "B1-3200", 364, 413, True),
        ("B", "berthing", "B1-3200", 85, 136, True),
        ("B", "unberthing", "B1-1200", 236, 287, True),
    ],
    columns=["ship", "stage", "tug", "start", "finish", "returns_to_base"],
)


def test_the_cost_of_a_plan_worked_out_by_hand(file):
    """B1-2600: 79 + 79. B1-3200: 0 to 148, then 79. B1-1200: 12 + 51 + 15."""
    problem = tugs.read(file(DAY))
    assert tugs.check(problem, PLAN) == []
    from sbp.tugs.check import appraise

    assert appraise(problem, PLAN).cost == 158 + 227 + 78


@pytest.mark.parametrize(
    ("row", "change", "options", "broken"),
    [
        (5, {"start": -60, "finish": -9}, {}, "before minute 0 for the unberthing of B (2.5"),
        (5, {"start": 200, "finish": 251}, {}, "(2.6)"),
        (0, {"tug": "B1-3200"}, {}, "(2.7)"),
        (0, {"stage": "shifting"}, {}, "no shifting of A (2.7)"),
        (0, {"tug": "B1-1200"}, {}, "(2.8)"),
        (4, {"start": 60, "finish": 111}, {}, "at once (2.10)"),
        (4, {"start": 70, "finish": 121}, {}, "needs 19 (2.13, 2.15)"),
        (2, {"start": 365, "finish": 414}, {}, "start together"),
        (5, {"finish": 280}, {}, "takes 51 minutes, not 44 (2.14)"),
        (0, {"returns_to_base": False}, {}, "must return to its base between"),
        (1, {"returns_to_base": True}, {}, "must not return"),
        (5, {"returns_to_base": "perhaps"}, {}, "(2.17)"),
        (5, {"tug": "B2-1200"}, {"mode": "rcom"}, "(RCOM)"),
        (5, {}, {"horizon": 400}, "after the horizon of 400"),
        (5, {}, {"max_wait": 60}, "B waits 85 minutes"),
        (5, {}, {"no_return": True}, "must not return"),
    ],
)
def test_check_names_the_broken_constraint(file, row, change, options, broken):
    plan = PLAN.astype(object)
    for column, value in change.items():
        plan.loc[row, column] = value
    assert broken in " ".join(tugs.check(tugs.read(file(DAY), **options), plan))


@pytest.mark.parametrize(
    ("metres", "name"),
    [(99.9, "S1"), (100, "S2"), (200, "S3"), (250, "S4"), (300, "S4"), (300.1, "S5")],
)
def test_classes_at_their_limits(metres, name):
    assert tugs.Port.paper().class_of(metres).name == name


def test_the_default_port_is_table_1(public_data):
    table = pd.read_csv(public_data / "tugs" / "sailing_minutes.csv", index_col=0)
    assert tugs.Port.paper().sailing_times().equals(table)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[tugs]", "[tugs", "line"),
        ("[classes]", "[clases]", "Did you mean 'classes'"),
        ("0, 14, 22,", "0, 14,", "Oil needs a list of 6"),
        ("0, 14, 22,", "0, -14, 22,", "a time in .sailing. Oil"),
        ('"Upriver", horse', '"Moon", horse', "Beaver: 'Moon'"),
        ("horsepower = 2400 }\nWalrus", "hp = 2400 }\nWalrus", "Otter must be written"),
        ("up_to = 240", "up_to = 100", "medium needs one limit"),
        ("format = 1", "format = 2", "format 2"),
    ],
)
def test_a_broken_port_file_names_the_cause(file, examples, old, new, cause):
    text = (examples / "small_port.toml").read_text().replace(old, new)
    with pytest.raises(InputError, match=f"port.toml: .*{cause}"):
        tugs.Port.read(file(text, "port.toml"))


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


def test_generated_days_are_paired():
    base, shifted = tugs.generate(2000).to_frame(), tugs.generate(2000, shifting=0.05).to_frame()
    assert shifted[base.columns].equals(base) and shifted.second_handling.count() == 100
    assert (base.handling.std(), base.berthing.std()) == pytest.approx((40, 5), rel=0.06)
    assert base.length.between(200, 249).mean() == pytest.approx(0.4, abs=0.04)
