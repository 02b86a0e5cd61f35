import pandas as pd
import pytest

from sbp import tugs
from tests.tugs.cases import FOUR_TUGS, day


@pytest.mark.parametrize(("no_return", "cost"), [(False, 2 * 158), (True, 2 * 428)])
@pytest.mark.parametrize("method", ["auto", "tsd", "fat", "uwat", "pha"])
def test_one_ship_worked_out_by_hand(method, no_return, cost):
    """B1 to M1 15, tow 19 + 30, P1 to B1 and back 30 (or wait 300), tow 30 + 19, M1 to B1 15."""
    result = tugs.solve(
        day(("A", 150, "P1", 30, 300, 30), no_return=no_return, mode="rcom", port=FOUR_TUGS),
        method,
        iterations=2000,
    )
    assert result.lower_bound <= result.cost == cost
    assert tugs.tug_use(result).total.sum() == cost


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (
            lambda: day(
                ("Big", 350, "P1", 30, 60, 30),
                mode="rcom",
                port=FOUR_TUGS.with_more_tugs({5000: 0}),
            ),
            "Big.*4000 horsepower.*B1 has 1",
        ),
        (lambda: day(("Slow", 150, "P1", 30, 1400, 30)), "Slow cannot keep the horizon of 1440"),
        (lambda: day(("Now", 150, "P1", 30, 60, 30), max_wait=10), "waits 15 minutes"),
        (lambda: tugs.generate(60, port=FOUR_TUGS), "horizon.*minutes of towing"),
    ],
)
def test_an_impossible_day_says_why(problem, cause):
    result = tugs.solve(problem())
    assert result.status == "infeasible" and pd.Series([result.message]).str.contains(cause).all()


def test_max_wait_trades_tug_time_for_ships_time():
    problem = tugs.generate(10, arrivals=600)
    free, capped = (tugs.solve(problem, iterations=30_000, max_wait=cap) for cap in (None, 45))
    assert tugs.waiting(capped).total.max() == capped.details["longest_wait"] <= 45
    assert free.cost < capped.cost and free.details["longest_wait"] > 45
