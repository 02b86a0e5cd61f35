import itertools

import numpy as np
import pytest

from sbp import qap
from sbp.core import rng as random
from sbp.qap import swaps
from sbp.qap.auto import tabu
from sbp.qap.model import Task, build_model
from tests.qap.cases import random_problem


@pytest.mark.parametrize("scale", [1, 20_000, 10**11, 0.37])
@pytest.mark.parametrize("skew", range(4))
def test_deltas_stay_right_over_many_moves(scale, skew):
    model = build_model(random_problem(1, skew=skew, scale=scale, n=37))
    walk = tabu.new_walk(Task(model, -(10**18), np.arange(37), _Unlimited), swaps.new_terms(model))
    walk.state.longest = 30
    tabu.begin_walk(walk, np.arange(37))
    tabu.continue_walk(walk, random.stream(0), 500)
    p, cost = walk.swaps.p, model.cost(walk.swaps.p)
    assert walk.swaps.state.cost == pytest.approx(cost, rel=1e-12)
    allowed = []
    for j, i in itertools.combinations(range(37), 2):
        q = p.copy()
        q[[i, j]] = p[[j, i]]
        delta = model.cost(q) - cost
        assert walk.swaps.delta[j // 16, i, j % 16] == pytest.approx(delta, rel=1e-12, abs=1e-7)
        is_tabu = min(walk.banned[i, p[j]], walk.banned[j, p[i]]) > walk.swaps.state.time
        if not is_tabu or cost + delta < walk.state.best - 1e-6:
            allowed.append(delta)
    assert swaps.best_exchange(walk.terms, walk.swaps, 0)[2] == pytest.approx(min(allowed))


def test_narrow_lanes_are_used_only_where_deltas_fit():
    def lanes(value):
        return swaps.lane_type(build_model(qap.Problem([[0, value], [0, 0]], [[0, 1], [0, 0]])))

    assert (lanes(2**29), lanes(2**31)) == (np.int32, np.int64)


class _Unlimited:
    goal = -np.inf
