import itertools

import pytest

from sbp import tugs
from sbp.tugs.schedule.cost import plan_of
from sbp.tugs.schedule.jobs import jobs_of
from tests.tugs.cases import FOUR_TUGS, solve_both_ways


@pytest.mark.parametrize(
    ("mode", "no_return", "shifting"),
    list(itertools.product(("ucom", "rcom"), (False, True), (0, 0.4))),
)
def test_auto_equals_the_exact_model(mode, no_return, shifting):
    solve_tugs = pytest.importorskip("sbp.benchmarks.peers.cp_sat").solve_tugs
    # Without returns CP-SAT needs minutes for some days of three ships.
    days = [
        (3 - no_return, {}),
        (2, {"handling": (40, 20)}),
        (3 - no_return, {"arrivals": 300, "max_wait": 150}),
    ]
    for seed, (ships, extra) in enumerate(days, 6 * (mode == "rcom")):
        options = {"port": FOUR_TUGS, "mode": mode, "no_return": no_return, "shifting": shifting}
        problem = tugs.generate(ships, seed=seed, **options, **extra)
        exact, result = solve_tugs(problem, 900, threads=1), solve_both_ways(problem, 40_000)
        assert exact.proved
        if exact.plan is None:
            assert result.cost is None
        else:
            assert tugs.check(problem, exact.plan) == []
            assert (
                result.lower_bound
                <= result.cost
                == plan_of(problem, jobs_of(problem, exact.plan)).cost
            )


@pytest.mark.parametrize("seed", range(4))
def test_auto_is_no_worse_than_the_paper_and_repeats(seed):
    problem = tugs.generate(
        12, shifting=0.1, seed=seed, mode=("ucom", "rcom")[seed % 2], horizon=None
    )
    first, second = (tugs.solve(problem, iterations=30_000, threads=2) for _ in range(2))
    assert first.to_frame().equals(second.to_frame())
    assert 1.03 * problem.towing < first.lower_bound < first.cost
    for method in ("tsd", "fat", "uwat", "pha"):
        assert first.cost <= tugs.solve(problem, method, iterations=10_000).cost
        assert tugs.solve(problem, method, iterations=10, initial=first).cost <= first.cost


@pytest.mark.parametrize("mode", ["ucom", "rcom"])
def test_a_large_day_improves_and_repeats(mode):
    problem = tugs.generate(70, shifting=0.1, mode=mode, horizon=None)
    start, first, second = (tugs.solve(problem, iterations=k) for k in (1, 20_000, 20_000))
    assert first.cost < start.cost and first.to_frame().equals(second.to_frame())
    assert tugs.check(problem, first.to_frame()) == []


def test_a_crowded_large_port_gets_a_plan():
    port = tugs.Port.paper().with_more_tugs(dict.fromkeys((1200, 2600, 3200, 3400, 4000, 5000), 5))
    result = tugs.solve(tugs.generate(300, port=port, seed=5), iterations=2000)
    assert result.details["finish"] <= 1440 and tugs.check(result.problem, result.to_frame()) == []


@pytest.mark.parametrize(
    ("ships", "towing", "annealing"), [(10, 1982, 2516), (20, 3361, 3996), (30, 5935, 6983)]
)
def test_public_days(public_data, ships, towing, annealing):
    problem = tugs.read(public_data / "tugs" / f"day{ships}.csv")
    assert problem.towing == towing
    # Plain annealing reached its figures in six million moves, so auto gets as many.
    assert tugs.solve(problem, iterations=6 * 10**6, threads=2).cost <= annealing
