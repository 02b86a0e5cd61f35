"""Floats of very different sizes, against brute force in exact fractions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sbp import qap
from tests.qap.cases import all_costs

PENALTIES = [1e6, 1e9, 1e13, 1e16, 1e30, 1e100]


def exact_cost(problem, p):
    pairs = itertools.product(enumerate(p), repeat=2)
    quadratic = sum(
        Fraction(problem.flow[i, j]) * Fraction(problem.distance[k, m]) for (i, k), (j, m) in pairs
    )
    return quadratic + sum(Fraction(problem.linear[i, k]) for i, k in enumerate(p))


def penalised(rng, n, where, penalty, planted=True):
    """Ordinary costs with some penalties. If `planted`, some assignment meets none of them."""
    flow = rng.random((n, n)) * (rng.random((n, n)) < 0.5)
    distance, linear = rng.integers(1, 30, (n, n)) / 10, rng.random((n, n))
    free, hit = rng.permutation(n), rng.random((n, n)) < rng.choice([0.1, 0.3, 0.7])
    hit[0, 1] = True
    if where == "linear":
        hit[np.arange(n), free] &= not planted
    elif where == "distance":
        flow[hit[free][:, free] & planted] = 0
    else:
        distance[np.ix_(free, free)] *= ~(hit & planted)
    matrices = {"flow": flow, "distance": distance, "linear": linear}
    matrices[where][hit] = penalty
    return matrices


def test_the_manuals_example_with_a_forbidden_placement():
    flow = np.array([[0, 5, 1], [5, 0, 2], [1, 2, 0]]) / 10
    linear = np.zeros((3, 3))
    linear[0, 2] = 1e13
    problem = qap.Problem(flow, [[0, 1, 4], [1, 0, 2], [4, 2, 0]], linear)
    for seed in range(6):
        result = qap.solve(problem, seed=seed)
        assert result.status == "optimal" and result.cost == pytest.approx(2.6)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("where", ["flow", "distance", "linear"])
def test_a_penalty_that_can_be_avoided_hides_nothing(where, penalty):
    for seed in range(4):
        matrices = penalised(np.random.default_rng(seed), 7, where, penalty)
        sign = (-1) ** seed
        matrices |= {name: sign * matrices[name] for name in ("flow", "linear")}
        problem = qap.Problem(**matrices, maximize=sign < 0)
        best = sign * (sign * all_costs(problem)[1]).min()
        result = qap.solve(problem, iterations=10**6, seed=seed, threads=1 + seed // 2)
        assert result.status == "optimal" and result.cost == pytest.approx(best, rel=1e-9)
        assert result.history.cost.iloc[-1] == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("method", ["tabu", "grasp", "ant_system"])
@pytest.mark.parametrize("where", ["flow", "distance", "linear"])
def test_the_other_methods_see_past_penalties(where, method):
    problem = qap.Problem(**penalised(np.random.default_rng(1), 7, where, 1e30))
    best = all_costs(problem)[1].min()
    result = qap.solve(problem, method, iterations=2000, target=best)
    assert result.cost == pytest.approx(best) and result.lower_bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_penalties_in_both_flows_and_distances(penalty):
    flow = [[0, penalty, 0], [penalty, 0, 8.2], [0, 8.2, 0]]
    problem = qap.Problem(flow, [[0, 0, penalty], [0, 0, 8.7], [penalty, 8.7, 0]])
    for seed in range(6):
        result = qap.solve(problem, seed=seed)
        assert result.status == "optimal" and result.cost == pytest.approx(2 * 8.2 * 8.7)


def test_a_descent_sees_past_penalties():
    problem = qap.Problem(**penalised(np.random.default_rng(3), 9, "linear", 1e20))
    plan = qap.local_search(problem, all_costs(problem)[0][all_costs(problem)[1].argsort()[200]])
    for i, j in itertools.combinations(range(9), 2):
        p = plan.solution.copy()
        p[[i, j]] = p[[j, i]]
        assert qap.evaluate(problem, p).cost >= plan.cost - 1e-9


@settings(max_examples=150)
@given(
    st.integers(0, 2**32),
    st.lists(st.sampled_from(["flow", "distance", "linear"]), min_size=1, max_size=2),
    st.sampled_from(PENALTIES),
    st.sampled_from([1, -1]),
    st.sampled_from([1, 1e-12]),
)
def test_no_mixture_of_sizes_gets_a_false_proof(seed, wheres, penalty, sign, unit):
    """Penalties that must be paid, rewards, two sizes at once, and fixed facilities."""
    rng = np.random.default_rng(seed)
    matrices = penalised(rng, 5, wheres[0], sign * penalty, planted=seed % 2 == 0)
    for where in wheres[1:]:
        matrices[where][tuple(rng.integers(5, size=2))] = rng.choice([-1, 1]) * penalty**0.6
    matrices |= {name: unit * matrices[name] for name in ("flow", "linear")}
    problem = qap.Problem(**matrices, fixed={0: 1} if seed % 3 == 0 else None)
    best = min(exact_cost(problem, p) for p in all_costs(problem)[0])
    method, work = ("grasp", 100) if seed % 4 == 1 else ("auto", 10**5)
    result = qap.solve(problem, method, iterations=work)
    last_digits = abs(best) / 10**14
    assert result.lower_bound <= best + last_digits + unit * 1e-7
    if result.status == "optimal":
        assert exact_cost(problem, result.solution) <= best + last_digits + unit * 1e-7
