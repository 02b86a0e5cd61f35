"""Reading requests, checking layouts, and the command line."""

import json

import pytest

from sbp import InputError, yard

TWO = "request,start,end,length\nA,0,2,2\nA,2,4,4\nB,1,3,1.5\n"


@pytest.mark.parametrize(
    ("row", "cause"),
    [("A,4,5,3", "shrinks from 4 to 3"), ("A,3,5,4", "overlaps"), ("A,5,6,4", "leaves a hole")],
)
def test_a_broken_request_is_refused_by_name_and_row(file, row, cause):
    with pytest.raises(InputError, match=f"row 5.*request A {cause}"):
        yard.read(file(TWO + row))
    assert yard.read(file(TWO + row), skip_bad_rows=True).requests == ("B",)


@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        ([0, 0, 3.5], "A (row 3) and B (row 4) overlap|B (row 4) and A (row 3) overlap"),
        ([0, 1, 5], "A (row 3) leaves the stair before it"),
        ([3, 0, 5], "A (row 3) leaves the stair before it"),
        ([0, 0, None], "B (row 4) has no position"),
        ([0, -1, 4], "before the start"),
    ],
)
def test_check_names_the_fault(file, positions, cause):
    problem = yard.read(file(TWO))
    (found,) = yard.check(problem, problem.to_frame().assign(position=positions))
    assert any(words in found for words in cause.split("|"))


def test_check_rejects_a_missing_request_and_accepts_growth_downwards(file):
    problem = yard.read(file(TWO))
    plan = problem.to_frame().assign(position=[2, 0, 4])
    assert yard.check(problem, plan[::-1]) == []
    assert yard.check(problem, plan[:2]) == ["B (row 4) is missing from the plan."]


@pytest.mark.parametrize(("options", "cost"), [((), 5.5), (("--yard-length", 3), 1)])
def test_command_line(sbp, file, tmp_path, options, cost):
    path, plan = file(TWO), tmp_path / "plan.csv"
    facts = json.loads(
        sbp("yard", path, *options, "--json", "--output", plan, "--plot", tmp_path / "p.png").stdout
    )
    assert (facts["cost"], facts["status"]) == (cost, "optimal")
    assert facts.get("left_out") == (["A"] if options else None)
    assert sbp("check", "yard", path, plan, *options).exit_code == 0
