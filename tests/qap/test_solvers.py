"""Bounds, kernels and methods, against brute force and SciPy."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from sbp import datasets, qap
from sbp.core import rng as random
from sbp.qap import ant_system, assignment, bounds, grasp, swaps, tabu
from sbp.qap.model import Task, build_model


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


@pytest.mark.parametrize("scale", [1, 10**13, 0.37], ids=["int32", "int64", "float"])
def test_every_combination_equals_brute_force(scale):
    features = itertools.product((0, 1), (0, 2, 9), range(4), (0, 1), (0, 2), (0, 1))
    for seed, combination in enumerate(features):
        problem = random_problem(seed, *combination, scale)
        costs = all_costs(problem)[1]
        best = costs.max() if problem.maximize else costs.min()
        best = pytest.approx(best, abs=1e-9) if scale == 0.37 else best
        result = qap.solve(problem, iterations=10**6, seed=seed)
        assert (result.status, result.cost, result.lower_bound) == ("optimal", best, best), seed
        assert type(result.cost) is type(scale)
        method = ("tabu", "grasp", "ant_system")[seed % 3]
        other = qap.solve(
            problem, method, iterations=3000, seed=seed, **{"alpha": 1} if method == "grasp" else {}
        )
        assert other.cost == best, (seed, method)


def test_branch_and_bound_alone_finds_and_proves_the_optimum():
    from sbp.qap.exact import branch, new_tree

    for seed in range(100):
        model = build_model(problem := random_problem(seed, skew=seed % 4, spare=seed % 2))
        tree = new_tree(model)
        tree.state.cost = 10**9
        while tree.state.depth >= 0:
            branch(tree, 3)
        assert tree.state.cost == model.cost(tree.best) == all_costs(problem)[1].min()


def test_compiled_assignment_equals_scipy():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        cost = rng.integers(-5, 5 + seed, (1 + seed % 25,) * 2)
        matching = assignment.new_matching(cost)
        total = assignment.match_rows(matching, len(cost), 0, len(cost))
        assert total == cost[linear_sum_assignment(cost)].sum()
        assert (cost >= matching.row_dual[:, None] + matching.column_dual).all()
        assert total == matching.row_dual.sum() + matching.column_dual.sum()


def test_no_partial_bound_exceeds_the_best_completion():
    for seed in range(100):
        problem = random_problem(seed)
        p, costs = all_costs(problem)
        assert qap.gilmore_lawler(problem) <= costs.min()
        partial, placed, z1 = bounds.new_partial(build_model(problem).matrices), {}, 0
        for facility, location in enumerate(p[seed % len(p)].tolist()):
            placed[facility], z1 = location, z1 + bounds.couple(partial, facility, location, 1)
            p, costs = p[keep := p[:, facility] == location], costs[keep]
            paper, joint = (z1 + bounds.completion_bound(partial, both) for both in (False, True))
            assert paper == qap.gilmore_lawler(problem, placed) <= joint <= costs.min()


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


class _Unlimited:
    goal = -np.inf


def test_narrow_lanes_are_used_only_where_deltas_fit():
    def lanes(value):
        return swaps.lane_type(build_model(qap.Problem([[0, value], [0, 0]], [[0, 1], [0, 0]])))

    assert (lanes(2**29), lanes(2**31)) == (np.int32, np.int64)


def test_colony_follows_the_listing():
    """Two generations of a literal Ant System draw the same ants and leave the same trail."""
    problem, n, alpha, rho = qap.generate(6, density=0.9, seed=3), 6, 0.5, 0.9
    model, rng = build_model(problem), random.stream(0, 0)
    z = np.array([[qap.gilmore_lawler(problem, {j: i}) for j in range(n)] for i in range(n)])
    eta, tau = z.min(axis=1, keepdims=True) / z, np.full((n, n), 1e-3)

    def neighbours(p):
        for j, i in itertools.combinations(range(n), 2):
            yield np.where(p == p[i], p[j], np.where(p == p[j], p[i], p))

    with np.errstate(over="ignore"):
        for _ in range(2):
            ants = []
            for _ in range(n):
                p = np.full(n, -1)
                for i in range(n):
                    p[
                        random.roulette(rng, (alpha * tau[i] + (1 - alpha) * eta[i]) * (p < 0), n)
                    ] = i
                while model.cost(best := min(neighbours(p), key=model.cost)) < model.cost(p):
                    p = best
                ants.append(p)
            tau *= rho
            for p in ants:
                tau[p, np.arange(n)] += min(map(model.cost, ants)) / model.cost(p)
    from sbp.core.run import Run

    with Run("ant_system", None, 2 * n, None, 0, 1, False) as run:
        search = ant_system.ant_system(Task(model, 1, np.arange(n), run))
        run.drive(search)
    np.testing.assert_allclose(search.leader.colony.trail, tau)


def test_grasp_lists():
    matrices = build_model(qap.generate(10, density=1, symmetric=False)).matrices
    openings = grasp.openings(matrices, 0.5, 0.1)
    assert len(openings) == 4
    assert matrices.flow[openings[:, 0], openings[:, 1]].min() >= np.sort(matrices.flow, None)[-9]
    values = np.random.default_rng(0).integers(9, size=40)
    assert [grasp.select(values.copy(), 40, rank) for rank in range(40)] == sorted(values)


@pytest.mark.parametrize(
    "options", [{}, {"method": "tabu"}, {"method": "ant_system", "desirability": "partial"}]
)
def test_repeatable_and_warm_started(options):
    problem, work = qap.generate(14, seed=1), 20 if "desirability" in options else 4000
    first, second = (qap.solve(problem, iterations=work, threads=2, **options) for _ in range(2))
    assert np.array_equal(first.solution, second.solution)
    assert qap.solve(problem, iterations=0, initial=first, **options).cost == first.cost


def test_the_relaxation_recovers_a_shuffled_graph():
    graph, p = qap.generate(120, density=0.1).flow, np.random.default_rng(0).permutation(120)
    problem = qap.Problem(graph, graph[np.ix_(p, p)], maximize=True)
    assert qap.solve(problem, iterations=1000).cost == (graph * graph).sum()


BOUNDS = {"nug15": 963, "nug20": 2057, "nug30": 4539, "els19": 11971949, "kra30a": 68360}
BOUNDS |= {"chr22a": 5924, "esc32d": 106, "rou20": 599948, "ste36a": 7124}


@pytest.mark.parametrize("name", BOUNDS)
def test_published_bounds(public_data, name):
    problem = datasets.qaplib(name)
    assert (
        qap.gilmore_lawler(problem) == qap.solve(problem, iterations=0).lower_bound == BOUNDS[name]
    )


@pytest.mark.parametrize(
    ("name", "best"),
    [("nug15", 1150), ("nug20", 2570), ("nug30", 6124), ("els19", 17212548), ("kra30a", 88900)],
)
def test_ant_system_reaches_table_1(public_data, name, best):
    assert (
        qap.solve(datasets.qaplib(name), "ant_system", target=best, iterations=10**6).cost == best
    )
