import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbp import qap
from sbp.core.rng import stream
from sbp.core.run import Run
from sbp.qap.auto.borrow import borrow, new_rings
from sbp.qap.auto.melt import begin_melt, continue_melt, new_melt
from sbp.qap.auto.rivals import Rivals, is_patterned
from sbp.qap.model import Keeper, Task, build_model
from sbp.qap.swaps import new_terms
from tests.qap.cases import least_cost, random_problem


def clustered(n, seed=0):
    """Groups of six facilities, and of four locations, shuffled. Whole groups belong together."""
    rng = np.random.default_rng(seed)
    a, b = (np.equal.outer(group, group) for group in (rng.permutation(n) // 6 for _ in range(2)))
    return qap.Problem(9 * a * ~np.eye(n, dtype=bool) + 1, 50 * ~b + rng.integers(0, 2, (n, n)))


@given(st.integers(0, 10**6), st.integers(0, 3), st.integers(2, 12))
def test_borrowing_leaves_no_ring_that_would_pay(seed, skew, most):
    model, rng = build_model(random_problem(seed, skew=skew, n=12)), np.random.default_rng(seed)
    start, q = rng.permutation(12), np.arange(12)
    for part in np.split(rng.permutation(12), [2, 4, 7, 9]):
        q[part] = start[np.roll(part, 1)]
    p, rings, terms = start.copy(), new_rings(12), new_terms(model)
    before = model.cost(p)
    while borrow(rings, terms, p, q, most, 0):
        assert model.cost(p) < before
        before = model.cost(p)
    assert sorted(p) == list(range(12)) and ((p == start) | (p == q)).all()
    for first in range(12):
        other, i = p.copy(), first
        while other[i] != q[i]:
            other[i], i = q[i], list(p).index(q[i])
        assert (other != p).sum() > most or model.cost(other) >= before


def test_borrowing_takes_two_rings_that_pay_only_together():
    flow, distance, linear = np.zeros((3, 4, 4), int)
    flow[0, 2], distance[1, 3], linear[[0, 2], [1, 3]] = 1, -5, 2
    model, q = build_model(qap.Problem(flow, distance, linear)), np.array([1, 0, 3, 2])
    for most, expected in ((2, [0, 1, 2, 3]), (4, [1, 0, 3, 2])):
        borrow(new_rings(4), new_terms(model), p := np.arange(4), q, most, 0)
        assert p.tolist() == expected


@pytest.mark.parametrize("scale", [1, 0.37])
def test_annealing_keeps_true_costs_and_finds_the_optimum(scale):
    for seed, skew in itertools.product(range(5), range(4)):
        model, rng = build_model(random_problem(seed, skew=skew, scale=scale, n=7)), stream(seed)
        melt = new_melt(model, new_terms(model), rng)
        continue_melt(melt, rng, begin_melt(melt, np.arange(7), 100.0 * scale, 5.0 * scale, 12))
        assert melt.state.cost == pytest.approx(model.cost(melt.p))
        assert model.cost(melt.best) == pytest.approx(least_cost(model))


def test_only_two_matrices_with_a_pattern_count_as_patterned():
    groups, noise = clustered(48), qap.generate(48, density=1)
    assert is_patterned(build_model(groups))
    assert not is_patterned(build_model(qap.Problem(noise.flow, groups.distance)))


def test_the_rivals_do_not_depend_on_how_they_are_sliced():
    model, found = build_model(clustered(48)), []
    task = Task(model, -(10**9), np.arange(48), Run("auto", None, 1, None, 0, 1, False))
    for size in (10**6, 777):
        rng, left = stream(0), 150_000
        rivals = Rivals(new_terms(model), keeper := Keeper(task), rng)
        while left:
            left -= rivals.advance(min(size, left))
        assert keeper.cost == model.cost(keeper.best)
        found.append((keeper.best.tolist(), rng.tolist()))
    assert found[0] == found[1]


def test_groups_of_facilities_end_in_groups_of_locations():
    problem = clustered(72)
    p = qap.solve(problem, iterations=130_000).solution
    assert (problem.distance[np.ix_(p, p)][problem.flow > 1] < 50).all()
