"""A cure that an error suggests is a right one, in the words of whoever asked."""

import ast
import json
import re
import shlex
from datetime import datetime

import pytest
from IPython.core.interactiveshell import InteractiveShell

from sbp import InputError, berth, qap, tugs, yard

CALLS = "ship,arrival,departure\nAsh Star,0,10\nElm Bay,5,15\n"
LINE = "0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0\n"


@pytest.fixture
def as_advised(sbp):
    """The cost, once each `--columns` that an error ends with has been added to the command."""

    def run(*words):
        for _ in range(4):
            done = sbp(*words, "--json")
            if done.exit_code == 0:
                return json.loads(done.stdout)["cost"]
            words += tuple(shlex.split(re.search("--columns .*$", done.stderr)[0]))
        raise AssertionError(done.stderr)

    return run


def test_actual_times_go_with_actual_times(as_advised, file):
    calls = "ship,LOA,ATD,ETD,ATA,ETA\nAsh,100,14,,6,2\nElm,200,22,18,15,11\n"
    assert as_advised("berth", file(calls)) == 200
    assert as_advised("berth", file(calls.replace("ETD", "note"))) == 200


def test_advice_on_side_tables(as_advised, file):
    lengths = file("No,Name of the ship,Length\n1,Ash Star,100 m\n2,Elm Bay,200 m\n", "ships.csv")
    quays = file("Pier code,Length,Depth at LAT\nN,200,9\nS,200,5\n", "quays.csv")
    calls = file("ship,arrival,departure,draft\nAsh Star,0,10,8\nElm Bay,5,15,8\n")
    assert as_advised("berth", calls, "--lengths", lengths) == 300
    assert as_advised("berth", calls, "--lengths", lengths, "--quays", quays) == 5
    assert berth.read(calls, lengths=lengths, columns={"ship": "Name of the ship"}).density == 300
    with pytest.raises(InputError) as error:
        berth.read(calls, lengths=lengths)
    cure = ast.literal_eval(re.search("columns=(.*)$", str(error.value))[1])
    assert berth.read(calls, lengths=lengths, columns=cure).density == 300


def test_a_side_table_is_not_offered_the_main_tables_options(sbp, file):
    lengths = file("ship,LOA\nAsh Star,100\nElm Bay,200\nÖl,5\n".encode("cp1252"), "ships.csv")
    said = sbp("berth", file(CALLS), "--lengths", lengths)
    assert said.exit_code == 0 and "--encoding" not in said.stderr
    refused = sbp("berth", file(CALLS), "--lengths", file("ship,beam\nAsh Star,9\n", "ships.csv"))
    assert "--columns lengths.length=" in refused.stderr and "--lengths" not in refused.stderr


def test_names_that_are_spelt_otherwise_in_the_register(file, caplog):
    assert berth.read(file(CALLS), lengths={"ASHSTAR": 100, "ELM-BAY": 200}).density == 300
    assert "took 'ASHSTAR' for 'Ash Star', 'ELM-BAY' for 'Elm Bay'" in caplog.text
    assert berth.read(file(CALLS), lengths={"Ashstar": 1, "Ash Star": 2, "Elm Bay": 3}).density == 5
    with pytest.raises(InputError, match=r"'Elm Bay' has no length \(the lengths has 'Elm Bey'\)"):
        berth.read(file(CALLS), lengths={"Ash Star": 100, "Elm Bey": 200})


def test_a_length_that_is_not_taken_is_not_said_to_be(file, caplog):
    calls = file("ship,arrival,departure,LOA\nAsh Star,0,10,50\nElm Bay,5,15,\n")
    assert berth.read(calls, lengths={"ASHSTAR": 100, "ELM-BAY": 200}).density == 250
    assert "took 'ELM-BAY' for 'Elm Bay'." in caplog.text and "ASHSTAR" not in caplog.text


