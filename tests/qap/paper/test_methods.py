import itertools

import numpy as np
import pytest

from sbp import datasets, qap
from sbp.core import rng as random
from sbp.qap.model import Task, build_model
from sbp.qap.paper import ant_system, grasp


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
    ("name", "best"),
    [("nug15", 1150), ("nug20", 2570), ("nug30", 6124), ("els19", 17212548), ("kra30a", 88900)],
)
def test_ant_system_reaches_table_1(public_data, name, best):
    assert (
        qap.solve(datasets.qaplib(name), "ant_system", target=best, iterations=10**6).cost == best
    )
