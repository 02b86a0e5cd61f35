import pytest

from sbp import datasets, qap
from sbp.qap.exact.gilmore_lawler import PLACE, completion_bound, couple, new_partial_assignment
from sbp.qap.model import build_model
from tests.qap.cases import all_costs, random_problem

BOUNDS = {"nug15": 963, "nug20": 2057, "nug30": 4539, "els19": 11971949, "kra30a": 68360}


def test_no_partial_bound_exceeds_the_best_completion():
    for seed in range(100):
        problem = random_problem(seed)
        p, costs = all_costs(problem)
        assert qap.gilmore_lawler(problem) <= costs.min()
        partial = new_partial_assignment(build_model(problem).matrices, jointly=False)
        placed = {}
        z1 = 0
        for facility, location in enumerate(p[seed % len(p)].tolist()):
            placed[facility] = location
            z1 += couple(partial, facility, location, PLACE)
            p, costs = p[keep := p[:, facility] == location], costs[keep]
            paper = z1 + completion_bound(partial)
            joint = z1 + completion_bound(partial._replace(jointly=True))
            assert paper == qap.gilmore_lawler(problem, placed) <= joint <= costs.min()


@pytest.mark.parametrize("name", BOUNDS)
def test_published_bounds(public_data, name):
    problem = datasets.qaplib(name)
    reported = qap.solve(problem, "tabu", iterations=0).lower_bound
    assert qap.gilmore_lawler(problem) == reported == BOUNDS[name]
