"""From a problem whose ships may wait to a checked result."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sbp.berth.problem import WaitingProblem
from sbp.berth.waiting.auto.restore import restored
from sbp.berth.waiting.auto.search import Auto
from sbp.berth.waiting.build import as_plan, as_schedule, build
from sbp.berth.waiting.check import appraise, cost_of, plan_of, violations
from sbp.berth.waiting.first_come import fcfs
from sbp.berth.waiting.model import ANYWHERE, Calls, Layout, WaitingTask
from sbp.berth.waiting.refusals import names_of, plainly_infeasible
from sbp.berth.waiting.result import WaitingResult
from sbp.berth.waiting.schedule import read_schedule, time_text
from sbp.berth.waiting.timing import Schedule
from sbp.core.own import solve_own
from sbp.core.result import AnyPlan, require_start, require_valid
from sbp.core.run import Run, Search

METHODS: dict[str, Callable[..., Search]] = {"auto": Auto, "fcfs": fcfs}
_CHECK_SECONDS = 1e-5  # for each ship, set aside for checking the answer


def least_waiting(
    run: Run, problem: WaitingProblem, initial: AnyPlan | None, parameters: dict[str, Any]
) -> WaitingResult:
    """Run the method on the ships that can meet others. The rest berth as soon as they may."""
    method = run.choose(METHODS, parameters)
    cost_scale = problem.waiting.cost_scale
    layout, calls = build(problem)
    if message := plainly_infeasible(problem, layout, calls):
        return WaitingResult.of(run, problem, cost_scale.user, lower_bound=0, message=message)
    run.reserve = _CHECK_SECONDS * len(problem)
    if run.own:
        least = cost_scale.user(int(calls.least_cost.sum()))
        judge = partial(appraise, late_tugs=False)
        return solve_own(WaitingResult, run, problem, judge, least, initial, parameters)

    staying = problem.data.ships.staying()
    rows = np.flatnonzero(staying)
    rows = rows[np.lexsort((problem.waiting.arrival[rows], calls.arrival[rows]))]
    passing = int(calls.cost[~staying].sum())  # the cost of the rest
    former, is_valid = _former_plan(problem, layout, calls, initial)
    task = WaitingTask(layout, calls, former, is_valid, passing, run).of(rows)
    if run.target is not None:
        run.goal = cost_scale.within(run.target)
    search = method(task)
    run.drive(search)

    answer: dict[str, object] = {"lower_bound": search.lower_bound}
    best = search.leader
    if best.cost < math.inf:
        calls[rows] = best.plan
        if task.former is not None and isinstance(search, Auto) and len(rows):
            calls[rows] = restored(layout, calls[rows], task.former, is_valid)
        if former is not None:
            unharmed = ~staying & _fits(former) & (former.cost == calls.cost)
            calls[unharmed] = former[unharmed]
        schedule = as_schedule(layout, calls)
        cost = int(calls.cost.sum())
        require_valid(violations(problem, schedule), cost_of(problem, schedule), cost)
        if cost < best.cost:  # going back was even a gain
            run.history.append((run.iterations, run.clock(), cost))
        plan = plan_of(problem, schedule)
        answer.update(solution=plan.solution, cost=cost, details=plan.details)
    elif isinstance(search, Auto) and run.stop_reason == "infeasible":
        names = names_of(problem, rows[search.conflict])
        when = time_text(problem, best.plan.arrival[search.conflict].max())
        answer["message"] = (
            f"A complete search shows that around {when} these cannot all berth in time: {names}."
        )
    else:
        names = names_of(problem, rows[best.plan.excess > 0])
        answer["message"] = (
            f"No plan was found. In the nearest, these wait beyond their limits: {names}."
        )
    return WaitingResult.of(run, problem, cost_scale.user, **answer)


def _fits(plan: Calls) -> np.ndarray:
    """Which ships keep all rules that concern them alone."""
    return (plan.zone != ANYWHERE) & (plan.excess == 0)


def _former_plan(
    problem: WaitingProblem, layout: Layout, calls: Calls, initial: AnyPlan | None
) -> tuple[Calls | None, bool]:
    """The `initial` plan, or the one that is being revised; and whether that is valid."""
    if initial is not None:
        schedule, faults = read_schedule(problem, initial)
        require_start(faults or violations(problem, schedule))
    elif (old := problem.waiting.previous) is not None:
        has_place = old.is_known & (old.quay >= 0)
        schedule = Schedule(
            quay=np.where(has_place, old.quay, 0),
            position=np.where(has_place, old.position, -1),
            start=old.start,
        )
    else:
        return None, False
    plan = as_plan(layout, calls, schedule)
    return plan, bool(_fits(plan).all()) and not violations(problem, as_schedule(layout, plan))
