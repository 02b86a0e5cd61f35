import itertools

import numpy as np
import pytest
from scipy import stats

from sbp import qap
from sbp.core.rng import stream
from sbp.qap.model import build_model
from sbp.qap.paper import grasp
from tests.qap.cases import random_problem


def test_grasp_opens_with_heavy_flows():
    matrices = build_model(qap.generate(10, density=1, symmetric=False)).matrices
    openings = grasp.openings(matrices, 0.5, 0.1)
    assert len(openings) == 4
    assert matrices.flow[openings[:, 0], openings[:, 1]].min() >= np.sort(matrices.flow, None)[-9]


def test_grasp_draws_evenly_from_its_list_and_shares_the_last_place_among_ties():
    costs, rng = np.array([5.0, 1, 9, 5, 2, 5, 7]), stream(0)
    with np.errstate(over="ignore"):
        counts = np.bincount(
            [grasp.draw_candidate(costs, 7, 3, rng) for _ in range(900)], minlength=7
        )
    assert not counts[costs > 5].any()
    assert stats.chisquare(counts[costs <= 5], [100, 300, 100, 300, 100]).pvalue > 0.01


@pytest.mark.parametrize("descent", ["first", "best"])
def test_grasp_ends_where_no_exchange_pays(descent):
    for seed in range(12):
        problem = random_problem(seed, skew=seed % 4, n=8 + seed)
        result = qap.solve(problem, "grasp", iterations=1, seed=seed, descent=descent)
        for pair in map(list, itertools.combinations(range(len(problem)), 2)):
            p = result.solution.copy()
            p[pair] = p[pair[::-1]]
            assert qap.evaluate(problem, p).cost >= result.cost
