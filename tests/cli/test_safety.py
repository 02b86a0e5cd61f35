"""Nothing is lost, and nothing that a user wrote is run."""

import errno
import json
import os
import signal
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from jupyter_client.manager import start_new_kernel

from sbp import berth, qap, tugs, yard

NAMES = ["=SUM(A1)", "<b>x</b>", "$x^$", "@a", "+1+1", "'=b"]
ONE_SHIP = "arrival,departure,length\n0,1,5\n"
# Says when the search has begun, so that the signal cannot come too early.
ANNOUNCE = """
from sbp.core.run import Run
plan_round = Run._plan_round
def announce(self, search):
    if self.iterations:
        Run._plan_round = plan_round
        print("searching", flush=True)
    return plan_round(self, search)
Run._plan_round = announce
"""


def named_problems(names=NAMES):
    stays = pd.DataFrame({"start": 0, "end": 9, "length": [50] * 6})
    flow = pd.DataFrame(qap.generate(6).flow, names, names)
    return {
        berth: berth.Problem.from_frame(stays.assign(ship=names)),
        yard: yard.Problem.from_frame(stays.assign(request=names)),
        qap: qap.Problem(flow, flow),
        tugs: tugs.Problem.from_frame(tugs.generate(6).to_frame().assign(ship=names)),
    }


@pytest.mark.parametrize("module", [berth, yard, qap, tugs])
def test_names_stay_text(module, tmp_path):
    problem = named_problems()[module]
    result = module.solve(problem, iterations=500)
    for path in (tmp_path / "plan.csv", tmp_path / "plan.xlsx"):
        result.save(path)
        assert module.check(problem, path) == []
    assert not pd.read_csv(tmp_path / "plan.csv", dtype=str).stack().str.match("[=@+]").any()
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "plan.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=SUM(A1)"} == {"s"}
    result.plot().figure.savefig(tmp_path / "plan.png")  # "$x^$" is a formula that cannot be drawn


def test_names_stay_text_in_a_notebook():
    problem = berth.Problem.from_frame(named_problems()[berth].to_frame(), wharf_length=1)
    assert "&lt;b&gt;x" in berth.solve(problem)._repr_html_()


def test_outputs_are_checked_before_the_solve(sbp, file, tmp_path, monkeypatch):
    monkeypatch.setattr(berth, "solve", None)
    calls = file(ONE_SHIP)
    (tmp_path / "link.csv").symlink_to(calls)
    for output in (
        calls,
        tmp_path / "link.csv",
        tmp_path / "none" / "plan.csv",
        tmp_path / "plan.doc",
    ):
        assert sbp("berth", calls, "--output", output).exit_code == 2
    assert calls.read_text() == ONE_SHIP


