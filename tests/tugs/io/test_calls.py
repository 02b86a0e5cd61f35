"""From a berth plan to a tug plan, and moves on the command line."""

import json

import pandas as pd
import pytest

from sbp import InputError, berth, tugs

PLAN = "ship,arrival,departure,length,position\nA,60,300,90,0\nB,70,300,90,100\nC,310,600,90,{}\n"


@pytest.mark.parametrize(("position", "waits"), [(50, True), (200, False)])
def test_a_move_in_waits_only_for_those_on_its_stretch(file, caplog, position, waits):
    """One tug, which is told to bring C in before it takes A and B out."""
    port = tugs.Port.paper()
    port = port.with_more_tugs({tug.name: 0 for tug in port.tugs[1:]})
    problem = tugs.read(file(PLAN.format(position)), port=port)
    assert "first berth, P1" in caplog.text and "35 minutes" in caplog.text
    assert problem.operations.ready.tolist() == [60, 300, 70, 300, 310, 600]
    result = tugs.solve(problem, lambda p, _: iter([tugs.dispatch(p, [0, 2, 4, 1, 3, 5])]))
    assert (result.solution.start[4] > 310) == waits and not result.details["breaks_berth_plan"]
    assert ("the unberthing of A by 64 minutes" in caplog.text) != waits
    with pytest.raises(InputError, match="several ships at once"):
        tugs.solve(problem, exclusive_berths=True)


@pytest.mark.parametrize("options", [{}, {"wait": True, "wharf_length": 100}])
@pytest.mark.parametrize(
    "calls",
    [
        "Vessel,ETA,ETD,LOA\nA,2026-03-02 02:00,2026-03-02 08:00,90\nB,2026-03-02 03:00,2026-03-02 05:00,90",
        "id,arrival (h),dwell,length,max_wait\nA,2,6,90,9\nB,3,2,90,9",
        "ship,arrival,departure,length\nA,02:00,08:00,90\nB,03:00,05:00,90",
        "ship,Date,ETA,stay (h),length\nA,13.03.2026,02:00,6,90\nB,13.03.2026,03:00,2,90",
    ],
)
def test_any_berth_plan_gives_its_times(file, calls, options):
    method, path = "fcfs" if options else "auto", file("", "plan.csv")
    berth.solve(berth.read(file(calls), **options), method, iterations=100).save(path)
    problem = tugs.read(path)
    assert problem.operations.ready.tolist() == [120, 480, *([480, 600] if options else [180, 300])]
    limits = [540, 240] if options and "max_wait" in calls else []  # what berthing left of 9 hours
    assert problem.ships == ("A", "B") and problem.operations.max_wait.dropna().tolist() == limits
    result = tugs.solve(problem, keep_stays=True, wait_cost=0.01, iterations=100)
    on_quay = berth.read(file(calls), wait=True, wharf_length=100 if options else 180)
    assert berth.check(on_quay, tugs.berth_plan(result)) == []


def test_two_commands_from_calls_to_tugs(sbp, examples, tmp_path):
    berths, plan, chart = (tmp_path / name for name in ("berths.csv", "tugs.csv", "tugs.png"))
    quays, port = ("--quays", examples / "quays.csv"), ("--port", examples / "estuary_port.toml")
    sbp("berth", examples / "estuary_calls.csv", *quays, "--method", "fcfs", "--output", berths)
    done = sbp(
        "tugs", berths, *port, "--iterations", 500, "--output", plan, "--plot", chart, "--json"
    )
    rows = pd.read_csv(plan).drop_duplicates(["ship", "stage"])
    assert len(rows) == 2 * len(pd.read_csv(berths)) and chart.exists()
    assert json.loads(done.stdout)["late_moves"] == (rows.waiting > 0).sum()
    assert sbp("check", "tugs", berths, plan, *port).stdout == "The plan is valid.\n"


def test_moves_on_the_command_line(sbp, examples, tmp_path):
    moves, plan = examples / "tug_moves.csv", tmp_path / "plan.csv"
    port = "--port", examples / "small_port.toml"
    assert "time: column 'time'" in sbp("inspect", "tugs", moves, *port).stdout
    assert sbp("tugs", moves, *port, "--iterations", 2000, "--output", plan).exit_code == 0
    assert sbp("check", "tugs", moves, plan, *port).exit_code == 0
    assert "holds both" in sbp("check", "tugs", moves, plan, *port, "--exclusive-berths").stdout
    assert sbp("tugs", moves, *port, "--horizon", 600).exit_code == 1


def test_a_stay_that_is_cut_short_is_named(file, caplog):
    """No tug can be there at minute 0, but one can when the ship is to leave."""
    result = tugs.solve(tugs.read(file("ship,ETA (min),ETD (min),LOA,position\nA,0,600,50,0\n")))
    assert f"cut short: A by {result.details['waiting']} minutes" in caplog.text
    assert "holds" not in caplog.text
