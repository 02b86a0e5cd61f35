import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sbp import qap
from sbp.qap.auto.partition_crossover import new_cycles, partition_crossover
from sbp.qap.exchanges import pad_matrices
from sbp.qap.model import build_model
from tests.qap.cases import random_problem


@given(st.integers(0, 10**6), st.integers(0, 3), st.integers(2, 12))
def test_the_crossover_leaves_no_cycle_that_would_pay(seed, skew, most):
    model, rng = build_model(random_problem(seed, skew=skew, n=12)), np.random.default_rng(seed)
    start, q = rng.permutation(12), np.arange(12)
    for part in np.split(rng.permutation(12), [2, 4, 7, 9]):
        q[part] = start[np.roll(part, 1)]
    p, cycles, padded = start.copy(), new_cycles(12), pad_matrices(model)
    before = model.cost(p)
    while partition_crossover(cycles, padded, p, q, most, 0):
        assert model.cost(p) < before
        before = model.cost(p)
    assert sorted(p) == list(range(12)) and ((p == start) | (p == q)).all()
    for first in range(12):
        other, i = p.copy(), first
        while other[i] != q[i]:
            other[i], i = q[i], list(p).index(q[i])
        assert (other != p).sum() > most or model.cost(other) >= before


def test_the_crossover_takes_two_cycles_that_pay_only_together():
    flow, distance, linear = np.zeros((3, 4, 4), int)
    flow[0, 2], distance[1, 3], linear[[0, 2], [1, 3]] = 1, -5, 2
    model, q = build_model(qap.Problem(flow, distance, linear)), np.array([1, 0, 3, 2])
    for most, expected in ((2, [0, 1, 2, 3]), (4, [1, 0, 3, 2])):
        partition_crossover(new_cycles(4), pad_matrices(model), p := np.arange(4), q, most, 0)
        assert p.tolist() == expected
