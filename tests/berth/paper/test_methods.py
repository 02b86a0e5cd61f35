import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from sbp import InputError, berth
from sbp.berth.decoder import new_packing
from sbp.berth.model import build_model
from sbp.berth.paper.ant_system import new_colony, run_colony
from sbp.core import rng as random
from tests.berth import reference
from tests.berth.cases import feasible_cases


def literal_colony(calls, density, rng, elite_size, generations, alpha=0.1, gamma=0.9):
    """Section 5, line by line. Yields each ant's permutation and the trails after it."""
    n = len(calls)
    tau0 = 1 / (n * density)
    tau, elite = np.full((n, n), tau0), {}

    def add(pi):
        elite.setdefault(
            tuple(pi), reference.cost_of(calls, reference.first_fit(calls, np.argsort(pi)))
        )
        if len(elite) > elite_size:
            del elite[max(reversed(elite), key=elite.get)]

    order = np.arange(n)
    for _ in range(2 * elite_size):
        random.shuffle(rng, order)
        add(np.argsort(order))
    for _ in range(generations):
        tau *= 1 - alpha
        for (pi, cost), (u, v) in itertools.product(
            elite.items(), itertools.combinations(range(n), 2)
        ):
            tau[(u, v) if pi[u] < pi[v] else (v, u)] += 1 / cost
        for _ in range(n):
            pi = [0]
            for c in range(1, n):
                terms = [[(v, c) if pi[v] < p else (c, v) for v in range(c)] for p in range(c + 1)]
                exact = [math.prod(Fraction(tau[term]) for term in row) for row in terms]
                d = np.array([float(value / max(exact)) for value in exact])
                p = (
                    int(d.argmax())
                    if random.uniform(rng) < gamma
                    else random.roulette(rng, d, c + 1)
                )
                for term in terms[p]:
                    tau[term] = (1 - alpha) * tau[term] + alpha * tau0
                pi = [place + (place >= p) for place in pi] + [p]
            add(pi)
            yield pi, tau


@pytest.mark.parametrize("seed", range(4))
def test_colony_follows_the_pseudocode_ant_by_ant(seed):
    problem = berth.generate(9, density=37, seed=seed)
    blank = {
        "clearance": 0,
        "end_clearance": 0,
        "fixed_position": None,
        "holes": [],
        "alignment": 1,
    }
    calls = [call | blank for call in problem.to_frame().to_dict("records")]
    model = build_model(problem.coded.ships)
    # One elite permutation cannot tie with another for deletion, which the paper leaves open.
    colony = new_colony(model.fleet, np.argsort(model.rows), elite=1, gamma=0.6)
    arguments = model.fleet, new_packing(model.fleet), colony, random.stream(seed)
    run_colony(*arguments, 2, 0)
    with np.errstate(over="ignore"):
        for pi, tau in literal_colony(calls, 37, random.stream(seed), 1, 5, gamma=0.6):
            run_colony(*arguments, 1, 0)
            assert np.argsort(colony.order).tolist() == pi
            np.testing.assert_allclose(colony.trail, tau, rtol=1e-8)


def test_elite_set_holds_the_k_best_and_deposits_their_sum():
    problem = berth.generate(30, seed=2)
    fleet = build_model(problem.coded.ships).fleet
    colony, packing, rng = new_colony(fleet, np.arange(30)), new_packing(fleet), random.stream(0)
    assert (len(colony.elite), colony.state.ants) == (math.ceil(problem.conflicts / 10), 30)
    seen = {}
    for _ in range(600):
        run_colony(fleet, packing, colony, rng, 1, 0)
        seen[tuple(colony.order)] = colony.state.cost
    assert sorted(colony.elite_cost) == sorted(seen.values())[: len(colony.elite)]
    total = sum(
        np.less.outer(pi, pi) / c for pi, c in zip(colony.elite, colony.elite_cost, strict=True)
    )
    np.testing.assert_allclose(colony.deposit / 2**36 / 120, total, rtol=1e-8)


def test_ants_follow_a_strong_trail_where_the_plain_product_would_underflow():
    fleet = build_model(berth.generate(300, seed=0).coded.ships).fleet
    colony = new_colony(fleet, np.arange(300), elite=1, gamma=1.0)
    wanted = np.random.default_rng(0).permutation(300)
    colony.trail[:] = np.where(np.less.outer(wanted, wanted), 1e-3, 1e-12)
    colony.state.built = 3
    run_colony(fleet, new_packing(fleet), colony, random.stream(0), 1, 0)
    assert np.array_equal(np.argsort(colony.order), wanted)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "random_first_fit"},
        {"method": "ant_system", "elite": 12},  # with K = 1 a colony stalls even on four ships
        {"method": "ant_system", "elite": 12, "local_search": 3},
    ],
)
def test_methods_keep_all_constraints_and_reach_small_optima(options):
    for seed, calls, problem in feasible_cases(60, 4):
        result = berth.solve(problem, iterations=3000, seed=seed, **options)
        assert result.cost == reference.brute_force(calls), seed


def test_unknown_and_bad_parameters_are_errors():
    problem = berth.generate(5)
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        berth.solve(problem, "ant_system", gama=0.5)
    with pytest.raises(InputError, match="alpha must be"):
        berth.solve(problem, "ant_system", alpha=2)
