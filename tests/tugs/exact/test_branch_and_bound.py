"""Days of up to six operations get a proof."""

import numpy as np
import pytest

from sbp import tugs
from sbp.tugs.check import appraise
from sbp.tugs.exact import branch_and_bound
from sbp.tugs.io.port import Berth, Tug
from tests.tugs.cases import FOUR_TUGS, moves, tiny_day


@pytest.mark.parametrize("seed", range(80))
def test_against_cp_sat(seed):
    solve_tugs = pytest.importorskip("sbp.benchmarks.peers.cp_sat").solve_tugs
    problem = tiny_day(seed)
    theirs, ours = solve_tugs(problem, 900, threads=1), tugs.solve(problem, iterations=1)
    assert theirs.proved and ours.status == ("optimal" if theirs.plan else "infeasible")
    assert ours.cost == (theirs.plan and appraise(problem, theirs.plan).cost)


@pytest.mark.parametrize("seed", range(6))
def test_the_papers_twelve_tugs(seed, monkeypatch):
    problem = tugs.generate(3, seed=seed, shifting=0, arrivals=100, wait_cost=seed % 2)
    proved = tugs.solve(problem, iterations=1)
    monkeypatch.setattr(branch_and_bound, "LARGEST", 0)
    assert proved.status == "optimal" and proved.cost <= tugs.solve(problem, iterations=20_000).cost


def test_replans_against_annealing(monkeypatch):
    compared = 0
    for seed in range(60):
        problem = tiny_day(seed)
        if (old := tugs.solve(problem, iterations=1)).solution is None:
            continue
        now, frame = np.median(old.solution.start) + 0.25, problem.to_frame()
        options = {"port": problem.port, "no_return": problem.no_return, "horizon": None}
        changed = tugs.Problem.from_frame(
            frame.assign(wait_cost=frame.wait_cost[::-1].values), **options
        )
        proved = tugs.replan(changed, old, now, iterations=1)
        with monkeypatch.context() as patch:
            patch.setattr(branch_and_bound, "LARGEST", 0)
            annealed = tugs.replan(changed, old, now, iterations=5000)
        assert proved.status == "optimal" and proved.cost <= annealed.cost
        compared += proved.cost == annealed.cost
    assert compared > 30


def port_of(sailing, *fleet):
    berths = Berth(0, 2, 3), Berth(1, 2, 3)
    return tugs.Port(("A", "B", "M", "Base"), sailing, berths, fleet, FOUR_TUGS.classes)


def test_a_plan_that_must_leave_a_shift_for_the_next():
    sailing = (0, 6, 6, 0), (6, 0, 0, 6), (6, 0, 0, 6), (0, 6, 6, 0)
    port = port_of(sailing, Tug("T0", 3, 2000), Tug("T1", 3, 2000, ((0, 34), (43, 193))))
    rows = (
        ("s0", "M", "A", 22, 8, 1, 1),
        ("s1", "M", "B", 15, 6, 2, 1),
        ("s1", "B", "M", 31, 3, 2, 1),
    )
    result = tugs.solve(moves(*rows, port=port, wait_cost=0))
    assert (result.status, result.cost) == ("optimal", 44)


def test_anothers_shifts_do_not_bind_a_tug_that_has_none():
    """It reaches B sooner by way of a tow than from its base."""
    sailing = (0, 1, 1, 1), (1, 0, 1, 1), (1, 1, 0, 1), (1, 50, 1, 0)
    port = port_of(sailing, Tug("T0", 3, 2000), Tug("T1", 3, 2000, ((900, 999),)))
    rows = ("s0", "M", "B", 1, 5, 1, 1), ("s1", "B", "M", 6, 5, 1, 1)
    assert tugs.solve(moves(*rows, port=port, max_wait=0)).cost == 12


def test_a_search_that_is_cut_short_claims_nothing(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "_MOST_WORK", 0)
    result = tugs.solve(tugs.generate(3, shifting=0), iterations=100)
    assert result.status == "feasible" and result.iterations == 100
