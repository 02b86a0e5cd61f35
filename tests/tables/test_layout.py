"""Rows and columns that are no data, lengths from elsewhere, and MiniMalloc's rules."""

import pytest

from sbp import InputError, berth, tugs, yard

CALLS = "ship,ETA,ETD,LOA\nAsh,0,5,100\nTotal Spirit,1,6,200\n"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CALLS + "Total,,,300\n", "total or a note: 4"),
        (CALLS + "Razem,,,300\n", "total or a note: 4"),
        (CALLS + "Total,0,6,300\n", "total or a note: 4"),
        (CALLS + ",,,300\nPrinted on Monday\n", "total or a note: 4, 5"),
        (CALLS.replace("Total", "Subtotal North,,,100\nTotal"), "total or a note: 3"),
        (CALLS.replace("Total", "ship,ETA,ETD,LOA\nTotal"), "repeat the header: 3"),
        (CALLS.replace("Ash", ",h,h,m\nAsh"), "LOA (m)"),
        (CALLS.replace("100", "100,needs a pilot"), "remarks"),
    ],
)
def test_left_out_with_a_notice(file, caplog, content, said):
    problem = berth.read(file(content))
    assert problem.calls.ship.tolist() == ["Ash", "Total Spirit"] and said in caplog.text
    berth.solve(problem).save(plan := file("", "plan.csv"))
    assert berth.check(problem, plan) == []


def test_totals_and_units_in_yards_and_tug_days(file):
    assert len(yard.read(file("request,start,end,length\nA,0,1,2\nTotal,,,2\n"))) == 1
    day = "ship,length,berth,berthing,handling,unberthing\n,m,,min,h,min\nTBN,180,P1,30,2,25\n"
    problem = tugs.read(file(day + "TBN,180,P1,30,2,25\nTotal,,,60,4,50\n"))
    first = problem.operations.iloc[:2]
    assert len(problem) == 2 and first.ready.diff()[1] - first.duration[0] == 120


def test_rows_that_may_belong_to_the_one_above_are_not_lost_in_silence(file, caplog):
    berth.read(file("quay,ETA,ETD,LOA\nNorth,0,5,100\n,1,6,200\n"), where={"quay": "North"})
    assert "no quay, and are left out too: 3" in caplog.text
    with pytest.raises(InputError, match=r"name the request\.$"):
        yard.read(file("request,start,end,length\nA,0,1,2\n,1,2,3\n"))


def test_ships_with_no_name_yet_are_not_repeats(file):
    for name, density in (("TBN", 10), ("MSC t.b.n.", 10), ("N.N.", 10), ("?", 10), ("Ash", 5)):
        assert berth.read(file("ship,ETA,ETD,LOA\n" + f"{name},0,1,5\n" * 2)).density == density


def test_lengths_from_a_second_table_or_a_default(file, caplog):
    calls = file("ship,ETA,ETD\nMV Ash,0,5\nBirch,1,6\n")
    fleet = file("Vessel;LOA (m)\nASH;100,5 Mtrs\nCedar;?\n", "fleet.csv")
    with pytest.raises(InputError, match="`lengths` or `default_length`"):
        berth.read(calls)
    with pytest.raises(InputError, match="'Birch' has no length"):
        berth.read(calls, lengths=fleet)
    result = berth.solve(berth.read(calls, lengths=fleet, default_length=50))
    assert result.cost == 150.5 and "50 for Birch" in caplog.text
    assert berth.check(result.problem, result) == []
    with pytest.raises(InputError, match="an input file"):
        result.save(fleet)
    frame = result.to_frame().iloc[:, :3]
    assert berth.Problem.from_frame(frame, lengths={"Ash": 1, "birch": 2}).density == 3


def test_quays_by_part_of_a_cell(file, sbp, caplog):
    path = file("quay,ETA,ETD,LOA\nNorth (3 to 14),0,5,100\nNorth (15),0,5,50\nSouth,0,5,7\n")
    assert len(berth.read(path, by="quay")) == 3 and "by_pattern='[^(]+'" in caplog.text
    options, plan = ("--by", "quay", "--by-pattern", "[^(]+"), file("", "plan.csv")
    assert '"cost": 157' in sbp("berth", path, *options, "--json", "--output", plan).stdout
    assert sbp("check", "berth", path, plan, *options).exit_code == 0


def test_minimallocs_rules_hold_for_its_files_alone(file):
    for text, cost in {
        "id,lower,upper,size\nx,0,3,4\nx,0,3,4\n": 8,
        "id,lower,upper,size,offset\nsum,0,5,64,\ne,1,3,0,10\nf,1,3,0,\ntotal,2,8,32,\n": 96,
        "id,lower,upper,size\nA,0,3,4\nB,0,3,4\nSum,0,6,8\n": 16,
        "id,start,end,size\nA,8,10,100\nB,10,12,100\n": 200,
        "id,start,end,size\nA,08:00,10:00,100\nB,10:00,12:00,100\n": 100,
        "id,start,end,size\nA,0800,1000,100\nB,1000,1200,100\n": 100,
        "id,start,end,size\nA,8.5,10,100\nB,10,12,100\n": 100,
        "id,start,end,size,quay\nA,8,10,100,N\nB,10,12,100,N\n": 100,
    }.items():
        result = berth.solve(berth.read(file(text)))
        result.save(plan := file("", "plan.csv"))
        assert result.cost == cost and len(result.solution) == text.count("\n") - 1
        assert berth.check(result.problem, plan) == []


def test_no_proof_about_gaps_that_were_not_used(file):
    path = file("id,lower,upper,size,gaps\na,0,10,4,2-8\nb,2,8,4,\n")
    result = berth.solve(berth.read(path))
    assert (result.cost, result.lower_bound, result.status) == (8, 4, "feasible")
    statuses = [berth.solve(berth.read(path, wharf_length=w)).status for w in (3, 4)]
    assert statuses == ["infeasible", "unknown"]
