"""`solve`: from a problem to a checked result."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.errors import InputError
from sbp.core.own import solve_own
from sbp.core.result import require_start, require_valid
from sbp.core.run import Run, Search
from sbp.core.solver import solver
from sbp.tugs.auto import exact
from sbp.tugs.auto.search import Auto, polish
from sbp.tugs.bounds import impossibility, limits_text, lower_bound
from sbp.tugs.check import appraise, jobs_of, overruns, plan_of, read_jobs, starts_of, violations
from sbp.tugs.decoder import Finished
from sbp.tugs.model import Day, Task, build_day, new_plan
from sbp.tugs.outcome import report
from sbp.tugs.paper.pha import pha
from sbp.tugs.paper.rules import by_rule
from sbp.tugs.problem import Job, Problem
from sbp.tugs.remainder import Remainder, split
from sbp.tugs.result import Result

METHODS: dict[str, Callable[..., Search]] = {
    "auto": Auto,
    "tsd": by_rule,
    "fat": by_rule,
    "uwat": by_rule,
    "pha": pha,
}
_CHECKING = 1e-4  # seconds for each operation, at the end of a run
_RETIMING = 5e-8  # and for each pair of them


@solver(Problem, METHODS)
def solve(run: Run, problem: Problem, initial: Any, parameters: dict[str, Any]) -> Result:
    """Find the schedule with the least tug time, plus the price of the ships' waiting.

    The methods are "auto", the paper's rules "tsd", "fat" and "uwat", and its hybrid "pha".
    The paper's refuse what its model lacks. `no_return`, `max_wait`, `wait_cost` and
    `exclusive_berths` may be given as for `read`, in place of the problem's own.

    The result's `cost` is in tug minutes. Its `details` give the last `finish`, and the ships'
    `waiting`, `mean_wait` and `longest_wait`, and the parts of the cost: `towing`, `empty_sailing`,
    `tugs_standing_by` and `waiting_cost`.

    A paper method's plan that overruns is no solution: the status
    is "unknown", and `details["overrunning_cost"]` has what it would have cost.

    Examples
    --------
    >>> from sbp import tugs
    >>> day = tugs.generate(3)
    >>> best = tugs.solve(day)
    >>> best.status, best.cost <= tugs.solve(day, "fat").cost
    ('optimal', True)
    """
    problem = with_options(problem, parameters)
    jobs = list[Job]()
    if initial is not None:
        jobs, faults = read_jobs(problem, initial)
        require_start(faults + violations(problem, jobs))
    return plan_from(run, problem, jobs, 0, parameters)


def with_options(problem: Problem, parameters: dict[str, Any]) -> Problem:
    """Take the problem's own options out of a method's parameters."""
    if "no_return" in parameters:
        problem = dataclasses.replace(problem, no_return=bool(parameters.pop("no_return")))
    names = [name for name in ("max_wait", "wait_cost", "exclusive_berths") if name in parameters]
    given = {name: parameters.pop(name) for name in names}
    return dataclasses.replace(problem, data=problem.data.under(**given)) if given else problem


def plan_from(
    run: Run, problem: Problem, old: list[Job], now: Any, parameters: dict[str, Any]
) -> Result:
    """Keep the old jobs that start before `now`, in steps, and plan the others."""
    result = _plan(run, problem, old, now, parameters)
    if result.solution is not None:
        report(problem, jobs_of(problem, result.solution))
    return result


def _plan(
    run: Run, problem: Problem, old: list[Job], now: Any, parameters: dict[str, Any]
) -> Result:
    method = run.choose(METHODS, parameters)
    additions = problem.data.additions()
    if additions and not run.own and run.method != "auto":
        raise InputError(
            f"{run.method} is a method of the paper, whose model cannot honour "
            f"{' or '.join(additions)}. Use the method auto."
        )
    day = build_day(problem)
    scale = problem.data.money
    towing = int(day.rules.rate * day.rules.constant)

    def infeasible(message: str) -> Result:
        return Result.of(run, problem, scale.user, lower_bound=towing, message=message)

    retiming = min(_RETIMING * len(day.ship) ** 2, run.time_limit / 5)
    run.reserve = _CHECKING * len(day.ship) + retiming
    rest = lenient = split(problem, day, old, now)
    # Plans must keep the user's times, and proofs must not be stricter than those.
    rounded = now % 1 != 0 or problem.data.parts_for(problem.data.limits()) > 1
    if rounded:
        lenient = split(problem, build_day(problem, math.ceil), old, now, math.floor)
    if reason := impossibility(problem, day) or _too_late(problem, lenient):
        return infeasible(reason)
    task = Task(rest.day, 0, *rest.warm_start(old), run, bool(additions), rounded)
    proved = None
    if run.method == "auto" and not run.own and exact.is_small(rest.day):
        task, proved = _searched_in_full(task, lenient.day)
    if proved == exact.NO_PLAN:
        return infeasible(f"A complete search found no plan that keeps {limits_text(problem)}.")
    bound = lower_bound(problem, run) if proved is None else proved
    if bound == np.inf:
        return infeasible(f"The tugs have too much towing to keep {limits_text(problem)}.")

    if run.own:
        start = plan_of(problem, old) if old else None
        return solve_own(Result, run, problem, appraise, scale.user(int(bound)), start, parameters)
    run.goal = -np.inf if run.target is None else scale.within(run.target)
    if len(rest.free):
        search = method(task._replace(bound=int(bound)))
        if run.method != "auto" and task.start is not None and task.known == len(rest.free):
            search.fallback = Finished(rest.day, task.start)
        if proved is not None:
            search.stop_reason = "completed"  # there is nothing better to find
    else:
        nothing_left = Finished(rest.day, new_plan(rest.day))
        search = Search([nothing_left], nothing_left.cost)
    run.drive(search)
    return _result(run, problem, rest, search)


def _searched_in_full(task: Task, lenient: Day) -> tuple[Task, int | None]:
    """The task with the best plan of a small day to start from; and the least cost, if proved."""
    n = len(task.day.ship)
    ceiling = exact.NO_PLAN
    if task.start is not None and task.known == n:  # it stays, unless another plan is cheaper
        ceiling = int(min(ceiling, Finished(task.day, task.start).cost))
    found = exact.best_plan(task.day, task.run, ceiling)
    if found.plan is not None:
        task = task._replace(start=found.plan, known=n)
    if found.complete and task.rounded:
        found = exact.best_plan(lenient, task.run, found.cost)
    return task, found.cost if found.complete else None


def _too_late(problem: Problem, rest: Remainder) -> str | None:
    if late := next(overruns(problem, rest.kept), None):
        return f"What has started is already too late: {late}"
    for o in rest.free[rest.day.release > rest.day.deadline][:1]:
        return f"It is too late for {problem.data.label(o)} to keep {limits_text(problem)}."
    for stay in problem.data.stays if problem.data.exclusive else ():
        if stay.last < 0 and stay.first not in rest.free:
            for o in rest.free[rest.day.berth[:, 1] == stay.place][:1]:
                holder = problem.ships[stay.ship]
                return f"The berth for {problem.data.label(o)} is held by {holder}, which never leaves."
    return None


def _result(run: Run, problem: Problem, rest: Remainder, search: Search) -> Result:
    best = search.leader
    minutes = problem.data.money.user
    bound = int(search.lower_bound)
    claimed = best.cost
    if run.stop_reason == "infeasible":
        message = (
            f"No choice of tugs can start every move on time and keep {limits_text(problem)}. "
            "Let the ships wait, or add tugs."
        )
        return Result.of(run, problem, minutes, lower_bound=bound, message=message)
    if isinstance(search, Auto) and claimed == np.inf:
        message = (
            f"No plan that keeps {limits_text(problem)} was found: at best, {search.fewest_missing} "
            "of the operations had no room. Allow more time, or add tugs."
        )
        return Result.of(run, problem, minutes, lower_bound=bound, message=message)
    seconds = run.seconds_left() - _CHECKING * len(problem.data.tows)
    if isinstance(search, Auto) and (claimed := polish(rest.day, best.best, seconds)) < best.cost:
        run.history.append((run.iterations, run.clock(), claimed))
    jobs = rest.jobs(best.best)
    plan = plan_of(problem, jobs)
    if lost := problem.data.lost_in_rounding(starts_of(problem, jobs)):
        claimed += lost
        run.stop_reason = "completed" if run.stop_reason == "optimal" else run.stop_reason
    if claimed == np.inf:
        require_valid(violations(problem, jobs, deadlines=False), plan.cost, plan.cost)
        message = f"The plan of {run.method} overruns: {next(overruns(problem, jobs))}"
        details = plan.details | {"overrunning_cost": plan.cost}
        return Result.of(run, problem, minutes, lower_bound=bound, message=message, details=details)
    require_valid(violations(problem, jobs), plan.cost, minutes(claimed))
    answer = {"solution": plan.solution, "cost": claimed, "details": plan.details}
    return Result.of(run, problem, minutes, lower_bound=bound, **answer)