def test_a_full_disk_leaves_the_old_plan(sbp, file, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    calls, plan = file(ONE_SHIP), file("old", "plan.csv")
    monkeypatch.setattr(os, "fsync", full)
    refused = sbp("berth", calls, "--output", plan)
    assert refused.exit_code == 2 and "No space left" in refused.stderr
    assert plan.read_text() == "old" and sorted(tmp_path.iterdir()) == [calls, plan]


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_workbook_that_cannot_be_written_gives_no_traceback(examples, file):
    plan = file("old", "plan.xlsx")
    script = (
        "import resource, sbp.cli; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
        "sbp.cli.run()"
    )
    words = ["berth", examples / "compact_80.csv", "--iterations", "1", "--output", plan]
    done = subprocess.run([sys.executable, "-Bc", script, *words], capture_output=True, text=True)
    assert done.returncode == 2 and "File too large" in done.stderr
    assert "Traceback" not in done.stderr and plan.read_text() == "old"


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize("module", [berth, yard, qap, tugs])
def test_line_ends_in_names_split_no_row(module, suffix, tmp_path):
    problem = named_problems(["a\rb", "c\r\nd", "e\nf", 'g"\rh', "i\r\r\nj", "k\t\x0bl"])[module]
    module.solve(problem, iterations=500).save(path := tmp_path / f"plan{suffix}")
    assert module.check(problem, path) == []


def test_a_workbook_takes_any_cell_of_a_frame(tmp_path):
    cells = [[1, 2], {"a": 1}, pd.Period("2027-03"), float("inf"), "\ud800", b"\xff"]
    calls = pd.DataFrame({"note": pd.Series(cells, dtype=object)}).assign(ETA=0, ETD=1, LOA=5)
    berth.solve(berth.Problem.from_frame(calls)).save(path := tmp_path / "plan.xlsx")
    notes = [cell.value for cell in openpyxl.load_workbook(path).active["B"]]
    assert notes[1:5] == ["[1, 2]", "{'a': 1}", "2027-03", "inf"]


def test_numpy_scalars_stay_numbers_in_a_workbook(tmp_path):
    cells = pd.Series([np.float32(1.5), np.True_, "x"], dtype=object)
    calls = pd.DataFrame({"note": cells}).assign(ETA=0, ETD=1, LOA=5)
    berth.solve(berth.Problem.from_frame(calls)).save(path := tmp_path / "plan.xlsx")
    assert [cell.value for cell in openpyxl.load_workbook(path).active["B"]][1:] == [1.5, 1, "x"]


def test_ctrl_c_in_a_terminal_still_writes_the_plan(examples, tmp_path):
    day, plan = examples / "compact_80.csv", tmp_path / "plan.csv"
    script = (
        "import signal; signal.signal(2, signal.default_int_handler)"
        + ANNOUNCE
        + "import sbp.cli; sbp.cli.run()"
    )
    words = [
        "berth",
        day,
        "--method",
        "random_first_fit",
        "--time-limit",
        "300",
        "--output",
        plan,
        "--json",
    ]
    with subprocess.Popen(
        [sys.executable, "-c", script, *words], stdout=subprocess.PIPE, text=True
    ) as process:
        assert process.stdout.readline() == "searching\n"
        process.send_signal(signal.SIGINT)
        assert json.loads(process.stdout.read())["stop_reason"] == "interrupted"
    assert process.returncode == 0 and berth.check(berth.read(day), plan) == []


def test_an_interrupted_kernel_returns_its_plan_and_lives():
    manager, client = start_new_kernel()
    printed = []

    def interrupt_once_searching(message):
        printed.append(message["content"].get("text", ""))
        if "searching" in printed[-1]:
            manager.interrupt_kernel()

    try:
        solve = "from sbp import qap; result = qap.solve(qap.generate(40), time_limit=300)"
        for code in (ANNOUNCE + solve, "print(result.stop_reason, result.status)"):
            reply = client.execute_interactive(
                code, output_hook=interrupt_once_searching, timeout=400
            )
            assert reply["content"]["status"] == "ok"
        assert "interrupted feasible" in "".join(printed)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.parametrize(
    ("module", "method"),
    [
        (m, name)
        for m in (berth, qap, yard, tugs)
        for name in sys.modules[f"{m.__name__}.solve"].METHODS
    ],
)
def test_one_item_equal_items_and_no_time(module, method):
    for problem in (module.generate(1), named_problems()[module]):
        for limit in ({"time_limit": 0}, {"iterations": 0}, {"iterations": 50, "threads": 3}):
            result = module.solve(problem, method, **limit)
            if method == "pha" and result.solution is None:  # a random first order may overrun
                assert "overruns" in result.message
            else:
                assert module.check(problem, result) == [] and result.lower_bound <= result.cost


def test_all_ships_fixed(file):
    result = berth.solve(
        berth.read(file("arrival,departure,length,fixed_position\n0,2,5,7\n1,3,5,0\n"))
    )
    assert (result.status, result.solution.tolist()) == ("optimal", [7, 0])


def test_a_name_that_the_output_cannot_encode(file, tmp_path):
    path, plan = file("quay,ETA,ETD,LOA\nGdańsk,0,1,5\n"), tmp_path / "plan.csv"
    command = [sys.executable, "-m", "sbp", "berth", path, "--by", "quay", "--output", plan]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True, capture_output=True
    )
    assert b"Gda" in done.stdout and "Gdańsk" in plan.read_text(encoding="utf-8")


def test_inspect_shows_each_field_and_the_first_rows(sbp, file, examples):
    path = file("Date,Ship,Arrival,Departure,LOA (m)\n20/05/2027,Ash,8:00 PM,6:00 AM,290\n")
    line = "departure: column 'Date' + 'Departure', a date and time, day first, such as 2027-05-21 06:00"
    assert line in sbp("inspect", "berth", path).stdout and line in sbp("berth", path).stderr
    for words, shown in {
        ("yard", examples / "yard_requests.csv"): "length: column 'length (m)', a number in m",
        ("tugs", examples / "tug_day.csv", "--port", examples / "small_port.toml"): "unberthing",
        ("qap", examples / "workshop_flow.csv", examples / "workshop_distance.csv"): "Goods in",
    }.items():
        assert shown in sbp("inspect", *words).stdout
