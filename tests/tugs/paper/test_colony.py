"""The colony of Section 3.1, against a slow and literal one on the same random numbers."""

import numpy as np
import pytest

from sbp import InputError, tugs
from sbp.study import KernelRandom


def walk(problem, trail, beta, rng):
    ops = list(problem.operations.itertuples())
    tour = [[o for o in ops if o.ship == ship] for ship in range(len(problem))]
    visited, crews = [], {}
    while any(tour):
        chances = np.zeros(len(tour))
        for o in (left[0] for left in tour if left):
            chances[o.ship] = sum(trail[o.Index, tug] / o.duration**beta for tug in o.eligible)
        o = tour[rng.choice(len(tour), p=chances)].pop(0)
        able = list(o.eligible)
        crews[o.Index] = [
            able.pop(rng.choice(len(able), p=trail[o.Index, able])) for _ in range(o.tugs)
        ]
        visited.append(o.Index)
    return tugs.dispatch(problem, visited, crews)


def colony(problem, rng, *, beta):
    rng = KernelRandom(seed=3)
    trail = np.ones((len(problem.operations), len(problem.port.tugs)))
    while True:
        plans = [walk(problem, trail**2, beta, rng) for _ in range(10)]
        yield from plans
        plans.sort(key=lambda plan: plan.cost)
        trail *= 1 - 0.3
        for plan in plans[:5]:
            for o, crew in enumerate(plan.solution.tugs):
                trail[o, list(crew)] += 0.1 * problem.towing / plans[0].cost


@pytest.mark.parametrize(("mode", "beta"), [("rcom", 0), ("ucom", 3)])
def test_without_annealing_it_is_the_papers_colony(mode, beta):
    problem = tugs.generate(7, shifting=0.3, mode=mode, horizon=None)
    slow = tugs.solve(problem, colony, iterations=151, beta=beta)
    fast = tugs.solve(problem, "pha", iterations=150, seed=3, annealing=False, alpha=2, beta=beta)
    assert slow.history.iterations.iloc[-1] > 30  # so the trail has had a part in it
    assert fast.to_frame().equals(slow.to_frame())


def test_ants_that_count_the_wait_for_a_ship_leave_tugs_less_idle():
    problem = tugs.generate(20, no_return=True, horizon=None)

    def cost(**parameters):
        return tugs.solve(problem, "pha", iterations=200, annealing=False, **parameters).cost

    assert cost(time="elapsed") < cost(time="elapsed", ants_choose="tugs") < cost()
    with pytest.raises(InputError, match="tasks"):
        cost(ants_choose="task")
