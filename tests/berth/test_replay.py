"""The replay with late ships, against closed forms."""

import math

import pandas as pd
import pytest

from sbp import InputError, berth


def planned(*rows, **rules):
    calls = pd.DataFrame(rows, columns=["ship", "arrival", "departure", "length"])
    return berth.solve(
        berth.Problem.from_frame(calls, wharf_length=100, wait=True, **rules), "fcfs"
    )


@pytest.mark.parametrize("changeover", [0, 1, 3])
def test_two_ships_in_turn(changeover):
    """With exponential times of mean m, E (X - c - Y)+ = m exp(-c / m) / 2."""
    result = planned(("A", 0, 10, 90), ("B", 10 + changeover, 20, 90), changeover=changeover)
    ships = berth.fragility(result, 2, runs=200_000)
    passed = pytest.approx(math.exp(-changeover / 2), abs=0.02)
    assert ships.index.tolist() == ["A", "B"] and ships.passed_on.tolist() == [passed, 0]
    assert ships.from_others.tolist() == [0, passed]
    assert (ships.further_delay - ships.from_others).tolist() == pytest.approx([2, 2], abs=0.02)


def test_a_planned_wait_absorbs_lateness_and_the_first_ship_is_blamed_down_the_line():
    ships = berth.fragility(planned(*[(name, 0, 500, 90) for name in "ABC"]), 2, runs=20_000)
    assert ships.further_delay.tolist() == pytest.approx([2, 2, 2], abs=0.05)
    assert ships.passed_on.tolist() == pytest.approx([4, 0, 0], abs=0.1)


def test_a_missed_tide_costs_the_wait_for_the_next():
    tides = pd.DataFrame({"from": [0, 100], "to": [2, 1000], "move": "in"})
    ships = berth.fragility(planned(("A", 0, 10, 90), tides=tides), 2, runs=200_000)
    in_time = 2 - 4 / math.e  # the integral of x exp(-x / 2) / 2 up to 2
    assert ships.further_delay.item() == pytest.approx(in_time + 100 / math.e, rel=0.01)


def test_any_plan_can_be_replayed_and_no_lateness_gives_no_delay(examples):
    result = berth.solve(berth.read(examples / "port_week.csv"), iterations=100)
    assert not berth.fragility(result, 0).to_numpy().any()
    assert berth.fragility(result, 2, seed=1).equals(berth.fragility(result, 2, seed=1))
    with pytest.raises(InputError, match="lateness"):
        berth.fragility(result, -1)
