import math

import numpy as np
import pandas as pd
import pytest

from sbp import InputError, berth
from sbp.berth.decoder import new_packing
from sbp.berth.model import build_model
from sbp.berth.paper.ant_system import new_colony, run_colony
from sbp.core import rng as random
from sbp.study import KernelRandom
from tests.berth import reference
from tests.berth.cases import feasible_cases


def test_elite_set_holds_the_k_best_and_deposits_their_sum():
    problem = berth.generate(30, seed=2)
    fleet = build_model(problem.data.ships).fleet
    colony, packing, rng = new_colony(fleet, np.arange(30)), new_packing(fleet), random.stream(0)
    assert (len(colony.elite), colony.state.ants) == (math.ceil(problem.conflicts / 10), 30)
    seen = {}
    for _ in range(600):
        run_colony(fleet, packing, colony, rng, False, 1, 0)
        seen[tuple(colony.order)] = colony.state.cost
    assert sorted(colony.elite_cost) == sorted(seen.values())[: len(colony.elite)]
    total = sum(
        np.less.outer(pi, pi) / c for pi, c in zip(colony.elite, colony.elite_cost, strict=True)
    )
    np.testing.assert_allclose(colony.deposit / 2**36 / 120, total, rtol=1e-8)


def test_ants_follow_a_strong_trail_where_the_plain_product_would_underflow():
    fleet = build_model(berth.generate(300, seed=0).data.ships).fleet
    colony = new_colony(fleet, np.arange(300), elite=1, gamma=1.0)
    wanted = np.random.default_rng(0).permutation(300)
    colony.trail[:] = np.where(np.less.outer(wanted, wanted), 1e-3, 1e-12)
    colony.state.built = 3
    run_colony(fleet, new_packing(fleet), colony, random.stream(0), False, 1, 0)
    assert np.array_equal(np.argsort(colony.order), wanted)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "random_first_fit"},
        {"method": "ant_system", "elite": 12},  # with K = 1 a colony stalls even on four ships
        {"method": "ant_system", "elite": 12, "local_search": 3},
        {"method": "ant_system", "elite": 12, "ties": "newer", "local_alpha": 0.3},
        {"method": "random_first_fit", "decoder": "longest_path"},
    ],
)
def test_methods_keep_all_constraints_and_reach_small_optima(options):
    for seed, calls, problem in feasible_cases(60, 4):
        result = berth.solve(problem, iterations=3000, seed=seed, **options)
        assert result.cost == reference.brute_force(calls), seed


def test_the_longest_path_leaves_the_gap_that_first_fit_fills():
    calls = pd.DataFrame({"arrival": [0, 1, 3], "departure": [2, 4, 5], "length": [2, 1, 2]})
    problem = berth.Problem.from_frame(calls)
    for decoder, places in {"first_fit": [0, 2, 0], "longest_path": [0, 2, 3]}.items():
        result = berth.solve(problem, "ant_system", iterations=0, decoder=decoder)
        assert result.solution.tolist() == places


@pytest.mark.parametrize("newer", [False, True])
def test_a_tie_for_the_elite_set(newer):
    calls = pd.DataFrame({"arrival": [0] * 9, "departure": 1, "length": 1})  # all orders cost 9
    fleet = build_model(berth.Problem.from_frame(calls).data.ships).fleet
    colony = new_colony(fleet, np.arange(9), elite=1, newer_wins_ties=newer)
    run_colony(fleet, new_packing(fleet), colony, random.stream(0), False, 2, 0)
    assert np.array_equal(colony.elite[0], np.argsort(colony.order)) == newer


def test_unknown_and_bad_parameters_are_errors():
    problem = berth.generate(5)
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        berth.solve(problem, "ant_system", gama=0.5)
    with pytest.raises(InputError, match="alpha must be"):
        berth.solve(problem, "ant_system", alpha=2)
    with pytest.raises(InputError, match="Did you mean 'longest_path'"):
        berth.solve(problem, "ant_system", decoder="longest")


def literal_ant(trail, trails, gamma, rng, tau0):
    """One ant's order by plain products, wearing down the trails that it uses."""
    n = len(trail)
    order = [0] if trails == "pairs" else []
    while (c := len(order)) < n:
        if trails == "pairs":
            used = [[(v, c) for v in order[:p]] + [(c, v) for v in order[p:]] for p in range(c + 1)]
            longer = [[*order[:p], c, *order[p:]] for p in range(c + 1)]
        else:
            left = [ship for ship in range(n) if ship not in order]
            used = [[(ship, c)] for ship in left]
            longer = [[*order, ship] for ship in left]
        d = np.array([math.prod(trail[entry] for entry in entries) for entries in used])
        exploit = rng.random() < gamma
        k = np.argmax(d > (1 - 1e-9) * d.max()) if exploit else rng.choice(len(d), p=d / d.sum())
        for entry in used[k]:
            trail[entry] = 0.9 * trail[entry] + 0.1 * tau0
        order = longer[k]
    return order


@pytest.mark.parametrize("trails", ["pairs", "places"])
@pytest.mark.parametrize("gammas", [[0.5] * 4, [0.2, 0.4, 0.6, 0.8]])
def test_each_design_builds_the_orders_of_a_literal_colony(trails, gammas):
    problem = berth.generate(12, pinwheel_share=1, seed=3)
    fleet = build_model(problem.data.ships).fleet
    options = {"gamma": 0.5, "gamma_spread": 0.4 * (gammas[0] < 0.5), "ants": 4, "elite": 3}
    colony = new_colony(fleet, np.arange(12), by_places=trails == "places", **options)
    packing = new_packing(fleet)
    run_colony(fleet, packing, colony, random.stream(1), False, 6, 0)  # the random orders
    tau0 = 1 / (12 * 48)
    trail = np.full((12, 12), tau0)
    theirs, ours = random.stream(0, 0), KernelRandom(0)
    for _ in range(20):
        trail *= 0.9
        for pi, cost in zip(colony.elite, colony.elite_cost, strict=True):
            trail += (np.less.outer(pi, pi) if trails == "pairs" else np.eye(12)[pi]) / cost
        for gamma in gammas:
            run_colony(fleet, packing, colony, theirs, False, 1, 0)
            assert colony.order.tolist() == literal_ant(trail, trails, gamma, ours, tau0)


def test_the_other_designs_reach_the_colony_and_are_checked():
    problem = berth.generate(40, pinwheel_share=0.5, largest_first=True)
    plans = {
        tuple(berth.solve(problem, "ant_system", iterations=2000, threads=1, **options).solution)
        for options in ({}, {"trails": "places"}, {"gamma_spread": 0.1})
    }
    assert len(plans) == 3
    with pytest.raises(InputError, match="gamma_spread must be"):
        berth.solve(problem, "ant_system", gamma_spread=0.2)
    with pytest.raises(InputError, match="Did you mean 'places'"):
        berth.solve(problem, "ant_system", trails="place")
