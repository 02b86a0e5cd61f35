import inspect

import pandas as pd
import pytest

from sbp import InputError, tugs
from tests.tugs.cases import COLUMNS, day


@pytest.mark.parametrize("no_return", [False, True])
@pytest.mark.parametrize("now", [0, 200, 455.5, 900, 2000])
def test_replanning_keeps_what_has_started(now, no_return):
    problem = tugs.generate(9, shifting=0.3, arrivals=300, no_return=no_return, horizon=3000)
    old = tugs.solve(problem, "fat")
    plan = old.to_frame().drop(columns="returns_to_base")
    late = pd.DataFrame([("late", 220, "P3", 30, 100, 30)], columns=COLUMNS).assign(arrival=100)
    busier = tugs.Problem.from_frame(
        pd.concat([problem.to_frame(), late]), no_return=no_return, horizon=3000
    )
    for changed, method in ((problem, "auto"), (busier, "auto"), (busier, "fat"), (busier, "pha")):
        result = tugs.replan(changed, old, now, method, iterations=5000)
        new = result.to_frame().drop(columns="returns_to_base")
        assert tugs.check(changed, result) == []
        assert new[new.start < now].values.tolist() == plan[plan.start < now].values.tolist()
        assert changed is busier or result.cost <= old.cost


def test_replanning_cannot_send_a_tug_out_in_the_past():
    first = ("A", 50, "P1", 30, 60, 30)
    old = tugs.solve(day(first), "fat")
    new = tugs.replan(
        day(first, ("B", 50, "P1", 30, 60, 30)), old, now=600, iterations=500
    ).to_frame()
    assert new.start[new.ship == "B"].min() == 615
    with pytest.raises(InputError, match="does not fit"):
        tugs.replan(day(("Z", *first[1:])), old, now=600)


def test_a_cancelled_ship_is_dropped_from_the_rest_of_the_day():
    problem = tugs.generate(6, arrivals=600, seed=2)
    old, frame = tugs.solve(problem, "fat"), problem.to_frame()
    fewer = tugs.Problem.from_frame(frame[frame.arrival < frame.arrival.max()])
    assert tugs.replan(fewer, old, now=frame.arrival.max() - 1, iterations=2000).cost < old.cost


def test_replan_has_the_keywords_of_solve_but_initial():
    keywords = inspect.signature(tugs.solve).parameters.keys() - {"initial"}
    assert inspect.signature(tugs.replan).parameters.keys() == keywords | {"plan", "now"}
    old = tugs.solve(tugs.generate(2), "fat")
    with pytest.raises(InputError, match="Leave out `initial`"):
        tugs.replan(old.problem, old, 0, initial=old)