def test_a_plan_is_told_which_header_it_lacks(file):
    problem = qap.Problem([[0, 1], [1, 0]], [[0, 1], [1, 0]])
    with pytest.raises(InputError, match=r"Head the right columns 'facility'\.$"):
        qap.check(problem, file("who,location\n0,1\n1,0\n"))
    assert qap.check(problem, file("facility,location\n0,1\n1,0\n")) == []


def test_named_columns_find_the_header_of_a_plan(file):
    rows = "Ash,0,10,50\nElm,5,15,70\n"
    columns = {"ship": "aa", "arrival": "bb", "departure": "cc", "length": "dd"}
    problem = berth.read(file("aa,bb,cc,dd\n" + rows), columns=columns)
    plan = "Position,as of Monday\naa,bb,cc,dd,offset\nAsh,0,10,50,0\nElm,5,15,70,50\n"
    assert berth.check(problem, file(plan, "plan.csv")) == []


def test_no_message_in_the_package_spells_out_a_flag(root):
    """`errors.option` words them for the command line or for Python."""
    for package in ("tables", "berth", "qap", "yard", "tugs"):
        for path in (root / "sbp" / package).rglob("*.py"):
            assert not re.findall(r"--[a-z]{2,}", path.read_text(encoding="utf-8")), path


def test_a_notebook_shows_the_message_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell, shown = InteractiveShell(), []
    shell._showtraceback = lambda _kind, _error, lines: shown.extend(lines)
    try:
        berth.read(tmp_path / "none.csv")
    except InputError as error:
        shell.showtraceback()
        assert shown == [f"InputError: {error}"]


@pytest.mark.parametrize("module", [berth, yard, tugs])
def test_a_json_list_of_records(module, file, tmp_path):
    made = module.generate(4)
    records = json.loads(made.to_frame().to_json(orient="records"))
    for value in (records, {"source": "export", "agents": [{"name": "Blue"}], "rows": records}):
        problem = module.read(file(json.dumps(value), "rows.json"))
        result = module.solve(problem, iterations=200)
        assert result.cost == module.solve(made, iterations=200).cost
        result.save(tmp_path / "plan.csv")
        assert module.check(problem, tmp_path / "plan.csv") == []
    assert problem.reading[-1] == "not used: 'source', 'agents'"


def test_json_with_nested_missing_and_repeated_keys(file):
    call = {"vessel": {"name": "Ash", "length": 100}, "eta": 0, "etd": 2}
    problem = berth.read(file(json.dumps([call, call | {"eta": 1, "forbidden": ["0-5", "7-9"]}])))
    assert problem.calls.forbidden.tolist() == [(), ((0, 5), (7, 9))] and problem.density == 200
    for text, cause in {
        '[{"eta": 0, "etd": 1, "loa": 5, "loa": 6}]': "'loa' twice",
        '{"ships": 3}': "a list of records",
        '[{"eta": 0': "JSON cannot be read",
        '[{"eta": 0, "etd": 1, "loa": 5}, {"eta": 0, "loa": 5}]': "row 2",
    }.items():
        with pytest.raises(InputError, match=cause):
            berth.read(file(text, "calls.json"))


def test_money_and_wide_digits(file):
    def prices(first, second):
        text = f"ETA,ETD,LOA,wait_cost\n0,４,１００．５,{first}\n1,3,１００ｍ,{second}\n"
        calls = berth.read(file(text), wharf_length=200, wait=True).calls
        assert calls.length.tolist() == [100.5, 100] and calls.departure[0] == 4
        return calls.wait_cost.tolist()

    assert prices("$3", '"$1,200.50"') == [3, 1200.5]
    assert prices('"2,5 €"', "7") == prices("EUR 2.5", "7 EUR") == [2.5, 7]
    with pytest.raises(InputError, match=r"mix \$, €"):
        prices("$3", "€1")
    for length in ("$100", "10²"):
        with pytest.raises(InputError, match="cannot be read"):
            berth.read(file(f"ETA,ETD,LOA\n0,1,{length}\n"))
    wide = berth.read(file("ETA,ETD,LOA\n２０２７／０３／０１ ０８：４０,2027/03/02 00:00,5\n"))
    assert wide.calls.arrival[0] == datetime(2027, 3, 1, 8, 40)
    square = file("0,1\n1,0\n")
    assert qap.read(square, square, linear=file("$1,$2\n$3,$4\n", "l.csv")).linear[1, 0] == 3


