"""From a problem whose ships may wait to a checked result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.berth.problem import WaitingProblem
from sbp.berth.waiting import model
from sbp.berth.waiting.auto.search import Auto
from sbp.berth.waiting.check import appraise, cost_of, plan_of, violations
from sbp.berth.waiting.first_come import fcfs
from sbp.berth.waiting.result import WaitingResult
from sbp.berth.waiting.schedule import read_schedule, time_text
from sbp.berth.waiting.zones import NO_ZONE
from sbp.core.errors import listing
from sbp.core.own import solve_own
from sbp.core.result import AnyPlan, require_start, require_valid
from sbp.core.run import Run, Search

METHODS: dict[str, Callable[..., Search]] = {"auto": Auto, "fcfs": fcfs}
_CHECK_SECONDS = 3e-5  # for each ship, set aside for checking the answer


def least_waiting(
    run: Run, problem: WaitingProblem, initial: AnyPlan | None, parameters: dict[str, Any]
) -> WaitingResult:
    """Run the method on the ships that can meet others. The rest berth as they arrive."""
    method = run.choose(METHODS, parameters)
    cost_scale = problem.waiting.cost_scale
    layout, calls = model.build(problem)
    if message := plainly_infeasible(problem, layout, calls):
        return WaitingResult.of(run, problem, cost_scale.user, lower_bound=0, message=message)
    run.reserve = _CHECK_SECONDS * len(problem)
    if run.own:
        return solve_own(WaitingResult, run, problem, appraise, 0, initial, parameters)

    rows = np.flatnonzero(problem.data.ships.staying())
    rows = rows[np.argsort(calls.arrival[rows], kind="stable")]
    start = None
    if initial is not None:
        schedule, faults = read_schedule(problem, initial)
        require_start(faults or violations(problem, schedule))
        start = model.as_plan(layout, calls, schedule)[rows]
    if run.target is not None:
        run.goal = cost_scale.within(run.target)
    search = method(model.WaitingTask(layout=layout, calls=calls[rows], start=start, run=run))
    run.drive(search)

    answer: dict[str, object] = {"lower_bound": search.lower_bound}
    best = search.leader
    if best.cost < math.inf:
        calls[rows] = best.plan
        schedule = model.as_schedule(layout, calls)
        require_valid(violations(problem, schedule), cost_of(problem, schedule), best.cost)
        plan = plan_of(problem, schedule)
        answer.update(solution=plan.solution, cost=best.cost, details=plan.details)
    elif isinstance(search, Auto) and run.stop_reason == "infeasible":
        names = _names(problem, rows[search.conflict])
        when = time_text(problem, best.plan.arrival[search.conflict].max())
        answer["message"] = (
            f"A complete search shows that around {when} these cannot all berth in time: {names}."
        )
    else:
        names = _names(problem, rows[model.excess_waits(best.plan) > 0])
        answer["message"] = (
            f"No plan was found. In the nearest, these wait beyond their limits: {names}."
        )
    return WaitingResult.of(run, problem, cost_scale.user, **answer)


def _names(problem: WaitingProblem, rows: np.ndarray, most: int = 20) -> str:
    return listing(map(problem.data.label, np.sort(rows)), most)


def plainly_infeasible(
    problem: WaitingProblem, layout: model.Layout, calls: model.Calls
) -> str | None:
    """Why there is no plan, if the proof needs no search."""
    if len(homeless := np.flatnonzero(calls.end_zone == NO_ZONE)):
        return (
            "Even an empty quay has no place that is long enough, deep enough and allowed for "
            f"{_names(problem, homeless, 12)}."
        )
    pins = np.flatnonzero(model.pinned(layout, calls))
    if len(pins) and (
        found := violations(problem.take(pins), model.as_schedule(layout, calls[pins]))
    ):
        return f"The ships that are fixed and may not wait cannot all stay. {found[0]}"
    return None
