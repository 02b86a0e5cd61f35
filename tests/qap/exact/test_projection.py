import math

import numpy as np
import pytest
from hypothesis import assume, given, settings

from sbp import datasets, qap
from sbp.qap.exact.projection import projection_bound
from sbp.qap.model import build_model
from tests.qap.cases import least_cost, problems


@settings(max_examples=300)
@given(problems(6))
def test_no_assignment_beats_the_bound(problem):
    model = build_model(problem)
    assume(len(model.locations) > 1)
    assert projection_bound(model, lambda: False) <= least_cost(model)


@pytest.mark.parametrize("scale", [1, 0.1, 10**11 + 1])
def test_a_tight_bound_is_not_rounded_past_the_optimum(scale):
    for seed in range(20):
        graph = qap.generate(30, symmetric=seed % 2, seed=seed).flow
        model = build_model(qap.Problem(graph * scale, graph, maximize=True))
        best = model.cost(np.arange(30))
        assert best * (1 + 1e-7) <= projection_bound(model, lambda: False) <= best


@pytest.mark.parametrize(("name", "bound"), [("nug20", 2196), ("nug30", 5266)])
def test_only_auto_reports_it(public_data, name, bound):
    problem = datasets.qaplib(name)
    assert qap.solve(problem, iterations=0).lower_bound == pytest.approx(bound, abs=1)
    assert qap.solve(problem, "grasp", iterations=0).lower_bound == qap.gilmore_lawler(problem)


def test_it_gives_way_to_the_time_limit():
    assert projection_bound(build_model(qap.generate(9)), lambda: True) == -math.inf
