import numpy as np
import pytest

from sbp import InputError, yard
from sbp.core.rng import stream
from sbp.core.run import Run
from sbp.yard import model
from sbp.yard.paper import tabu
from sbp.yard.paper.graph import build_graph
from sbp.yard.paper.labelling import new_labelling

REQUESTS = 30


@pytest.fixture
def task():
    shapes = model.build_shapes(yard.generate(REQUESTS, crowd=10).data.stairs)
    with Run("tabu_long", None, 0, None, 0, 1, False) as run:
        yield model.YardTask(
            shapes=shapes, yard_length=None, lower_bound=0, initial_order=None, run=run
        )


@pytest.fixture
def labels(task):
    return new_labelling(task, build_graph(task.shapes), normalise=True, rng=stream(0))


def test_long_term_memory_counts_what_the_paper_says(task, labels):
    settings = tabu.tabu_settings(task, neighbours=8, tenure=2, patience=10**6, weight=0.1)
    memory = tabu.new_memory(labels, settings)
    rng = stream(1)
    first_cost = labels.state.cost
    residence = np.zeros((REQUESTS, REQUESTS))
    for _ in range(50):
        tabu.tabu_phase(labels, memory, rng, 8)
        residence += np.less.outer(labels.place, labels.place)
    assert np.array_equal(memory.residence, residence)
    assert np.triu(memory.transition).sum() == first_cost - labels.state.cost > 0


@pytest.mark.parametrize("restarts", [0.0, 1.0])
def test_diversification_gives_other_orders(labels, restarts):
    rng = stream(1)
    orders = set()
    for _ in range(30):
        tabu.diversify(labels.order, rng, restarts)
        assert sorted(labels.order) == list(range(REQUESTS))
        orders.add(tuple(labels.order))
    assert len(orders) > 20


@pytest.mark.parametrize("method", ["tabu_short", "tabu_long", "swo_tabu"])
def test_a_wrong_parameter_is_refused_even_if_no_move_is_made(method):
    with pytest.raises(InputError, match="neighbours"):
        yard.solve(yard.generate(5), method, iterations=0, neighbours=0)
