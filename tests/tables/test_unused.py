"""Nothing that a file says is dropped unsaid."""

import json

import pandas as pd
import pytest

from sbp import InputError, berth, tugs, yard

CALLS = "ship,ETA,ETD,LOA,{}\nAsh,0,10,200,12\nElm,0,10,200,11.5\n"
QUAYS = "berth,length,{}\nInner,200,8\nOuter,200,14\n"
WEEK = {"n_berths": 2, "n_periods": 50, "arrival_time": [0, 0], "handling_time": [2, 3]}
WEEK["ship_len"] = [2, 2]


@pytest.fixture
def harbour(file):
    """Two ships that fit only the outer berth, so that one waits 10 if the depths are read."""

    def read(draught, depth, **options):
        quays = file(QUAYS.format(depth), "quays.csv")
        return berth.read(file(CALLS.format(draught)), quays=quays, **options)

    return read


def waiting(problem):
    return berth.solve(problem, "fcfs").cost


def test_one_line_lists_the_unused_columns_of_all_tables(sbp, file, caplog):
    calls = file("ship,ETA,ETD,LOA,tide_window,,priority,pier\nAsh,0,4,100,2-3,,1,N\n")
    options = "--quays", file("quay,length,cranes\nNorth,300,4\n", "q.csv"), "--where", "pier=N"
    for shown in (
        sbp("inspect", "berth", calls, *options).stdout,
        sbp("berth", calls, *options).stderr,
    ):
        (line,) = (line for line in shown.splitlines() if "not used" in line)
        assert line.startswith("not used: 'tide_window', 'priority'; in ") and "'cranes'" in line
        assert "quays.length: column 'length', a number, such as 300" in shown
    assert "not used" not in caplog.text
    assert berth.read(calls, by="pier")["N"].reading[-1] == "not used: 'tide_window', 'priority'"
    assert "not used: 'tide_window', 'priority'." in caplog.text


def test_every_problem_lists_them(sbp, file):
    for module in (berth, yard, tugs):
        frame = module.generate(3).to_frame()
        assert "not used" not in "".join(module.Problem.from_frame(frame).reading)
        assert module.Problem.from_frame(frame.assign(note="x")).reading[-1] == "not used: 'note'"
    pairs, distance = file("from,to,flow,cost\na,b,5,2\n"), file("0,1\n1,0\n", "distance.csv")
    assert "not used: in the flow: 'cost'" in sbp("inspect", "qap", pairs, distance).stdout


@pytest.mark.parametrize(
    ("draught", "depth"),
    [
        ("VESSEL_MAX_DRAFT", "MAX_DRAFT"),
        ("Arrival draught (m)", "Depth alongside"),
        ("CALAT_METRES", "Profundidad"),
        ("Tirant d'eau", "Wassertiefe"),
        ("maxDraft", "Draft limit"),
        ("Djupgående", "draught"),
    ],
)
def test_usual_names_of_draught_and_depth(harbour, draught, depth):
    assert waiting(harbour(draught, depth)) == 10


@pytest.mark.parametrize(
    ("draught", "depth", "cure"),
    [
        ("DRAFT_AFT", "depth", {"draught": "DRAFT_AFT"}),
        ("Dft", "depth", {"draught": "Dft"}),
        ("draught", "Depth at LAT", {"quays.depth": "Depth at LAT"}),
    ],
)
def test_a_column_that_looks_like_the_missing_one_is_asked_about(harbour, draught, depth, cure):
    with pytest.raises(InputError) as error:
        harbour(draught, depth)
    assert str(error.value).endswith(f"columns={cure}")
    assert waiting(harbour(draught, depth, columns=cure)) == 10
    assert waiting(harbour(draught, depth, columns=dict.fromkeys(cure, ""))) == 0


def test_rival_columns_of_draught(file, caplog):
    quays = file(QUAYS.format("depth"), "quays.csv")

    def read(heading, cell, draught="Max draught", **options):
        text = f"ship,ETA,ETD,LOA,{heading},{draught}\nA,0,10,200,{cell},12\nB,0,10,200,{cell},12\n"
        return berth.read(file(text), quays=quays, **options)

    assert waiting(read("Draft (air)", 40)) == waiting(read("Draft B/L", "2027-03-01")) == 10
    with pytest.raises(InputError, match="'draught': 'Max draught'"):
        read("Draft (fwd)", 7)
    assert waiting(read("draft", 8)) == 0 and "taken from 'draft'" in caplog.text
    register = file("ship,length,draught\nA,200,12\nB,200,12\n", "ships.csv")
    with pytest.raises(InputError, match="copy it there"):
        read("crew", 9, "beam", lengths=register)
    assert waiting(read("crew", 9, "beam", lengths=register, columns={"draught": ""})) == 0


def test_a_failed_formula_is_no_name(file):
    with pytest.raises(InputError, match="2 bad rows"):
        berth.read(file("ship,ETA,ETD,LOA\n#REF!,0,10,100\n#REF!,0,10,100\n"))
    assert len(berth.read(file("ship,ETA,ETD,LOA\n#N/A,0,10,100\n#N/A,0,10,100\n"))) == 2


