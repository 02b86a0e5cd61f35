"""`berth.serve` against its definition, one hour and one metre at a time."""

import itertools
import math

import numpy as np
import pytest

import sbp
from sbp import InputError, berth
from tests.berth.waiting.cases import fits, harbour, places


def literal(calls, quays, order):
    """The cost, which is infinite if a ship waits too long; and each ship's wait."""

    def is_pinned(k):
        return calls[k]["max_wait"] == 0 and len(places(calls[k], quays)) == 1

    placed = []
    waits = [0] * len(calls)
    for k in sorted(order, key=is_pinned, reverse=True):
        call = calls[k]
        free = (
            (call, start, quay, place)
            for start in itertools.count(call["arrival"])
            for quay, place in places(call, quays)
            if fits(call, start, quay, place, placed, quays)
        )
        placed.append(next(free))
        waits[k] = placed[-1][1] - call["arrival"]
    pairs = list(zip(calls, waits, strict=True))
    if any(call["max_wait"] is not None and wait > call["max_wait"] for call, wait in pairs):
        return math.inf, waits
    return sum(call["wait_cost"] * wait for call, wait in pairs), waits


@pytest.mark.parametrize("seed", range(150))
def test_each_ship_takes_its_earliest_start(seed):
    calls, quays, problem = harbour(seed, 8)
    rng = np.random.default_rng(seed)
    try:
        berth.serve(problem, range(len(calls)))
    except InputError:
        assert berth.solve(problem, iterations=1).status == "infeasible"
        return
    for _ in range(3):
        order = rng.permutation(len(calls))
        plan = berth.serve(problem, order)
        cost, waits = literal(calls, quays, order)
        assert (plan.cost, plan.solution.waiting.tolist()) == (cost, waits)
        assert bool(berth.check(problem, plan)) == bool(plan.fault) == (cost == math.inf)


def test_an_own_method_for_ships_that_wait(examples):
    def shuffled(problem, rng):
        while True:
            yield berth.serve(problem, rng.permutation(len(problem)))

    week = berth.read(examples / "port_week.csv", wharf_length=1100, wait=True)
    runs = sbp.compare([week], ["fcfs", shuffled], seeds=1, iterations=200, jobs=1).runs
    assert runs.cost[1] == berth.solve(week, shuffled, iterations=200).cost > runs.lower_bound[1]


def test_each_block_points_to_the_other(examples):
    week = berth.read(examples / "port_week.csv", wharf_length=1100, wait=True)
    with pytest.raises(InputError, match="serve"):
        berth.first_fit(week, range(len(week)))
    with pytest.raises(InputError, match="first_fit"):
        berth.serve(berth.generate(3), range(3))
