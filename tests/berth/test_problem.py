"""The two problems behind one name, and their measures."""

import pickle

import pytest

from sbp import berth


def test_measures_and_components(file):
    problem = berth.read(file("arrival,duration,length\n0,4,2.5\n2,2,1\n4,6,1\n"))
    assert (problem.density, problem.conflicts) == (3.5, 1)
    assert problem.fragmentation == pytest.approx(1 - 18 / 35)
    assert [len(part) for part in problem.components()] == [2, 1]


@pytest.mark.parametrize("keywords", [{}, {"wait": True, "wharf_length": 5}])
def test_both_problems_are_a_problem_however_they_are_made(file, keywords):
    path = file("arrival,duration,length,quay\n0,4,3,N\n2,2,3,N\n0,6,1,S\n")
    north = berth.read(path, by="quay", **keywords)["N"]
    from_frame = berth.Problem.from_frame(north.to_frame(), **keywords)
    for problem in (north, from_frame, *north.components(), pickle.loads(pickle.dumps(north))):
        result = pickle.loads(pickle.dumps(berth.solve(problem, iterations=5000)))
        assert isinstance(problem, berth.Problem) and isinstance(result, berth.Result)
        assert result.cost == (2 if keywords else 6)
        assert ("waiting" in result.to_frame()) == ("max_wait" in problem.calls) == bool(keywords)
