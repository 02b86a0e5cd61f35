"""Small problems that several test files use."""

import itertools

import numpy as np
from hypothesis import strategies as st

from sbp import qap


def all_costs(problem):
    """Every assignment that keeps the fixed ones, and its cost."""
    m, n = problem.linear.shape
    p = np.array(list(itertools.permutations(range(n), m)))
    for facility, location in problem.fixed.items():
        p = p[p[:, facility] == location]
    quadratic = (problem.flow * problem.distance[p[:, :, None], p[:, None, :]]).sum(axis=(1, 2))
    return p, quadratic + problem.linear[np.arange(m), p].sum(axis=1)


def random_problem(
    seed, linear=1, fixed=0, skew=3, diagonal=1, spare=0, maximize=0, scale=1, n=None
):
    rng = np.random.default_rng(seed)
    n = n or int(rng.integers(1 + spare, 8))
    m = n - spare
    flow, distance = rng.integers(-3, 10, (m, m)), rng.integers(0, 10, (n, n))
    flow, distance = (
        flow if skew & 1 else flow + flow.T,
        distance if skew & 2 else distance + distance.T,
    )
    if not diagonal:
        np.fill_diagonal(flow, 0)
    pins = dict(zip(rng.permutation(m)[:fixed].tolist(), rng.permutation(n).tolist(), strict=False))
    costs = rng.integers(-50, 50, (m, n)) * scale if linear else None
    return qap.Problem(flow * scale, distance, costs, pins, maximize=maximize)


@st.composite
def problems(draw, largest=7):
    """Problems of every kind. Few distinct values make ties, symmetries and tight bounds."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.sampled_from(range(largest, 2, -1)))
    m = n - draw(st.sampled_from([0, 0, 1, 2]))

    def matrix(size):
        low, high = draw(st.sampled_from([(0, 2), (0, 10), (-9, 10), (50, 53)]))
        values = rng.integers(low, high, (size, size))
        values *= rng.random(values.shape) < draw(st.sampled_from([1, 0.5, 0.2]))
        index, kinds = np.arange(size), rng.integers(min(3, size), size=size)
        ring = values[0][(index[:, None] - index) % size]
        values = draw(st.sampled_from([values, values, ring, values[kinds][:, kinds]]))
        return values + values.T * draw(st.sampled_from([0, 1, 1, -1]))

    scale = draw(st.sampled_from([1, 1, 10**12 + 1, 0.37, 1e-170, 1e170]))
    linear = rng.integers(-50, 50, (m, n)) * draw(st.sampled_from([0, 0, 1, scale]))
    fixed = {0: int(rng.integers(n))} if draw(st.sampled_from([0, 0, 1])) else {}
    return qap.Problem(matrix(m) * scale, matrix(n), linear, fixed, maximize=draw(st.booleans()))


def least_cost(model):
    """The optimum of a model, by brute force."""
    return all_costs(qap.Problem(*model.matrices))[1].min().item()
