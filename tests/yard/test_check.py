import pytest

from sbp import yard
from tests.yard.reference import TWO_REQUESTS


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
    problem = yard.read(file(TWO_REQUESTS))
    (found,) = yard.check(problem, problem.to_frame().assign(position=positions))
    assert any(words in found for words in cause.split("|"))


def test_check_rejects_a_missing_request_and_accepts_growth_downwards(file):
    problem = yard.read(file(TWO_REQUESTS))
    plan = problem.to_frame().assign(position=[2, 0, 4])
    assert yard.check(problem, plan[::-1]) == []
    assert yard.check(problem, plan[:2]) == ["B (row 4) is missing from the plan."]


def test_with_a_given_length_a_request_is_inside_or_wholly_out(file):
    problem = yard.read(file(TWO_REQUESTS), yard_length=5)
    assert yard.check(problem, [None, None, 0]) == []
    assert yard.check(problem, [0, 0, 4]) == ["B (row 4) reaches 5.5, past the yard's 5."]
    assert yard.check(problem, [0, None, None]) == [
        "A (row 3) is only partly placed: place all its stairs, or none."
    ]
