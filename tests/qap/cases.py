"""Small problems that several test files use."""

import itertools

import numpy as np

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
