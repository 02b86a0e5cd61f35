"""`solve`: from a problem to a checked result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.errors import InputError
from sbp.core.own import solve_own
from sbp.core.result import AnyPlan, require_start, require_valid
from sbp.core.run import Run, Search
from sbp.core.solver import solver
from sbp.core.units import Exact
from sbp.tugs.auto.search import Auto, polish
from sbp.tugs.check import appraise, overruns, violations
from sbp.tugs.exact import branch_and_bound
from sbp.tugs.exact.bounds import lower_bound
from sbp.tugs.exact.branch_and_bound import NO_PLAN
from sbp.tugs.exact.impossibility import impossibility, limits_text, too_late
from sbp.tugs.model.day import Day, build_day, new_plan
from sbp.tugs.model.rest_of_day import RestOfDay, split
from sbp.tugs.model.task import FixedPlan, PartialPlan, TugTask
from sbp.tugs.paper.pha import pha
from sbp.tugs.paper.rules import by_rule
from sbp.tugs.problem import RULES, Job, Problem, under_rules
from sbp.tugs.result import Result
from sbp.tugs.schedule.cost import plan_of
from sbp.tugs.schedule.jobs import jobs_of, read_jobs, starts_of
from sbp.tugs.schedule.notices import give_notices
from sbp.tugs.shortfall import Shortfall

METHODS: dict[str, Callable[..., Search]] = {
    "auto": Auto,
    "tsd": by_rule,
    "fat": by_rule,
    "uwat": by_rule,
    "pha": pha,
}
_CHECKING = 1e-4  # seconds for each operation, at the end of a run
_RETIMING = 5e-8  # and for each pair of them
_MOST_RETIMING = 0.2  # of the time limit


@solver(Problem, METHODS)
def solve(
    run: Run, problem: Problem, initial: AnyPlan | None, parameters: dict[str, Any]
) -> Result:
    """Find the schedule with the least tug time, plus the price of the ships' waiting.

    The methods are "auto", the paper's rules "tsd", "fat" and "uwat", and its hybrid "pha".
    The paper's refuse what its model lacks. `no_return`, `max_wait`, `wait_cost`,
    `exclusive_berths` and `keep_stays` may be given as for `read`, in place of the problem's own.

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
    problem = take_rules(problem, parameters)
    jobs = list[Job]()
    if initial is not None:
        jobs, faults = read_jobs(problem, initial)
        require_start(faults + violations(problem, jobs))
    return plan_from(run, problem, jobs, 0, parameters)


def take_rules(problem: Problem, parameters: dict[str, Any]) -> Problem:
    """Take the day's rules out of a method's parameters, and apply them."""
    return under_rules(
        problem, {name: parameters.pop(name) for name in RULES if name in parameters}
    )


def plan_from(
    run: Run, problem: Problem, old: list[Job], now: Exact, parameters: dict[str, Any]
) -> Result:
    """Keep the old jobs that start before `now`, in steps, and plan the others."""
    result = _plan(run, problem, old, now, parameters)
    if result.solution is not None:
        give_notices(problem, jobs_of(problem, result.solution))
    return result


def _plan(
    run: Run, problem: Problem, old: list[Job], now: Exact, parameters: dict[str, Any]
) -> Result:
    method = run.choose(METHODS, parameters)
    data = problem.data
    additions = data.additions()
    if additions and not run.own and run.method != "auto":
        raise InputError(
            f"{run.method} is a method of the paper, whose model cannot honour "
            f"{' or '.join(additions)}. Use the method auto."
        )
    day = build_day(problem)
    n = len(day.ship)
    run.reserve = _CHECKING * n + min(_RETIMING * n**2, _MOST_RETIMING * run.time_limit)
    towing = int(day.rules.rate * day.rules.fixed_tug_time)

    # Plans must keep the user's times, and proofs must not be stricter than those.
    rest = split(problem, day, old, now)
    lenient = rest
    rounded = now % 1 != 0 or data.parts_for(data.limits()) > 1
    if rounded:
        lenient = split(problem, build_day(problem, math.ceil), old, now, math.floor)
    shortfall = Shortfall(problem, old, now)
    if reason := _simple_proof(problem, day, lenient):
        return _no_plan(run, problem, towing, reason + shortfall.advice())
    if reason := shortfall.proof(lenient):
        return _no_plan(run, problem, towing, reason)

    task = TugTask(
        day=rest.day,
        run=run,
        warm_start=rest.warm_start(old),
        beyond_paper=bool(additions),
        rounded=rounded,
        horsepower=tuple(tug.horsepower for tug in problem.port.tugs),
    )
    proved = None
    if run.method == "auto" and not run.own and branch_and_bound.is_small(rest.day):
        task, proved = _searched_in_full(task, lenient.day)
    if proved == NO_PLAN:
        reason = f"A complete search found no plan that keeps {limits_text(problem)}."
        return _no_plan(run, problem, towing, reason + shortfall.advice())
    bound = lower_bound(problem, run) if proved is None else proved
    if bound == np.inf:
        reason = f"The tugs have too much towing to keep {limits_text(problem)}."
        return _no_plan(run, problem, towing, reason + shortfall.advice())

    if run.own:
        start = plan_of(problem, old) if old else None
        least = data.cost_scale.user(int(bound))
        return solve_own(Result, run, problem, appraise, least, start, parameters)
    run.goal = -np.inf if run.target is None else data.cost_scale.within(run.target)
    search = _start(method, task._replace(bound=int(bound)), solved=proved is not None)
    run.drive(search)
    if reason := _failure(run, search, rest, shortfall):
        return _no_plan(run, problem, int(search.lower_bound), reason)
    return _result(run, problem, rest, search)


