"""`solve` and `replan`: from a problem to a checked result."""

import dataclasses
from collections.abc import Callable
from datetime import datetime
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from sbp.core.errors import InputError
from sbp.core.result import require_problem, require_start, require_valid
from sbp.core.run import Run, Search, require_method
from sbp.core.timeline import MICROSECOND
from sbp.core.units import Scale, exact_option, frozen
from sbp.tugs.auto import Auto, polish
from sbp.tugs.bounds import flow_bound, impossibility, limits_text
from sbp.tugs.check import Job, cost_of, overruns, read_jobs, starts_of, violations
from sbp.tugs.columns import limit_of
from sbp.tugs.model import Task, build_day, new_plan
from sbp.tugs.pha import pha
from sbp.tugs.problem import Problem, Schedule
from sbp.tugs.replanning import Remainder, split
from sbp.tugs.result import Result
from sbp.tugs.rules import Finished, by_rule

METHODS: dict[str, Callable[..., Search]] = {
    "auto": Auto,
    "tsd": by_rule,
    "fat": by_rule,
    "uwat": by_rule,
    "pha": pha,
}


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    initial: Any = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
    **parameters: Any,
) -> Result:
    """Find the schedule with the least tug time. The limits are those of `berth.solve`.

    Parameters
    ----------
    method
        "auto"; the paper's rules "tsd", "fat" and "uwat"; or its hybrid "pha", whose parameters
        docs/api.md lists.
    iterations
        Operations put back, for "auto"; schedules decoded, for "pha".
    no_return, max_wait
        As for `read`, and in place of the problem's own.

    Returns
    -------
    Result
        Its `cost` is in tug minutes. Its `details` give the last `finish`, and the ships'
        `mean_wait` and `longest_wait`. A paper method's plan that overruns is no solution: the
        status is "unknown", and `details["overrunning_cost"]` has what it would have cost.
    """
    with Run(method, time_limit, iterations, target, seed, threads, progress) as run:
        problem, jobs = _with_options(problem, parameters), list[Job]()
        if initial is not None:
            jobs, faults = read_jobs(problem, initial)
            require_start(faults + violations(problem, jobs))
        return _plan(run, problem, jobs, 0, parameters)


def replan(
    problem: Problem,
    plan: Any,
    now: Any,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
    **parameters: Any,
) -> Result:
    """Keep the operations of `plan` that start before `now`, and plan the rest again.

    `problem` is the day as it is now known: ships that have not started may have been added,
    removed or changed. A tug that is under way ends its trip before it turns. The result covers
    the whole day, and the other arguments are those of `solve`.
    """
    with Run(method, time_limit, iterations, target, seed, threads, progress) as run:
        problem = _with_options(problem, parameters)
        plan = plan.to_frame() if isinstance(plan, Result) else plan
        minute = _minute(problem, now)
        jobs, faults = read_jobs(problem, plan, ignore_from=minute)
        if any(job.start.denominator > 1 for job in jobs):
            problem = _refined(problem, jobs)
            jobs, faults = read_jobs(problem, plan, ignore_from=minute)
        step = minute / problem._scale.step
        begun = [job._replace(returns=None) for job in jobs if job.start < step]
        if faults := faults + violations(problem, begun, deadlines=False, complete=False):
            raise InputError(f"What has started does not fit this day. {faults[0]}")
        return _plan(run, problem, jobs, step, parameters)


def _with_options(problem: Problem, parameters: dict[str, Any]) -> Problem:
    require_problem(problem, Problem)
    if "no_return" in parameters:
        problem = dataclasses.replace(problem, no_return=bool(parameters.pop("no_return")))
    if "max_wait" in parameters:
        problem = dataclasses.replace(
            problem, _max_wait=limit_of("max_wait", parameters.pop("max_wait"))
        )
    return problem


