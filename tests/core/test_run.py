"""Limits, repeatability and the other promises of the run loop."""

import math

import numpy as np
import pytest

from sbp import InputError, berth
from sbp.core import rng, run
from sbp.core.steps import luby


@pytest.fixture(scope="module")
def hard():
    return berth.generate(120, edges=3500, seed=0)


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"iterations": 101, "time_limit": 600, "threads": 2}, "iterations"),
        ({"iterations": 10**12, "time_limit": 0.01}, "time_limit"),
        ({"target": 10**6}, "target"),
    ],
)
def test_the_first_limit_reached_ends_the_run(hard, limits, reason):
    result = berth.solve(hard, "random_first_fit", **limits)
    assert (result.stop_reason, result.status) == (reason, "feasible")
    assert reason != "iterations" or result.iterations == 101
    assert result.history.cost.is_monotonic_decreasing
    assert result.history.cost.iloc[-1] == result.cost


@pytest.mark.parametrize("method", ["auto", "ant_system"])
def test_results_do_not_depend_on_the_speed_of_the_machine(hard, method, monkeypatch):
    results = []
    for seconds in (1e-9, 10.0):
        monkeypatch.setattr(run, "_SLICE_SECONDS", seconds)
        results.append(berth.solve(hard, method, iterations=3000, threads=2, seed=5))
    assert np.array_equal(results[0].solution, results[1].solution)
    assert results[0].history.iterations.equals(results[1].history.iterations)


@pytest.mark.parametrize(
    "bad",
    [
        {"time_limit": -1},
        {"time_limit": math.nan},
        {"threads": 0},
        {"seed": -1},
        {"iterations": 1.5},
    ],
)
def test_bad_limits_are_refused(hard, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        berth.solve(hard, **bad)


def test_progress_goes_to_standard_error(hard, capsys):
    berth.solve(hard, "random_first_fit", iterations=100, progress=True)
    printed = capsys.readouterr()
    assert "random_first_fit" in printed.err and not printed.out


@np.errstate(over="ignore")
def test_streams_are_splitmix64_and_exponential_is_a_logarithm():
    state = np.zeros(18, dtype=np.uint64)
    assert rng._draw(state, 8) == 0xE220A8397B1DCDAF  # the published first output from state 0
    first, second = rng.stream(1, 2), rng.stream(1, 2)
    for _ in range(200):
        assert rng.exponential(first) == pytest.approx(-math.log(1 - rng.uniform(second)), abs=1e-5)
    assert rng.uniform(rng.stream(1, 0)) != rng.uniform(rng.stream(1, 1))


def test_luby():
    assert [luby(k) for k in range(1, 16)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]
