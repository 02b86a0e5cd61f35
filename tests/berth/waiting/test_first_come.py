"""First come, first served; and problems so large that even that must be able to stop."""

import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sbp import berth
from sbp.berth.waiting import first_come
from sbp.berth.waiting.build import as_schedule, build
from sbp.berth.waiting.check import violations
from tests.berth.waiting.cases import fits, harbour, places, problem_of


@given(st.integers(0, 2**32), st.integers(0, 3))
def test_the_cruder_rule_finishes_any_first_plan_validly(seed, served):
    problem = harbour(seed, 10)[2]
    layout, calls = build(problem)
    assume(berth.solve(problem, "fcfs").status != "infeasible")
    rows = problem.data.ships.staying().nonzero()[0]
    rows = rows[calls.arrival[rows].argsort(kind="stable")]

    def serve_a_few(layout, calls, queue):
        last = min(len(calls), queue.state.served + served)
        serve(layout, calls, queue._replace(order=queue.order[:last]))

    serve = first_come._serve
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(first_come, "_serve", serve_a_few)
        calls[rows], hurried = first_come.first_come(layout, calls[rows], lambda: True)
    assume(hurried)
    faults = violations(problem, as_schedule(layout, calls))
    assert [fault for fault in faults if "but may wait" not in fault] == []


def test_ships_that_are_all_alongside_get_a_plan_in_no_time(caplog):
    calls = pd.DataFrame({"arrival": range(9000), "departure": 9000, "length": 100})
    problem = berth.Problem.from_frame(calls, wharf_length=900_000, wait=True)
    result = berth.solve(problem, time_limit=0)
    assert (result.status, result.cost) == ("optimal", 0) and "cruder rule" in caplog.text


@given(st.integers(0, 10**6))
def test_first_come_first_served_by_its_definition(seed):
    calls, quays, _ = harbour(seed, 10)
    # The definition knows no limits, and no ships that meet nobody or fit nowhere.
    calls = [
        c | {"max_wait": None} for c in calls if c["arrival"] < c["departure"] and places(c, quays)
    ]
    assume(calls)
    result = berth.solve(problem_of(calls, quays), "fcfs")
    placed = []
    for call in sorted(calls, key=lambda call: call["arrival"]):
        start, k, place = min(
            (next(t for t in range(first, 999) if fits(call, t, k, place, placed, quays)), k, place)
            for k, place in places(call, quays)
            for first in [max([call["arrival"], *(s for _, s, q, _ in placed if q == k)])]
        )
        placed.append((call, start, k, place))
        found = [part[calls.index(call)] for part in result.solution]
        assert found == [place, start - call["arrival"], k]
