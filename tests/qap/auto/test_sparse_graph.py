import itertools

import numpy as np
import pytest
from hypothesis import given, settings

from sbp import qap
from sbp.core.rng import stream
from sbp.qap.auto import beam
from sbp.qap.auto.sparse_annealing import exchange_delta
from sbp.qap.auto.sparse_graph import graph_cost, new_graph
from sbp.qap.model import build_model
from tests.qap.cases import least_cost, problems


def hidden_graph(n, seed):
    """A triangulated strip of flows, which fits exactly once among random longer distances."""
    rng = np.random.default_rng(seed)
    linked = np.isin(np.abs(np.arange(n)[:, None] - np.arange(n)), (1, 2))
    flow, distance = linked * rng.integers(1, 9, (n, n)), rng.integers(2, 9, (n, n))
    p = rng.permutation(n)
    return flow, np.where(linked, 1, distance)[np.ix_(p, p)]


@settings(max_examples=60)
@given(problems(6))
def test_edges_price_every_exchange_and_a_full_beam_is_exact(problem):
    model = build_model(problem)
    n, close = len(model.locations), {"rel": 0, "abs": model.tolerance}
    for inverted in (False, True):
        graph, p = new_graph(model.matrices, inverted), np.random.default_rng(n).permutation(n)
        plain = graph._replace(distance=graph.distance.astype(graph.weight.dtype))
        cost = model.cost(graph.translate(p))
        assert graph_cost(plain, p) == pytest.approx(cost, **close)
        for r, s in itertools.product(range(n), repeat=2):
            q = p.copy()
            q[[r, s]] = p[[s, r]]
            rise = model.cost(graph.translate(q)) - cost
            assert exchange_delta(plain, p, r, s) == pytest.approx(rise, **close)
        full = beam.new_beam(graph, 720, 1)
        beam.expand(graph, full, stream(0), 10**6)
        found = model.cost(graph.translate(beam.cheapest(full)))
        assert found == pytest.approx(least_cost(model), **close)


@pytest.mark.parametrize("inverted", [False, True])
def test_a_hidden_graph_is_found_and_proved(inverted):
    flow, distance = hidden_graph(90, 1)
    problem = qap.Problem(distance, flow) if inverted else qap.Problem(flow, distance)
    result = qap.solve(problem, iterations=200_000)
    assert (result.status, result.cost) == ("optimal", flow.sum())


@pytest.mark.parametrize(("scale", "maximize"), [(1, False), (0.37, True)])
def test_annealing_is_repeatable_and_beats_tabu_search(scale, maximize):
    base = qap.generate(200, density=0.01, symmetric=False)
    linear = np.random.default_rng(0).integers(9, size=(190, 200))
    problem = qap.Problem(
        base.flow[10:, 10:] * scale, base.distance, linear, {3: 7}, maximize=maximize
    )
    first, second = (qap.solve(problem, iterations=6000, threads=2) for _ in range(2))
    assert np.array_equal(first.solution, second.solution)
    assert (first.cost > qap.solve(problem, "tabu", iterations=6000).cost) == maximize