def _minute(problem: Problem, now: Any) -> Any:
    if problem._midnight is None or not isinstance(now, str | datetime):
        return exact_option("now", now)
    try:
        return max(0, Fraction((pd.Timestamp(now) - problem._midnight) // MICROSECOND, 60_000_000))
    except (ValueError, TypeError):
        raise InputError(f"now must be a date-time like the arrivals, not {now!r}.") from None


def _refined(problem: Problem, jobs: list[Job]) -> Problem:
    """The same problem in steps fine enough for the starts of a plan."""
    factor = int(np.lcm.reduce([job.start.denominator for job in jobs], dtype=object))
    if factor > 10_000:
        raise InputError("The plan's times are too fine. Round them to seconds.")
    ops = problem._operations
    ops = ops._replace(duration=frozen(ops.duration * factor), ready=frozen(ops.ready * factor))
    scale, sailing = Scale(problem._scale.step / factor), frozen(problem._sailing * factor)
    return dataclasses.replace(problem, _operations=ops, _scale=scale, _sailing=sailing)


def _plan(
    run: Run, problem: Problem, old: list[Job], now: Any, parameters: dict[str, Any]
) -> Result:
    require_method(METHODS, run.method, parameters)
    day, scale = build_day(problem), problem._scale
    reason, bound = impossibility(problem, day), float(day.rules.constant)
    rest = split(problem, day, old, now)
    reason = reason or _too_late(problem, rest)
    if not reason:
        bound = flow_bound(problem, day, run.seconds_for_scipy(1 / 4))
    if reason or bound == np.inf:
        message = reason or f"The tugs have too much towing to keep {limits_text(problem)}."
        return Result._of(
            run, problem, scale.user, lower_bound=int(day.rules.constant), message=message
        )

    run.goal = -np.inf if run.target is None else scale.within(run.target)
    run.reserve = 1e-4 * len(day.ship)
    if len(rest.free):
        task = Task(rest.day, int(bound), *rest.warm_start(old), run)
        search = METHODS[run.method](task, **parameters)
        if run.method != "auto" and task.start is not None and task.known == len(rest.free):
            search.fallback = Finished(rest.day, task.start)
    else:
        nothing_left = Finished(rest.day, new_plan(rest.day))
        search = Search([nothing_left], nothing_left.cost)
    run.drive(search)
    return _result(run, problem, rest, search)


def _too_late(problem: Problem, rest: Remainder) -> str | None:
    if late := next(overruns(problem, rest.kept), None):
        return f"What has started is already too late: {late}"
    for o in rest.free[rest.day.release > rest.day.deadline][:1]:
        return f"It is too late for {problem._label(o)} to keep {limits_text(problem)}."
    return None


def _result(run: Run, problem: Problem, rest: Remainder, search: Search) -> Result:
    best, minutes, bound = search.leader, problem._scale.user, int(search.lower_bound)
    claimed = best.cost
    if isinstance(search, Auto) and claimed == np.inf:
        message = (
            f"No plan that keeps {limits_text(problem)} was found: at best, {search.fewest_missing} "
            "of the operations had no room. Allow more time, or add tugs."
        )
        return Result._of(run, problem, minutes, lower_bound=bound, message=message)
    if isinstance(search, Auto) and (claimed := polish(rest.day, best.best)) < best.cost:
        run.history.append((run.iterations, run.clock(), claimed))
    jobs = rest.jobs(best.best)
    cost, start = cost_of(problem, jobs), starts_of(problem, jobs)
    wait = (start - problem._operations.ready)[problem._operations.stage == 2]
    details = {
        "finish": minutes(max(job.finish for job in jobs)),
        "mean_wait": float(minutes(wait).mean()),
        "longest_wait": minutes(wait.max()),
    }
    if claimed == np.inf:
        require_valid(violations(problem, jobs, deadlines=False), cost, cost)
        message = f"The plan of {run.method} overruns: {next(overruns(problem, jobs))}"
        details["overrunning_cost"] = minutes(cost)
        return Result._of(
            run, problem, minutes, lower_bound=bound, message=message, details=details
        )
    require_valid(violations(problem, jobs), cost, claimed)
    crews: list[list[int]] = [[] for _ in start]
    for job in jobs:
        crews[job.operation].append(job.tug)
    schedule = Schedule(frozen(minutes(start), None), tuple(tuple(sorted(crew)) for crew in crews))
    return Result._of(
        run, problem, minutes, solution=schedule, cost=cost, lower_bound=bound, details=details
    )
