import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from sbp import tugs
from sbp.tugs.auto.search import polish
from sbp.tugs.model.day import build_day
from sbp.tugs.paper.rules import apply_rule


def test_retiming_equals_a_linear_program():
    """Without returns the cost is linear in the starts."""
    for seed in range(15):
        problem = tugs.generate(
            12, shifting=0.2, arrivals=200, seed=seed, no_return=True, horizon=3000
        )
        model = build_day(problem)
        plan, n = apply_rule(model, "uwat"), len(model.ship)
        cost, constant, rows, lags, release = (
            np.zeros(n),
            problem.towing,
            [],
            [],
            model.release.copy(),
        )
        for tug, base in enumerate(model.base):
            route = [o for o in plan.order if tug in plan.crew[o, : model.need[o]]]
            for a, b in itertools.pairwise(route):
                rows.append(np.eye(n)[a] - np.eye(n)[b])
                lags.append(-model.duration[a] - model.sailing[model.target[a], model.source[b]])
                cost, constant = cost - rows[-1], constant - model.duration[a]
            for first, last in zip(route[:1], route[-1:], strict=True):
                release[first] = max(
                    release[first], out := model.sailing[base, model.source[first]]
                )
                constant += out + model.sailing[model.target[last], base]
        for o in np.flatnonzero(np.diff(model.ship) == 0):
            rows.append(np.eye(n)[o] - np.eye(n)[o + 1])
            lags.append(model.offset[o] - model.offset[o + 1])
        earliest = linprog(
            cost + 1e-4, rows, lags, bounds=np.column_stack([release, model.deadline])
        )
        assert polish(model, plan) == round(cost @ earliest.x + constant)
        assert plan.start[:n].tolist() == np.rint(earliest.x).tolist()


@pytest.mark.parametrize("steps", [0, 500, 5000])
def test_a_retiming_that_runs_out_of_time_leaves_a_valid_plan(steps, monkeypatch):
    monkeypatch.setattr("sbp.tugs.auto.search.allowance", lambda seconds: steps)
    problem = tugs.generate(30, arrivals=600, horizon=None)
    assert tugs.check(problem, tugs.solve(problem, iterations=50)) == []
