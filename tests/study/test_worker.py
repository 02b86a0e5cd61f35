"""Every method is warmed up and timed alike, and its plan is kept."""

import time

import numpy as np
import pytest

import sbp
from sbp import InputError, berth, qap, tugs, yard

SHIPS = berth.generate(40, edges=400)
BEST = berth.solve(SHIPS, iterations=50_000)
PLAIN = berth.first_fit(SHIPS, range(40)).cost


def run_of(method, **limits):
    return sbp.compare([SHIPS], {"mine": method}, seeds=1, jobs=1, **limits).runs.iloc[0]


@pytest.mark.parametrize("early_plan", [False, True])
def test_a_late_plan_does_not_count(early_plan, caplog):
    positions = BEST.solution

    def late(problem, rng, seconds_left):
        if early_plan:
            yield berth.first_fit(problem, range(40))
        time.sleep(seconds_left() + 0.2)
        yield positions

    run = run_of(late, time_limit=0.5)
    assert run.cost == (PLAIN if early_plan else None) and BEST.cost < PLAIN
    assert run.late and run.seconds > 0.7 and len(run.history) == early_plan
    assert "mine ran past the time limit in 1 of its runs" in caplog.text


def test_a_slow_first_call_costs_no_run(tmp_path):
    started = tmp_path / "started"

    def compiled(problem, rng):
        if not started.exists():
            started.touch()
            time.sleep(1.2)
        yield berth.first_fit(problem, range(40))

    assert run_of(compiled, time_limit=1).cost == PLAIN


def test_an_error_names_its_run_and_one_in_the_warm_up_is_none():
    def needing(problem, rng, seconds_left):
        if seconds_left() < 30:
            raise TimeoutError
        yield berth.first_fit(problem, range(40))

    assert run_of(needing, time_limit=600).cost == PLAIN
    with pytest.raises(TimeoutError, match="instance 0, method mine, seed 0"):
        run_of(needing, time_limit=20)


def test_seconds_left_counts_down_from_the_limit():
    def asking(problem, rng, seconds_left, seen):
        for _ in range(2):
            seen.append(seconds_left())
            yield berth.first_fit(problem, range(40))

    berth.solve(SHIPS, asking, time_limit=500, seen=(timed := []))
    berth.solve(SHIPS, asking, iterations=5, seen=(untimed := []))
    assert 500 > timed[0] > timed[1] > 0 and untimed == [np.inf] * 2


def test_each_run_stops_at_its_reference():
    run = run_of("random_first_fit", iterations=10**6, reference={0: PLAIN}, target="reference")
    assert run.stop_reason == "target" and run.cost <= run.reference == PLAIN
    with pytest.raises(InputError, match="needs `reference`"):
        run_of("auto", target="reference")
    with pytest.raises(InputError, match="no cost for 0"):
        run_of("auto", reference={"other": 1})


@pytest.mark.parametrize(
    ("module", "problem"),
    [
        (berth, berth.generate_week(20, days=2)),
        (berth, berth.Problem.from_frame(SHIPS.to_frame()[:9], wharf_length=40, wait=True)),
        (qap, qap.Problem(*np.random.default_rng(0).random((2, 14, 14)), maximize=True)),
        (yard, yard.generate(20)),
        (tugs, tugs.generate(5)),
    ],
)
def test_a_runs_solution_is_its_plan_also_from_the_store(module, problem, tmp_path):
    options = {"seeds": 3, "iterations": 30, "jobs": 1, "store": tmp_path, "resume": True}
    for _ in range(2):
        table = sbp.compare({"it": problem}, ["auto"], **options)
        plan = table.solution("it", "auto", seed=2)
        solved = module.solve(problem, iterations=30, seed=2)
        np.testing.assert_equal(plan, solved.solution)
        assert module.check(problem, plan) == []
    best = table.runs.cost.max() if module is qap else table.runs.cost.min()
    given = module.solve(problem, lambda *_: iter([table.solution("it", "auto")]))
    assert given.cost == best
