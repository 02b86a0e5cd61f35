import itertools

import numpy as np
import pytest

from sbp import InputError, yard
from sbp.core.rng import stream
from sbp.core.run import Run
from sbp.study import KernelRandom
from sbp.yard import model
from sbp.yard.paper import tabu
from sbp.yard.paper.graph import build_graph, normalise_order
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


def literal_tabu(problem, normalise, moves, tenure, seed):
    """Every swap at every move, in plain Python. Returns the best layout, and the drops made."""
    rng = KernelRandom(seed)
    graph = build_graph(model.build_shapes(problem.data.stairs))
    order = rng.permutation(len(problem))
    roster = np.arange(len(problem))
    best = current = yard.drop(problem, order)
    made = []
    drops = 0
    for _ in range(moves):
        if normalise:
            normalise_order(graph, order, np.zeros_like(order), np.zeros_like(order))
        rng.shuffle(roster)
        resting = set(itertools.chain(*made[-tenure:]))
        allowed = []
        for a, b in itertools.combinations(roster, 2):
            swapped = np.where(order == a, b, np.where(order == b, a, order))
            plan = yard.drop(problem, swapped)
            if normalise and np.array_equal(plan.solution, current.solution):
                continue
            drops += 1
            if plan.cost < best.cost or not resting & {a, b}:
                allowed.append((plan, swapped, (a, b)))
        current, order, pair = min(allowed, key=lambda move: move[0].cost)
        made.append(pair)
        best = min(best, current, key=lambda plan: plan.cost)
    return best, drops


@pytest.mark.parametrize("normalise", [True, False])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_whole_neighbourhood_is_searched_as_written(normalise, seed):
    problem = yard.generate(24, crowd=8, seed=seed)
    best, drops = literal_tabu(problem, normalise, moves=8, tenure=2, seed=seed)
    options = {"neighbours": "all", "tenure": 2, "normalise": normalise, "seed": seed}
    result = yard.solve(problem, "tabu_short", iterations=drops, **options)
    assert np.array_equal(result.solution, best.solution)


@pytest.mark.parametrize("requests", [1, 2, 3])
def test_the_whole_neighbourhood_of_a_tiny_yard(requests):
    problem = yard.generate(requests)
    result = yard.solve(problem, "tabu_long", iterations=50, neighbours="all")
    assert result.cost == yard.solve(problem).cost


def test_another_word_than_all_is_refused():
    with pytest.raises(InputError, match="Choose from: all"):
        yard.solve(yard.generate(5), "tabu_short", iterations=0, neighbours="every")
