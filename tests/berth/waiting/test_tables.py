"""The rules of sailing as a planner writes them down, and what the plan and its summary then say."""

import json

import pandas as pd
import pytest

from sbp import InputError, berth
from sbp.core.wording import rounded

CALLS = (
    "Vessel,ETA,ETD,LOA,Max draft,leave_by\n"
    "Ash,19/04/2027 08:00,19/04/2027 17:20,200,14,\n"
    "Birch,19/04/2027 09:00,19/04/2027 12:00,150,9,19/04/2027 11:30\n"
)
TIDES = "from,to,draught_over\n2027-04-19 11:00,2027-04-19 13:00,12\n2027-04-19 23:25,2027-04-20 01:25,12\n"
PLAIN = "ship,arrival,duration,length\nA,0,5,10\nB,0,4,10\n"


def read(file, calls=CALLS, **options):
    tables = {
        k: file(v, f"{k}.csv") for k, v in options.items() if isinstance(v, str) and "\n" in v
    }
    wharf = {} if "quays" in options else {"wharf_length": 400, "wait": True}
    return berth.read(file(calls), **wharf | options | tables)


def test_a_deep_ship_waits_for_the_tide_at_both_ends(file, caplog, tmp_path):
    result = berth.solve(read(file, tides=TIDES))
    ash, birch = result.to_frame().astype(str).to_dict("records")
    times = [
        ash[f"{k}_time"][11:16]
        for k in ("berthing", "latest_berthing", "leaving", "latest_leaving")
    ]
    assert times == ["11:00", "13:00", "23:25", "01:25"] and float(birch["delay"]) == 0
    assert result.cost == pytest.approx(6 + 5 / 60 + 0.5) and "lie anywhere" not in caplog.text
    assert "cost            6.58 hours" in repr(result) and "saved  nothing" in repr(result)
    for path in (tmp_path / "plan.csv", tmp_path / "plan.xlsx"):
        result.save(path)
        assert berth.check(result.problem, path) == []
    result.problem.save(tmp_path / "saved.csv")
    assert berth.solve(berth.read(tmp_path / "saved.csv")).cost == result.cost


@pytest.mark.parametrize(
    "tides",
    [
        "date,from,to\n19/04/2027,11:00,13:00\n19/04/2027,23:25,01:25\n",
        "Start;End;Move\n19.04.2027 11:00;19.04.2027 13:00;IN\n19.04.2027 23:25;20.04.2027 01:25;Out\n",
        "vessel,from,to\nASH,2027-04-19 23:25,2027-04-20 01:25\nash,2027-04-19 11:00,2027-04-19 13:00\n",
    ],
)
def test_forms_of_tides(file, tides):
    plan = berth.solve(read(file, tides=tides)).to_frame()
    assert (str(plan.berthing_time[0]), str(plan.leaving_time[0])) == (
        "2027-04-19 11:00:00",
        "2027-04-19 23:25:00",
    )


def test_side_tables_follow_the_calls_order_of_day_and_their_zone(file, caplog):
    calls = "arrival,departure,length\n30/04/2027 08:00,01/05/2027 08:00,9\n"
    tides = "from,to,move\n01/05/2027 10:00,02/05/2027 10:00,out\n"
    assert berth.solve(read(file, calls, tides=tides)).cost == 2
    calls = "arrival,departure,length\n2027-04-30T08:00+02:00,2027-04-30T09:00+02:00,9\n"
    quays = "quay,length,opens\nA,9,2027-04-30 {}\n"
    assert berth.solve(read(file, calls, quays=quays.format("10:00Z"))).cost == 4
    assert berth.solve(read(file, calls, quays=quays.format("10:00"))).cost == 2
    assert "taken to have that of the calls" in caplog.text


def test_times_of_day_count_minutes(file):
    calls = (
        "ship,arrival,departure,length,changeover,leave_by\n"
        "A,22:00,23:00,400,0:30,\nB,22:30,23:45,400,,00:15\n"
    )
    result = berth.solve(read(file, calls, changeover=600))
    assert (result.cost, result.details["total_lateness"]) == (90, 30) and "90 minutes" in repr(
        result
    )


