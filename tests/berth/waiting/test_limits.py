"""Problems so large that even the first plan must be able to stop."""

import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sbp import InputError, berth
from sbp.berth.check import berth_violations
from sbp.berth.waiting import first_come, model, search
from tests.berth.waiting.cases import harbour


@given(st.integers(0, 2**32), st.integers(0, 9))
def test_the_cruder_rule_finishes_any_first_plan_validly(seed, served):
    problem = harbour(seed, 10)[2]
    place, calls = model.build(problem)
    assume(berth.solve(problem, "fcfs").status != "infeasible")
    rows = problem.data.ships.staying().nonzero()[0]
    rows = rows[calls.arrival[rows].argsort(kind="stable")]

    def serve_a_few(harbour, calls, queue):
        last = min(len(calls), queue.state.served + served)
        serve(harbour, calls, queue._replace(order=queue.order[:last]))

    serve = first_come._serve
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(first_come, "_serve", serve_a_few)
        calls[rows], _ = first_come.first_come(place, calls[rows], lambda: True)
    faults = berth_violations(problem, model.berths_of(place, calls))
    assert [fault for fault in faults if "but may wait" not in fault] == []


def test_ships_that_are_all_alongside_get_a_plan_in_no_time(caplog):
    calls = pd.DataFrame({"arrival": range(9000), "departure": 9000, "length": 100})
    problem = berth.Problem.from_frame(calls, wharf_length=900_000, wait=True)
    result = berth.solve(problem, time_limit=0)
    assert (result.status, result.cost) == ("optimal", 0) and "cruder rule" in caplog.text


def test_a_window_among_too_many_ships_is_passed_over(monkeypatch):
    calls = pd.DataFrame({"arrival": range(3000), "duration": 9000, "length": 100})
    problem = berth.Problem.from_frame(calls, wharf_length=299_000, wait=True)
    monkeypatch.setattr(search, "anneal", lambda *_: pytest.fail("A move would take too long."))
    assert berth.solve(problem, iterations=5000).iterations == 5000


def test_too_many_places_are_refused_before_they_are_listed():
    stretches = [";".join(f"{k + 9 * j}-{k + 9 * j + 1}" for j in range(60)) for k in range(2100)]
    calls = pd.DataFrame({"forbidden": stretches}).assign(arrival=0, departure=1, length=1)
    quays = pd.DataFrame({"quay": [f"Q{k}" for k in range(100)], "length": 3000})
    with pytest.raises(InputError, match="over the limit of 12,000,000"):
        berth.solve(berth.Problem.from_frame(calls, quays=quays))
