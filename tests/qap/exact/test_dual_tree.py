from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sbp import datasets, qap
from sbp.qap.exact.dual_tree import DualProver, cost_step
from sbp.qap.model import Incumbent, build_model
from tests.qap.cases import all_costs, problems


@settings(max_examples=500)
@given(problems(), st.booleans(), st.booleans())
def test_the_tree_alone_finds_the_optimum_and_its_bound_never_passes_it(problem, close, branching):
    model = build_model(problem)
    p, costs = all_costs(qap.Problem(*model.matrices))
    best, worse = costs.min(), np.flatnonzero(costs > costs.min() + model.tolerance)
    assume(len(worse))
    if costs.dtype != float:
        assert not (costs % cost_step(model)).any()
    start = p[worse[costs[worse].argmin() if close else costs[worse].argmax()]]
    incumbent = Incumbent(SimpleNamespace(model=model, start=start))
    prover = DualProver(incumbent, branching)
    while not (prover.proved or prover.stalled):
        assert 1 <= prover.advance(40) <= 40
        assert prover.bound <= best + model.tolerance
    assert prover.proved or not branching
    if prover.proved:
        assert incumbent.cost == pytest.approx(best, rel=0, abs=2 * model.tolerance)


@pytest.mark.parametrize(("name", "best"), [("chr20a", 2192), ("esc16a", 68), ("els19", 17212548)])
def test_published_optima_are_proved(public_data, name, best):
    result = qap.solve(datasets.qaplib(name), iterations=10**7)
    assert (result.status, result.cost) == ("optimal", best)


def test_the_bound_rises_repeatably_where_no_proof_is_tried():
    problem = qap.generate(34, density=0.15)
    bounds = [qap.solve(problem, iterations=k).lower_bound for k in (0, 500_000, 500_000)]
    assert bounds[0] < bounds[1] == bounds[2]