def test_a_price_per_day(file):
    text = "ETA,stay (h),LOA,wait_cost ($/day)\n" + "2027-03-01 08:00,10,100,24\n" * 2
    assert (
        waiting(berth.read(file(text.replace(",100,", ",90,", 1)), wharf_length=100, wait=True))
        == 10
    )


def test_half_of_the_rule_gets_a_notice(harbour, file, caplog):
    assert waiting(harbour("Air draft", "depth")) == 0 and "has no draughts" in caplog.text
    assert waiting(harbour("Draft (ft)", "cranes")) == 0 and "has no depths" in caplog.text
    problem = berth.read(
        file(CALLS.format("draught") + "Oak,0,1,5,\n"), wharf_length=500, wait=True
    )
    assert "one wharf has no depth" in caplog.text and "empty in 1 row" in problem.reading[-1]


def test_a_column_that_overrides_an_option(file, caplog):
    def notices(read, *arguments, **options):
        caplog.clear()
        read(*arguments, **options)
        return caplog.text

    path = file("ship,ETA,stay (h),LOA,clearance,max_wait\nAsh,0,4,100,5,1\nElm,1,3,100,,\n")
    for option in (
        {"clearance": 0},
        {"max_wait": 2},
        {"duration_unit": "min"},
        {"lengths": {"Ash": 9}},
    ):
        said = notices(berth.read, path, wharf_length=300, wait=True, **option)
        assert f"overrides `{next(iter(option))}`" in said
    assert " overrides " not in notices(berth.read, path) + notices(berth.read, path, clearance=5)
    assert berth.read(path, clearance=9, columns={"clearance": ""}).calls.clearance[0] == 9
    frame = tugs.generate(2).to_frame().assign(wait_cost=3, max_wait=500)
    assert "overrides `wait_cost`" in notices(tugs.Problem.from_frame, frame, wait_cost=1)
    day = tugs.Problem.from_frame(frame)
    assert "overrides `max_wait`" in notices(tugs.solve, day, iterations=1, max_wait=9)


def test_santinis_rules_are_used_and_other_objectives_refused(file):
    def read(**more):
        return berth.read(file(json.dumps(WEEK | more), "week.json"))

    weighted = read(ship_importance=[1, 10], objective_function="WeightedSumWaitingHandling")
    assert berth.solve(weighted).cost == 3 and weighted.reading[-1] == "not used: 'n_periods'"
    due = read(desired_completion_time=[9, 3], objective_function="WeightedSumWaitingTardiness")
    assert berth.solve(due).cost == 3
    by_place = berth.solve(read(handling_time=[[3, 2], [4, 5]], ship_len=[1, 1])).to_frame()
    assert (by_place.position.tolist(), by_place.leaving_time.tolist()) == ([1, 0], [2, 4])
    for more, cause in (
        ({"objective_function": "SumTardiness"}, "'SumTardiness' is not supported"),
        ({"handling_time": [[3, 2], [4, 5]], "objective_function": "SumWaiting"}, "not supported"),
        ({"handling_time": [[3], [4, 5]]}, "for each position"),
        ({"objective_function": "Makespan"}, "'Makespan' is not supported"),
    ):
        with pytest.raises(InputError, match=cause):
            read(**more)


@pytest.mark.parametrize(
    ("row", "is_total"),
    [
        ("Elm,Total Harbour Services,,,200", False),
        ("Elm,Total,,,150", False),
        ("Total Energy,,,,200", False),
        ("Count Basie,Blue Agency,,,", False),
        ("Total,,,,", True),
        ("North quay total,,,,150", True),
        ("Average length,,,,75", True),
        ("All ships,,Total,,150", True),
    ],
)
def test_a_call_is_not_taken_for_a_total(file, row, is_total):
    path = file(f"ship,agent,ETA,ETD,LOA\nAsh,Blue,0,5,100\nOak,Red,1,2,50\n{row}\nYew,Red,7,8,9\n")
    if is_total:
        assert len(berth.read(path)) == 3
    else:
        with pytest.raises(InputError, match="row 4"):
            berth.read(path)


def test_times_keep_their_microseconds_and_thirds(file):
    stamps = "ETA,ETD,LOA\n1700000000,1700000001.{},5\n1700000001.{},1700000002,5\n"
    for leaves, comes in (("123456", "123455"), ("123456789", "123456788")):
        assert berth.read(file(stamps.format(leaves, comes))).density == 10
    thirds = pd.DataFrame({"ETA": [2 / 3, 4 / 3], "duration": 2 / 3, "LOA": 5})
    assert berth.Problem.from_frame(thirds).density == 5
    calls = pd.DataFrame({"ETA": ["2027-03-01 08:00"] * 2, "stay (min)": 20, "LOA": 5})
    calls["wait_cost"] = [1 / 3, 1]
    result = berth.solve(berth.Problem.from_frame(calls, wharf_length=5, wait=True, max_wait=1 / 3))
    assert (result.status, result.cost) == ("optimal", 1 / 9)
