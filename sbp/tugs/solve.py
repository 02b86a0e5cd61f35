"""`solve`: from a problem to a checked result."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.result import require_problem, require_start, require_valid
from sbp.core.run import Run, Search, require_method
from sbp.core.units import frozen
from sbp.tugs.auto.search import Auto, polish
from sbp.tugs.bounds import flow_bound, impossibility, limits_text
from sbp.tugs.check import Job, cost_of, overruns, read_jobs, starts_of, violations
from sbp.tugs.columns import limit_of
from sbp.tugs.decoder import Finished
from sbp.tugs.model import Task, build_day, new_plan
from sbp.tugs.paper.pha import pha
from sbp.tugs.paper.rules import by_rule
from sbp.tugs.problem import Problem, Schedule
from sbp.tugs.remainder import Remainder, split
from sbp.tugs.result import Result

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
        problem, jobs = with_options(problem, parameters), list[Job]()
        if initial is not None:
            jobs, faults = read_jobs(problem, initial)
            require_start(faults + violations(problem, jobs))
        return plan_from(run, problem, jobs, 0, parameters)


def with_options(problem: Problem, parameters: dict[str, Any]) -> Problem:
    """Take the problem's own options out of a method's parameters."""
    require_problem(problem, Problem)
    if "no_return" in parameters:
        problem = dataclasses.replace(problem, no_return=bool(parameters.pop("no_return")))
    if "max_wait" in parameters:
        limit = limit_of("max_wait", parameters.pop("max_wait"))
        problem = dataclasses.replace(problem, coded=problem.coded._replace(max_wait=limit))
    return problem


def plan_from(
    run: Run, problem: Problem, old: list[Job], now: Any, parameters: dict[str, Any]
) -> Result:
    """Keep the old jobs that start before `now`, in steps, and plan the others."""
    require_method(METHODS, run.method, parameters)
    day, scale = build_day(problem), problem.coded.scale
    reason, bound = impossibility(problem, day), float(day.rules.constant)
    rest = split(problem, day, old, now)
    reason = reason or _too_late(problem, rest)
    if not reason:
        bound = flow_bound(problem, day, run.seconds_for_scipy(1 / 4))
    if reason or bound == np.inf:
        message = reason or f"The tugs have too much towing to keep {limits_text(problem)}."
        return Result.of(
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
        return f"It is too late for {problem.coded.label(o)} to keep {limits_text(problem)}."
    return None


def _result(run: Run, problem: Problem, rest: Remainder, search: Search) -> Result:
    best, minutes, bound = search.leader, problem.coded.scale.user, int(search.lower_bound)
    claimed = best.cost
    if isinstance(search, Auto) and claimed == np.inf:
        message = (
            f"No plan that keeps {limits_text(problem)} was found: at best, {search.fewest_missing} "
            "of the operations had no room. Allow more time, or add tugs."
        )
        return Result.of(run, problem, minutes, lower_bound=bound, message=message)
    if isinstance(search, Auto) and (claimed := polish(rest.day, best.best)) < best.cost:
        run.history.append((run.iterations, run.clock(), claimed))
    jobs = rest.jobs(best.best)
    cost, start = cost_of(problem, jobs), starts_of(problem, jobs)
    wait = (start - problem.coded.operations.ready)[problem.coded.operations.stage == 2]
    details = {
        "finish": minutes(max(job.finish for job in jobs)),
        "mean_wait": float(minutes(wait).mean()),
        "longest_wait": minutes(wait.max()),
    }
    if claimed == np.inf:
        require_valid(violations(problem, jobs, deadlines=False), cost, cost)
        message = f"The plan of {run.method} overruns: {next(overruns(problem, jobs))}"
        details["overrunning_cost"] = minutes(cost)
        return Result.of(run, problem, minutes, lower_bound=bound, message=message, details=details)
    require_valid(violations(problem, jobs), cost, claimed)
    crews: list[list[int]] = [[] for _ in start]
    for job in jobs:
        crews[job.operation].append(job.tug)
    schedule = Schedule(frozen(minutes(start), None), tuple(tuple(sorted(crew)) for crew in crews))
    return Result.of(
        run, problem, minutes, solution=schedule, cost=cost, lower_bound=bound, details=details
    )