def test_a_narrower_row_of_stays_counts_first(file):
    stays = "ship,duration,quay,from,to\nA,9,,,\nA,7,North,,\nA,2,North,30,40\n"
    quays = "quay,length\nSouth,100\nNorth,{}\n"
    for length, stay in ((40, 2), (39, 7), (9, 9)):
        plan = berth.solve(read(file, PLAIN, quays=quays.format(length), stays=stays)).to_frame()
        assert (plan.leaving_time[0], plan.delay[0]) == (stay, 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tides": "from,to\n3,9\n"}, "as the calls do, with their dates"),
        ({"tides": "from,to\n2027-04-19 11:00,2027-04-18 13:00\n"}, "row 2, column 'to'"),
        ({"tides": "from,to,move\n2027-04-19,2027-04-20,up\n"}, "in, out, or nothing"),
        ({"tides": "from,to\n2027-04-19T11:00Z,2027-04-19T13:00Z\n"}, "UTC offset"),
        ({"tides": "high water,height\n2027-04-19 11:00,3\n"}, "no column for from"),
        ({"tides": TIDES.replace("over", "over (ft)")}, "Use one unit"),
        (
            {"stays": "ship,duration,from,to\nAsh,5,0,100\nAsh,6,100,200\n"},
            "row 2 gives it another",
        ),
        ({"stays": "ship,duration,quay\nAsh,5,North\n"}, "there is one wharf"),
        ({"stays": "ship,duration\nAsh,0\n"}, "above zero"),
        ({"quays": "quay,length,opens,closes\nA,400,2027-04-20,2027-04-19\n"}, "closes before"),
        ({"changeover": -1}, "changeover must be"),
        ({"changeover": 1, "wait": False}, "needs wait=True"),
        ({"start": "2028-01-01"}, "They run from 2027-04-19 08:00"),
        ({"start": "2027-04-20", "end": "2027-04-19"}, "must be after"),
        ({"end": "Tuesday"}, "Give a date and time"),
    ],
)
def test_bad_tables_and_options(file, options, cause):
    with pytest.raises(InputError, match=cause):
        read(file, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"stays": "ship,duration\nAsj,5\n"}, "have no call: Asj"),
        (
            {"tides": TIDES + "2027-04-19 00:00,2027-04-21 00:00,10\n"},
            "several draughts apply to Ash",
        ),
        ({"tides": TIDES.replace("draught_over", "draft")}, "binds every ship"),
        ({"tides": TIDES, "columns": {"draught": ""}}, "apply to no ship"),
    ],
)
def test_what_is_assumed_is_said(file, caplog, options, words):
    read(file, **options)
    assert words in caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"tides": TIDES.rpartition("2027-04-19 23")[0]},
        {"tides": TIDES, "max_wait": 2},
        {"quays": "quay,length,closes\nA,400,2027-04-19 17:00\n"},
    ],
)
def test_a_ship_that_no_window_can_serve_is_named(file, options):
    result = berth.solve(read(file, **options))
    assert (
        result.status == "infeasible" and "Ash" in result.message and "Birch" not in result.message
    )


def test_check_names_the_rule(file):
    plan = berth.solve(read(file, wharf_length=200))
    for options, fault in (
        ({"changeover": 0.5}, "within the changeover, which ends at 2027-04-19 12:30"),
        ({"tides": TIDES}, "changes its stay: it leaves at 2027-04-19 23:25"),
        (
            {"tides": "from,to,move\n2027-04-19 10:00,2027-04-20 00:00,in\n"},
            "Its next opens at 2027-04-19 10:00",
        ),
    ):
        assert fault in berth.check(read(file, wharf_length=200, **options), plan)[0]


def test_a_span_keeps_the_calls_in_port_and_passes_over_faults_outside(sbp, file):
    calls = file("ship,arrival,departure,length\nA,0,5,\nB,2,7,2\nC,6,9,3\nD,9,12,4\n")
    assert berth.read(calls, start=5, end=9).calls.ship.tolist() == ["B", "C"]
    assert json.loads(sbp("berth", calls, "--from", 7, "--json").stdout)["cost"] == 4
    assert "--to must be after --from" in sbp("berth", calls, "--from", 7, "--to", 7).stderr


def test_the_curve_ends_where_ships_wait_only_for_the_tide(file):
    curve = berth.waiting_curve(read(file, tides=TIDES, changeover=3), [200])
    assert curve.wharf_length.tolist() == [200, 350]
    # On 200 m Birch berths at 2:25: after Ash, which leaves at 23:25, and its changeover.
    minutes = [365 + 1045 + 1075, 365 + 30]
    assert (60 * curve.cost).tolist() == pytest.approx(minutes)


def test_the_text_format_of_berths_for_one_ship(file):
    text = "3\n2\n0 0 1\n0 2\n4 99999\n5 3\n2 2\n50 50\n50 5 50\n1 1 9\n"
    plan = berth.solve(berth.read(file(text, "berths.txt"))).to_frame()
    assert plan.assigned_quay.tolist() == ["1", "2", "1"] and plan.leaving_time.tolist() == [
        7,
        5,
        3,
    ]
    with pytest.raises(InputError, match="needs 21 numbers, and it has 20"):
        berth.read(file(text[:-3], "berths.txt"))


def test_a_week_with_every_rule_is_drawn(examples):
    quays = pd.DataFrame({"quay": ["Main"], "length": 1100, "opens": "2026-03-02 06:00"})
    week = berth.read(
        examples / "monday.csv", quays=quays, changeover=1, tides=examples / "tides.csv"
    )
    legend = berth.solve(week, "fcfs").plot().get_legend().get_texts()
    assert {"changeover", "ready, waits for the tide", "window of tide", "quay closed"} <= {
        text.get_text() for text in legend
    }


def test_figures_are_rounded_but_never_to_nothing():
    figures = [rounded(value, "hours") for value in (12169.4, 63.25001, 1, 0.256, 0.0004, 0, 100)]
    assert figures == [
        f"{text} hours" if text != "1" else "1 hour"
        for text in ("12,169", "63.3", "1", "0.26", "0.0004", "0", "100")
    ]
