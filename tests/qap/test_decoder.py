import itertools

import numpy as np
import pytest

from sbp import InputError, qap


def cost(problem, p):
    pairs = itertools.product(range(len(p)), repeat=2)
    return sum(problem.flow[i, j] * problem.distance[p[i], p[j]] for i, j in pairs)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_descent_ends_where_no_exchange_pays(seed, maximize):
    rng, sign = np.random.default_rng(seed), -1 if maximize else 1
    flow, distance = rng.integers(9, size=(7, 7)), rng.integers(9, size=(9, 9))
    problem = qap.Problem(flow, distance, fixed={0: 0}, maximize=maximize)
    first, plan = qap.evaluate(problem, range(7)), qap.local_search(problem, range(7))
    assert first.cost == cost(problem, range(7)) and sign * plan.cost < sign * first.cost
    assert plan.cost == cost(problem, plan.solution) and plan.solution[0] == 0
    for a, b in itertools.combinations(range(1, 9), 2):
        exchanged = [{a: b, b: a}.get(k, k) for k in plan.solution]
        assert sign * cost(problem, exchanged) >= sign * plan.cost


@pytest.mark.parametrize(
    ("p", "fault"), [([0, 1], "needs 3"), ([0, 1, 1], "share"), ([0, 1, -1], "no known")]
)
def test_a_bad_assignment_is_refused(p, fault):
    with pytest.raises(InputError, match=fault):
        qap.local_search(qap.generate(3), p)