@pytest.mark.parametrize(
    ("moment", "cause"),
    [
        ("2026-03-33", "that day does not exist"),
        ("2026-02-29 08:00", "that day does not exist"),
        ("31 April 2026", "that day does not exist"),
        ("2026-03-03 25:61", "that time of day does not exist"),
    ],
)
@pytest.mark.parametrize("others", [0, 3])
def test_a_moment_that_does_not_exist(file, moment, cause, others):
    rows = "2026-03-01 08:00,2026-05-02 08:00,5\n" * others + f"{moment},2026-05-02 08:00,5\n"
    with pytest.raises(InputError, match=cause) as error:
        berth.read(file("ETA,ETD,LOA\n" + rows))
    assert "not known" not in str(error.value)


def test_a_list_of_pairs_is_not_taken_for_a_matrix(file, caplog):
    rows, distance = "0,1,7,1\n1,2,3,2\n0,2,1,1\n2,3,5,1\n", file(LINE, "distance.csv")
    for ends in ("source,dest", "from_dept,to_dept"):
        with pytest.raises(InputError, match=r"'amount' or 'cost'.*header to `flow`"):
            qap.read(file(f"{ends},amount,cost\n{rows}"), distance)
        assert qap.solve(qap.read(file(f"{ends},flow,cost\n{rows}"), distance)).cost == 17
    qap.read(file(f"one,other,amount,cost\n{rows}"), distance)
    assert "If this is a list of pairs" in caplog.text
    listed = qap.read(file("a,b,flow\n101,102,50\n102,103,10\n101,103,20\n"), distance)
    assert listed.facilities == ("101", "102", "103")
    assert (
        qap.read(file("source,sink,flow\n0,1,2\n1,0,3\n2,3,0\n"), distance).facilities[1] == "sink"
    )


def test_a_chart_with_a_source_and_a_sink(file, caplog):
    chart = "From-to,Saw,Drill,Dispatch\nGoods in,5,,\nSaw,,4,\nDrill,1,,3\n"
    distance = file(LINE, "distance.csv")
    assert qap.solve(qap.read(file(chart), distance)).cost == 13 and "Dispatch" in caplog.text
    assert len(qap.read(file("From-to,Saw,Drill\nIn,5,\nSaw,,4\nDrill,1,\n"), distance)) == 3
    with pytest.raises(InputError, match="Spell them alike"):
        qap.read(file(chart.replace("\nDrill", "\nDril")), distance)


@pytest.mark.parametrize("shift", ["[2026-03-02 00:00:00, inf]", "[2026-03-02, 2026-03-03]"])
def test_open_ended_shifts_and_bare_dates(file, shift):
    port = file(
        "[sailing]\nQuay = [0, 10]\nSea = [10, 0]\n"
        '[berths]\nQuay = { meeting_point = "Sea", base = "Quay" }\n'
        f'[tugs]\nOtter = {{ base = "Quay", horsepower = 9, available = [{shift}] }}\n'
        "[classes]\nall = { tugs = 1, horsepower = 1 }\n",
        "port.toml",
    )
    day = tugs.read(
        file("ship,from,to,time,duration,LOA\nA,Sea,Quay,2026-03-01 23:00,20,9\n"), port=port
    )
    assert tugs.solve(day, iterations=10).to_frame().start[0] == datetime(2026, 3, 2, 0, 10)
