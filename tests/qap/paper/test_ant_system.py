import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from sbp import InputError, datasets, qap
from sbp.core.run import Run
from sbp.qap.model import AssignmentTask, build_model
from sbp.qap.paper import ant_system


def colony_of(problem, iterations=0, **parameters):
    with Run("ant_system", None, iterations, None, 0, 1, False) as run:
        task = AssignmentTask(build_model(problem), 1, np.arange(len(problem)), run)
        run.drive(search := ant_system.ant_system(task, **parameters))
    return search.leader.colony


def test_each_problem_and_scale_gets_its_own_desirabilities():
    for seed in (3, 4, 3):
        problem = qap.generate(6, density=0.9, seed=seed)
        z = np.array([[qap.gilmore_lawler(problem, {j: i}) for j in range(6)] for i in range(6)])
        low, high = z.min(axis=1, keepdims=True), z.max(axis=1, keepdims=True)
        scales = {"inverse": 1 / z, "ratio": low / z, "stretched": (high - z) / (high - low)}
        for scale, eta in scales.items():
            np.testing.assert_allclose(colony_of(problem, scale=scale).desirability, eta)
        assert np.ptp(colony_of(problem, bound=False).desirability) == 0


def chance_of(problem, order, trail, alpha):
    """Equation 9, with every free facility bounded at every step."""
    placed, chance = {}, 1
    for i, chosen in enumerate(order):
        bounds = {j: qap.gilmore_lawler(problem, placed | {j: i}) for j in order[i:]}
        weights = {j: alpha * trail[i, j] + (1 - alpha) / z for j, z in bounds.items()}
        chance *= weights[chosen] / sum(weights.values())
        placed[chosen] = i
    return chance


@pytest.mark.parametrize("alpha", [0, 0.4])
def test_bounds_on_demand_give_the_chances_of_equation_9(alpha):
    rng = np.random.default_rng(0)
    problem = qap.Problem(rng.integers(1, 5, (4, 4)) ** 3, rng.integers(1, 5, (4, 4)) ** 3)
    trail = rng.random((4, 4)) / qap.gilmore_lawler(problem)
    built = Counter()
    with Run("ant_system", None, 1, None, 0, 1, False) as run:
        task = AssignmentTask(build_model(problem), 1, np.arange(4), run)
        search = ant_system.ant_system(task, alpha=alpha, ants=10**6, desirability="on_demand")
        (worker,) = search.workers
        worker.colony.trail[:] = trail
        for _ in range(20_000):
            worker.advance(1)
            built[tuple(np.argsort(worker.colony.previous))] += 1
    orders = list(itertools.permutations(range(4)))
    expected = [built.total() * chance_of(problem, order, trail, alpha) for order in orders]
    assert stats.chisquare([built[order] for order in orders], expected).pvalue > 0.001


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (-3, 1), (0, 0.37)])
def test_bounds_on_demand_take_sparse_negative_and_fractional_flows(shift, unit):
    sparse = qap.generate(7, density=0.3, seed=1)
    problem = qap.Problem((sparse.flow + shift) * unit, np.maximum(sparse.distance - 1, 0))
    result = qap.solve(problem, "ant_system", iterations=200, desirability="on_demand")
    assert result.cost == pytest.approx(qap.solve(problem, "grasp", iterations=2000).cost)


def test_bounds_on_demand_refuse_a_scale_that_needs_them_all():
    with pytest.raises(InputError, match="needs every bound"):
        qap.solve(qap.generate(5), "ant_system", desirability="on_demand", scale="ratio")


def test_a_lone_ant_lays_one_unit_on_its_local_optimum():
    problem = qap.generate(9, seed=1)
    colony = colony_of(problem, 1, ants=1, rho=0)
    np.testing.assert_allclose(colony.trail, np.eye(9)[colony.best].T)
    assert np.array_equal(colony.best, qap.local_search(problem, colony.previous).solution)


def test_ants_without_local_search_stop_short_of_a_local_optimum():
    problem = qap.generate(15, seed=1)
    result = qap.solve(problem, "ant_system", iterations=15, local_search=False)
    assert qap.local_search(problem, result.solution).cost < result.cost


@pytest.mark.parametrize(("method", "name"), [("ant_system", "scale"), ("grasp", "descent")])
def test_an_unknown_reading_is_refused(method, name):
    with pytest.raises(InputError, match=f"Unknown {name} 'other'"):
        qap.solve(qap.generate(5), method, iterations=1, **{name: "other"})


@pytest.mark.parametrize(
    ("name", "best"),
    [("nug15", 1150), ("nug20", 2570), ("nug30", 6124), ("els19", 17212548), ("kra30a", 88900)],
)
def test_ants_on_the_ratio_scale_reach_table_1(public_data, name, best):
    limits = {"target": best, "iterations": 10**6}
    assert qap.solve(datasets.qaplib(name), "ant_system", scale="ratio", **limits).cost == best
