"""Times and prices that fall between a day's steps."""

import dataclasses
import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sbp import InputError, tugs
from sbp.tugs.io.port import Berth, Tug
from sbp.tugs.model import rest_of_day
from tests.tugs.cases import FOUR_TUGS, MOVES, moves

SAILING = (0, 30, 30), (30, 0, 30), (30, 30, 0)
PORT = tugs.Port(
    ("Quay", "Buoy", "Base"),
    SAILING,
    (Berth(0, 1, 2),),
    (Tug("Otter", 2, 4000),),
    FOUR_TUGS.classes,
)
FIRST, SECOND = ("A", "Buoy", "Quay", 60, 30, 1, 1), ("B", "Base", "Quay", 150, 30, 1, 1)
MINUTES = st.one_of(
    st.floats(0, 29), st.integers(0, 29), st.integers(0, 29 * 60).map(lambda seconds: seconds / 60)
)


def assert_right(problem, result, least, tmp_path):
    """The plan is all but the best, and what is said of it is true."""
    assert least - 1e-9 <= result.cost <= least + 1e-4 and result.lower_bound <= least + 1e-9
    assert result.status == "feasible" or result.cost == pytest.approx(least, abs=1e-9)
    assert (result.status == "optimal") == (result.stop_reason == "optimal")
    for path in (tmp_path / "plan.csv", tmp_path / "plan.xlsx"):
        result.save(path)
        assert tugs.check(problem, path) == []


@settings(max_examples=40)
@given(MINUTES, MINUTES)
def test_now_between_two_steps(tmp_path, past, spare):
    """The tug is home when B is ordered, so B starts now; and it may wait a little longer."""
    now, old = 181 + past, tugs.solve(moves(FIRST, port=PORT))
    problem = moves(FIRST, SECOND, port=PORT, max_wait=now - 150 + spare + 1e-5)
    result = tugs.replan(problem, old, now, iterations=100)
    assert_right(problem, result, now, tmp_path)
    assert result.solution.start[1] >= now - 1e-9
    assert tugs.replan(problem, result, now + 1, iterations=100).cost == result.cost
    too_late = tugs.replan(problem, old, now + spare + 0.001, iterations=100)
    assert too_late.status == "infeasible"


@settings(max_examples=40)
@given(MINUTES, st.booleans())
def test_a_limit_between_two_steps(tmp_path, limit, as_visits):
    """Each minute that A waits spares the tug a minute of standing by for B."""
    frame = pd.DataFrame([FIRST, ("B", "Quay", "Buoy", 150, 30, 1, 1)], columns=MOVES)
    least = 180 - limit
    if as_visits:  # the paper's model. The tug stays out, from A's berthing to B's unberthing.
        frame = pd.DataFrame({"ship": ["A", "B"], "arrival": [60, 600]})
        frame = frame.assign(length=9, berth="Quay", berthing=0, handling=0, unberthing=0)
        least = 660 - limit
    frame["max_wait"] = [limit, 0]
    problem = tugs.Problem.from_frame(frame, port=PORT, wait_cost=0, no_return=as_visits)
    assert_right(problem, tugs.solve(problem, iterations=100), least, tmp_path)


def test_simple_fractions_are_proved():
    old = tugs.solve(moves(FIRST, port=PORT))
    for now in (181, 181.5, 181 + 1 / 3, 181.012345):
        result = tugs.replan(moves(FIRST, SECOND, port=PORT, max_wait=60), old, now)
        assert result.status == "optimal" and result.cost == pytest.approx(now, abs=1e-12)
    with pytest.raises(InputError, match="too far"):
        tugs.replan(old.problem, old, 1e17)


@pytest.mark.parametrize("now", ["2027-03-01 03:01:20", "2027-03-01 03:01:20.123456"])
def test_now_as_a_date_time(now, tmp_path):
    midnight = pd.Timestamp("2027-03-01")
    first, second = (
        (*row[:3], midnight + pd.Timedelta(minutes=row[3]), *row[4:]) for row in (FIRST, SECOND)
    )
    problem = moves(first, second, port=PORT)
    result = tugs.replan(problem, tugs.solve(moves(first, port=PORT)), now)
    assert_right(problem, result, (pd.Timestamp(now) - midnight).total_seconds() / 60, tmp_path)


@pytest.mark.parametrize("form", ["13.03.2027 ", "01.03.2027 ", "03/13/2027 "])
def test_now_is_read_as_the_tables_dates_are(form):
    first, second = (
        (*FIRST[:3], form + "01:00", *FIRST[4:]),
        (*SECOND[:3], form + "02:30", *SECOND[4:]),
    )
    old, problem = tugs.solve(moves(first, port=PORT)), moves(first, second, port=PORT)
    assert tugs.replan(problem, old, form + "03:01").cost == 181
    with pytest.raises(InputError, match="now must be a date-time such as '2027-03-"):
        tugs.replan(problem, old, "03:01")


@pytest.mark.parametrize("price", [1 / 3, 1e-7, math.pi, 1e9])
def test_a_price_is_paid_as_it_was_given(price, tmp_path):
    problem = moves(("A", "Buoy", "Quay", 0, 30, 1, 1), port=PORT, wait_cost=price)
    result = tugs.solve(problem, iterations=100)
    assert_right(problem, result, 90 + 30 * price, tmp_path)
    assert (
        result.cost == tugs.dispatch(problem, [0]).cost == pytest.approx(90 + 30 * price, rel=1e-14)
    )


def test_a_fine_now_leaves_the_bound_of_a_large_day_as_strong():
    problem = tugs.generate_moves(30, max_wait=600)
    old = tugs.solve(problem, iterations=2000)
    again = tugs.replan(problem, old, 100 * math.pi, iterations=2000)
    assert again.lower_bound == old.lower_bound and tugs.check(problem, again) == []


def test_the_check_catches_a_wrong_cost_of_what_has_started(monkeypatch):
    old = tugs.solve(moves(FIRST, port=PORT))
    monkeypatch.setattr(rest_of_day, "_tug_time", lambda *_: 0)
    with pytest.raises(RuntimeError, match="failed its check"):
        tugs.replan(moves(FIRST, SECOND, port=PORT), old, 180)


def test_too_many_shifts_are_refused_at_once():
    shifts = tuple((10 * k, 10 * k + 5) for k in range(1000))
    port = dataclasses.replace(PORT, tugs=(Tug("Otter", 2, 4000, shifts),)).with_more_tugs(
        {4000: 31}
    )
    with pytest.raises(InputError, match="30,000 shifts"):
        moves(FIRST, port=port)
