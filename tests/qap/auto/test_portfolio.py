import numpy as np

from sbp import qap
from sbp.core.rng import stream
from sbp.core.run import Run
from sbp.qap.auto.portfolio import Portfolio, has_low_rank
from sbp.qap.exchanges import pad_matrices
from sbp.qap.model import AssignmentTask, Incumbent, build_model


def clustered(n, seed=0):
    """Groups of six facilities, and of six locations, shuffled. Whole groups belong together."""
    rng = np.random.default_rng(seed)
    a, b = (np.equal.outer(group, group) for group in (rng.permutation(n) // 6 for _ in range(2)))
    return qap.Problem(9 * a * ~np.eye(n, dtype=bool) + 1, 50 * ~b + rng.integers(0, 2, (n, n)))


def test_both_matrices_must_have_a_low_rank():
    groups, noise = clustered(48), qap.generate(48, density=1)
    assert has_low_rank(build_model(groups))
    assert not has_low_rank(build_model(qap.Problem(noise.flow, groups.distance)))


def test_the_portfolio_does_not_depend_on_how_it_is_sliced():
    model, found = build_model(clustered(48)), []
    task = AssignmentTask(model, -(10**9), np.arange(48), Run("auto", None, 1, None, 0, 1, False))
    for size in (10**6, 777):
        rng, left = stream(0), 150_000
        portfolio = Portfolio(pad_matrices(model), incumbent := Incumbent(task), rng)
        while left:
            left -= portfolio.advance(min(size, left))
        assert incumbent.cost == model.cost(incumbent.best)
        found.append((incumbent.best.tolist(), rng.tolist()))
    assert found[0] == found[1]


def test_groups_of_facilities_end_in_groups_of_locations():
    problem = clustered(72)
    p = qap.solve(problem, iterations=130_000).solution
    assert (problem.distance[np.ix_(p, p)][problem.flow > 1] < 50).all()
