"""The default solver's answers and proofs, against brute force, CP-SAT and public data."""

import numpy as np
import pandas as pd
import pytest

from sbp import InputError, berth
from tests.berth import reference

BARCELONA = "ship=VAIXELLNOM,arrival=ETA,departure=ETD,length=ESLORA_METRES"


def test_equals_brute_force_with_all_constraints():
    infeasible = 0
    for seed in range(500):
        calls = reference.random_calls(seed)
        frame, best = reference.frame_of(calls), reference.brute_force(calls)
        result = berth.solve(berth.Problem.from_frame(frame), iterations=10**6, seed=seed)
        assert (result.status, result.cost) == ("optimal" if best else "infeasible", best), seed
        infeasible += best is None
        if best and seed % 3 == 0:
            for wharf, status in ((best, "optimal"), (best - 0.5, "infeasible")):
                fitted = berth.Problem.from_frame(frame, wharf_length=wharf)
                assert berth.solve(fitted, iterations=10**6).status == status, seed
    assert 20 < infeasible < 250


@pytest.mark.parametrize("constrained", [False, True])
def test_equals_cp_sat_where_backjumping_matters(constrained):
    for seed in range(60):
        calls = reference.random_calls(seed, 22, constrained)
        problem = berth.Problem.from_frame(reference.frame_of(calls))
        result = berth.solve(problem, iterations=10**7, threads=1 + seed % 2)
        assert result.cost == reference.cp_sat(calls), seed
        assert result.status in ("optimal", "infeasible"), seed


def test_equals_cp_sat_with_fixed_ships_alone():
    for seed in range(40):
        calls = reference.random_calls(seed, 22, False)
        for call in calls[::5]:
            call["fixed_position"] = (seed + 3 * call["length"]) % 11
        result = berth.solve(berth.Problem.from_frame(reference.frame_of(calls)), iterations=10**7)
        assert result.cost == reference.cp_sat(calls) and result.status != "feasible", seed


def test_explains_a_wharf_that_only_search_can_refute():
    calls = {"arrival": 0, "departure": 1, "length": [3, 3, 2], "fixed_position": [None, None, 2]}
    result = berth.solve(berth.Problem.from_frame(pd.DataFrame(calls), wharf_length=9))
    assert result.status == "infeasible"
    assert "complete search" in result.message and "ship 1, ship 2, ship 3" in result.message


def test_explains_a_crowded_moment_and_a_fixed_pair(file):
    path = file("ship,arrival,departure,length,fixed_position\nAda,0,5,10,0\nBea,3,9,10,\n")
    message = berth.solve(berth.read(path, wharf_length=19)).message
    assert "time 3" in message and "Ada, Bea" in message and "need 20" in message
    path = file("ship,arrival,departure,length,fixed_position\nAda,0,5,10,0\nBea,3,9,10,5\n")
    result = berth.solve(berth.read(path))
    assert result.status == "infeasible" and "Ada (row 2) and Bea (row 3)" in result.message


def test_a_time_out_proves_nothing():
    frame = berth.generate(200, seed=1).to_frame()
    result = berth.solve(berth.Problem.from_frame(frame, wharf_length=800), time_limit=0)
    assert (result.status, result.cost, result.stop_reason) == ("unknown", None, "time_limit")


@pytest.mark.parametrize("method", ["auto", "random_first_fit", "ant_system"])
def test_a_warm_start_is_kept_and_a_bad_one_refused(method):
    problem = berth.generate(60, seed=3)
    best = berth.solve(problem, iterations=10**6)
    for plan in (best, best.to_frame(), best.solution):
        assert berth.solve(problem, method, iterations=0, initial=plan).cost == 240
    with pytest.raises(InputError, match="overlap"):
        berth.solve(problem, method, initial=np.zeros(60))


def test_large_components_are_repeatable():
    problem = berth.generate(3500, seed=0)
    first, second = (berth.solve(problem, iterations=5000, threads=2) for _ in range(2))
    assert np.array_equal(first.solution, second.solution)


@pytest.mark.parametrize(
    ("quay", "clearance", "wharf"),
    [("36A", 0, 1232.29), ("36A", 20, 1316.48), ("24B", 0, 871), ("24B", 20, 911)],
)
def test_barcelona(public_data, quay, clearance, wharf):
    path = public_data / "ports" / "barcelona_2021.csv"
    problem = berth.read(path, columns=BARCELONA, where={"MOLLCODI": quay}, clearance=clearance)
    result = berth.solve(problem, iterations=10**6)
    assert (result.status, result.cost) == ("optimal", wharf)
    assert berth.check(problem, result.to_frame()) == []


@pytest.mark.parametrize("name", "ABCDEFGHIJK")
def test_packs_minimalloc(public_data, name):
    problem = berth.read(public_data / "minimalloc" / f"{name}.1048576.csv", wharf_length=2**20)
    assert berth.solve(problem, iterations=10**7).cost <= 2**20
