import numpy as np
import pytest

from sbp import tugs
from sbp.tugs.model.day import build_day
from sbp.tugs.model.dispatcher import FIRST_THERE, CrewChoice, Dispatcher


@pytest.mark.parametrize("seed", range(3))
def test_python_and_the_kernel_build_the_same_plan(seed):
    day = build_day(tugs.generate(10, shifting=0.4, arrivals=300, seed=seed))
    in_python, one_by_one, at_once = Dispatcher(day), Dispatcher(day), Dispatcher(day)
    for _ in day.ship:
        o = int(in_python.ready.argmin())
        arrivals = np.where(day.eligible[o], in_python.arrivals(day.source[o]), np.inf)
        in_python.assign(o, np.argsort(arrivals, kind="stable")[: day.need[o]])
        one_by_one.serve(o, CrewChoice(FIRST_THERE))
    at_once.plan.order[:] = in_python.plan.order
    at_once.serve_all(CrewChoice(FIRST_THERE))
    for other in (one_by_one, at_once):
        assert all(map(np.array_equal, in_python.plan, other.plan))
