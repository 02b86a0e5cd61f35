import itertools

import numpy as np
import pytest

from sbp import qap
from sbp.core import rng as random
from sbp.qap import exchanges
from sbp.qap.auto import tabu
from sbp.qap.model import AssignmentTask, build_model
from tests.qap.cases import random_problem


@pytest.mark.parametrize("scale", [1, 20_000, 10**11, 0.37])
@pytest.mark.parametrize("skew", range(4))
def test_deltas_stay_right_over_many_moves(scale, skew):
    model = build_model(random_problem(1, skew=skew, scale=scale, n=37))
    walk = tabu.new_walk(
        AssignmentTask(model, -(10**18), np.arange(37), run=None), exchanges.pad_matrices(model)
    )
    walk.state.longest_tenure = 30
    tabu.begin_walk(walk, np.arange(37))
    tabu.continue_walk(walk, random.stream(0), 500)
    p, cost = walk.table.p, model.cost(walk.table.p)
    assert walk.table.state.cost == pytest.approx(cost, rel=1e-12)
    allowed = []
    for j, i in itertools.combinations(range(37), 2):
        q = p.copy()
        q[[i, j]] = p[[j, i]]
        delta = model.cost(q) - cost
        assert walk.table.delta[j // 16, i, j % 16] == pytest.approx(delta, rel=1e-12, abs=1e-7)
        is_tabu = (
            min(walk.banned_until[i, p[j]], walk.banned_until[j, p[i]]) > walk.table.state.time
        )
        if not is_tabu or cost + delta < walk.state.best_cost - 1e-6:
            allowed.append(delta)
    found, _, _, least = exchanges.best_exchange(walk.padded, walk.table, 0)
    assert found and least == pytest.approx(min(allowed))


def test_narrow_lanes_are_used_only_where_deltas_fit():
    def lanes(value):
        return exchanges.delta_type(
            build_model(qap.Problem([[0, value], [0, 0]], [[0, 1], [0, 0]]))
        )

    assert (lanes(2**29), lanes(2**31)) == (np.int32, np.int64)