def _no_plan(run: Run, problem: Problem, bound: int, message: str, **answer: object) -> Result:
    minutes = problem.data.cost_scale.user
    return Result.of(run, problem, minutes, lower_bound=bound, message=message, **answer)


def _simple_proof(problem: Problem, day: Day, rest: RestOfDay) -> str | None:
    """Why there is no plan, if that can be seen without a search."""
    if reason := impossibility(problem, day):
        return reason
    if late := next(overruns(problem, rest.kept), None):
        return f"What has started is already too late: {late}"
    return too_late(problem, rest)


def _searched_in_full(task: TugTask, lenient: Day) -> tuple[TugTask, int | None]:
    """The task with the best plan of a small day to start from; and the least cost, if proved."""
    ceiling = NO_PLAN
    if task.warm_start is not None and task.warm_start.whole:  # it stays, unless another is cheaper
        ceiling = int(min(ceiling, FixedPlan(task.day, task.warm_start.plan).cost))
    found = branch_and_bound.best_plan(task.day, task.run, ceiling)
    if found.plan is not None:
        task = task._replace(warm_start=PartialPlan(found.plan, planned=len(task.day.ship)))
    if found.complete and task.rounded:
        found = branch_and_bound.best_plan(lenient, task.run, found.cost)
    return task, found.cost if found.complete else None


def _start(method: Callable[[TugTask], Search], task: TugTask, solved: bool) -> Search:
    """A method's workers. If the day is `solved`, there is nothing better for them to find."""
    if not len(task.day.ship):
        nothing_left = FixedPlan(task.day, new_plan(task.day))
        return Search([nothing_left], nothing_left.cost)
    search = method(task)
    if task.run.method != "auto" and task.warm_start is not None and task.warm_start.whole:
        search.fallback = FixedPlan(task.day, task.warm_start.plan)
    if solved:
        search.stop_reason = "completed"
    return search


def _failure(run: Run, search: Search, rest: RestOfDay, shortfall: Shortfall) -> str | None:
    """Why `auto` has no plan, if it has none."""
    limits = limits_text(shortfall.problem)
    if run.stop_reason == "infeasible":
        advice = shortfall.advice() or " Let the ships wait, or add tugs."
        return f"No choice of tugs can start every move on time and keep {limits}.{advice}"
    if not isinstance(search, Auto) or search.leader.cost < np.inf:
        return None
    if advice := shortfall.advice(rest.original[search.missing].tolist()):
        return f"No plan that keeps {limits} was found.{advice}"
    return (
        f"No plan that keeps {limits} was found: at best, "
        f"{search.fewest_missing} of the operations had no room. Allow more time, or add tugs."
    )


def _result(run: Run, problem: Problem, rest: RestOfDay, search: Search) -> Result:
    """The search's best plan, retimed if it is ours, and checked."""
    leader = search.leader
    bound = int(search.lower_bound)
    claimed = leader.cost
    if isinstance(search, Auto):
        seconds = run.seconds_left() - _CHECKING * len(problem.data.tows)
        claimed = polish(rest.day, leader.best, seconds)
        if claimed < leader.cost:
            run.history.append((run.iterations, run.clock(), claimed))
    jobs = rest.jobs(leader.best)
    plan = plan_of(problem, jobs)
    if lost := problem.data.lost_in_rounding(starts_of(problem, jobs)):
        claimed += lost
        if run.stop_reason == "optimal":
            run.stop_reason = "completed"
    if claimed == np.inf:
        require_valid(violations(problem, jobs, deadlines=False), plan.cost, plan.cost)
        message = f"The plan of {run.method} overruns: {next(overruns(problem, jobs))}"
        details = plan.details | {"overrunning_cost": plan.cost}
        return _no_plan(run, problem, bound, message, details=details)
    minutes = problem.data.cost_scale.user
    require_valid(violations(problem, jobs), plan.cost, minutes(claimed))
    answer = {"solution": plan.solution, "cost": claimed, "details": plan.details}
    return Result.of(run, problem, minutes, lower_bound=bound, **answer)
